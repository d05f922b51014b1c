// Signals and messages to and from octets (RFC 8175 §11). Decoding throws nothing but DlepError.
import { ADDRESS_LENGTH, type Family, familyOf, formatAddress, formatPrefix, prefixParts } from "../address.js";
import { ByteWriter, checkedLength } from "../bytes.js";
import { formatMac, macBytes } from "../mac.js";
import {
  BASIC_METRICS,
  type ConnectionPoint,
  DlepError,
  type ItemName,
  type Items,
  type Message,
  METRICS,
  OPTIONAL_METRICS,
  type PeerType,
  type PrefixChange,
  type Signal,
  type Status,
  StatusCode,
} from "./model.js";

// The value of each data item (RFC 8175 §13). Reserved flags are sent as zero, and not looked at.

export interface ItemCodec<Value = unknown> {
  code: number;
  name: ItemName;
  fits(length: number): boolean;
  read(value: Buffer): Value;
  write(value: Value): ArrayLike<number>;
  /** Only an item that may be repeated has this. It says which values of the list go under this code. */
  carries?(value: Value): boolean;
}

function invalid(reason: string): never {
  throw new DlepError(StatusCode.INVALID_DATA, reason);
}

/** Text is only ever shown, so what is too long or not printable is not kept. */
const LONGEST_TEXT = 256;
const textIn = (value: Buffer): string => value.toString("utf8", 1, 1 + LONGEST_TEXT).replace(/\p{C}/gu, "?");

const flagIn = (value: Buffer): boolean => (value[0]! & 1) === 1;
const pair = (value: number): number[] => [value >> 8, value & 0xff];

/** Above 2^53, a value is rounded. */
function unsigned(code: number, name: ItemName, size: number, min = 0, max = Infinity): ItemCodec<number> {
  return {
    code,
    name,
    fits: (length) => length === size,
    read(value) {
      const number = size === 8 ? Number(value.readBigUInt64BE()) : value.readUIntBE(0, size);
      return number >= min && number <= max ? number : invalid(`${name} cannot be ${number}`);
    },
    write(number) {
      const bytes = Buffer.alloc(8);
      const whole = BigInt(Math.round(number));
      const largest = (1n << BigInt(8 * size)) - 1n;
      bytes.writeBigUInt64BE(whole < largest ? whole : largest);
      return bytes.subarray(8 - size);
    },
  };
}

function connectionPoint(code: number, family: Family): ItemCodec<ConnectionPoint> {
  const end = 1 + ADDRESS_LENGTH[family];
  return {
    code,
    name: "connectionPoints",
    fits: (length) => length === end || length === end + 2,
    read: (value) => ({
      address: formatAddress(value.subarray(1, end)),
      tls: flagIn(value),
      ...(value.length > end && { port: value.readUInt16BE(end) }),
    }),
    write: ({ address, port, tls }) => [+tls, ...prefixParts(address).bytes, ...(port === undefined ? [] : pair(port))],
    carries: ({ address }) => familyOf(address) === family,
  };
}

function prefixChange(code: number, name: "addresses" | "subnets", family: Family): ItemCodec<PrefixChange> {
  const size = ADDRESS_LENGTH[family];
  const hasLength = name === "subnets";
  return {
    code,
    name,
    fits: (length) => length === 1 + size + +hasLength,
    read(value) {
      const length = value[1 + size] ?? 8 * size;
      if (length > 8 * size) invalid(`a prefix cannot have ${length} bits`);
      return { prefix: formatPrefix(value.subarray(1, 1 + size), length), add: flagIn(value) };
    },
    write({ prefix, add }) {
      const { bytes, length } = prefixParts(prefix);
      return [+add, ...bytes, ...(hasLength ? [length] : [])];
    },
    carries: ({ prefix }) => familyOf(prefix) === family,
  };
}

const status: ItemCodec<Status> = {
  code: 1,
  name: "status",
  fits: (length) => length >= 1,
  read: (value) => ({ code: value[0]!, ...(value.length > 1 && { text: textIn(value) }) }),
  write: ({ code, text = "" }) => [code, ...Buffer.from(text)],
};

const peerType: ItemCodec<PeerType> = {
  code: 4,
  name: "peerType",
  fits: (length) => length >= 1,
  read: (value) => ({ description: textIn(value), securedMedium: flagIn(value) }),
  write: ({ description, securedMedium }) => [+securedMedium, ...Buffer.from(description)],
};

const extensions: ItemCodec<number[]> = {
  code: 6,
  name: "extensions",
  fits: (length) => length % 2 === 0,
  read: (value) => Array.from({ length: value.length / 2 }, (_, index) => value.readUInt16BE(2 * index)),
  write: (types) => types.flatMap(pair),
};

const mac: ItemCodec<string> = {
  code: 7,
  name: "mac",
  fits: (length) => length === 6 || length === 8,
  read: formatMac,
  write: macBytes,
};

const ITEMS: readonly ItemCodec[] = [
  status,
  connectionPoint(2, "ipv4"),
  connectionPoint(3, "ipv6"),
  peerType,
  unsigned(5, "heartbeatInterval", 4, 1),
  extensions,
  mac,
  prefixChange(8, "addresses", "ipv4"),
  prefixChange(9, "addresses", "ipv6"),
  prefixChange(10, "subnets", "ipv4"),
  prefixChange(11, "subnets", "ipv6"),
  unsigned(12, "maxReceiveRate", 8),
  unsigned(13, "maxTransmitRate", 8),
  unsigned(14, "receiveRate", 8),
  unsigned(15, "transmitRate", 8),
  unsigned(16, "latency", 8),
  unsigned(17, "resources", 1, 0, 100),
  unsigned(18, "receiveQuality", 1, 0, 100),
  unsigned(19, "transmitQuality", 1, 0, 100),
  unsigned(20, "mtu", 2),
];

/** A type and a length, before a message and before a data item alike. */
const HEADER = 4;

const SIGNATURE = "DLEP";

const ITEM_BY_CODE = new Map(ITEMS.map((item) => [item.code, item]));

const bufferOver = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export function encodeMessage(message: Message): Uint8Array {
  return encode(MESSAGES[message.type], message);
}

export function encodeSignal(signal: Signal): Uint8Array {
  return Buffer.concat([Buffer.from(SIGNATURE), encode(SIGNALS[signal.type], signal)]);
}

/** One whole message, with its header. */
export function decodeMessage(bytes: Uint8Array): Message {
  return decode(MESSAGES, bufferOver(bytes));
}

export function decodeSignal(bytes: Uint8Array): Signal {
  const buffer = bufferOver(bytes);
  if (buffer.toString("latin1", 0, SIGNATURE.length) !== SIGNATURE) invalid("not a DLEP signal");
  return decode(SIGNALS, buffer.subarray(SIGNATURE.length));
}

function encode({ code }: Form, items: Items): Uint8Array {
  const writer = new ByteWriter().uint16(code).uint16(0);
  for (const item of ITEMS) {
    const given = items[item.name];
    if (given === undefined) continue;
    for (const value of item.carries ? (given as unknown[]).filter((one) => item.carries!(one)) : [given]) {
      const bytes = item.write(value);
      writer.uint16(item.code).uint16(checkedLength(bytes.length, "a data item")).append(bytes);
    }
  }
  return writer.setUint16(2, checkedLength(writer.length - HEADER, "a DLEP message")).finish();
}

function decode<Type extends string>(forms: Record<Type, Form>, bytes: Buffer): Items & { type: Type } {
  if (bytes.length < HEADER || bytes.readUInt16BE(2) !== bytes.length - HEADER) invalid("the length is wrong");
  const code = bytes.readUInt16BE(0);
  const type = (Object.keys(forms) as Type[]).find((name) => forms[name].code === code);
  if (type === undefined) throw new DlepError(StatusCode.UNKNOWN_MESSAGE, `there is no type ${code}`);
  const { items, unknown } = readItems(bytes);
  // No extension that is implemented here has items, so any item of an extension is one of an unknown extension.
  if (unknown !== undefined && !(forms[type].initial && items.extensions?.length))
    invalid(`there is no data item ${unknown}`);
  checkForm(type, forms[type], items);
  return { type, ...items };
}

function readItems(bytes: Buffer): { items: Items; unknown: number | undefined } {
  const items: Partial<Record<ItemName, unknown>> = {};
  const repeated = new Set<string>();
  let unknown: number | undefined;
  for (let at = HEADER, end; at < bytes.length; at = end) {
    end = at + HEADER <= bytes.length ? at + HEADER + bytes.readUInt16BE(at + 2) : Infinity;
    if (end > bytes.length) invalid("a data item runs past the end");
    const item = ITEM_BY_CODE.get(bytes.readUInt16BE(at));
    if (!item) {
      unknown ??= bytes.readUInt16BE(at);
      continue;
    }
    const { name } = item;
    const octets = bytes.subarray(at + HEADER, end);
    if (!item.fits(octets.length)) invalid(`${name} cannot have ${octets.length} octets`);
    const identity = item.carries ? `${name} ${octets.toString("hex")}` : name;
    if (repeated.has(identity)) invalid(`${name} is repeated`);
    repeated.add(identity);
    if (item.carries) ((items[name] ??= []) as unknown[]).push(item.read(octets));
    else items[name] = item.read(octets);
  }
  return { items: items as Items, unknown };
}

function checkForm(type: string, { required = [], optional = [], needsAnOption, initial }: Form, items: Items): void {
  const names = Object.keys(items) as ItemName[];
  const missing = required.find((name) => !(name in items));
  if (missing) invalid(`${type} lacks ${missing}`);
  const stray = names.find((name) => !required.includes(name) && !optional.includes(name));
  if (stray) invalid(`${type} cannot hold ${stray}`);
  if (needsAnOption && names.length === required.length) invalid(`${type} asks for nothing`);
  if (initial && [...(items.addresses ?? []), ...(items.subnets ?? [])].some(({ add }) => !add))
    invalid(`${type} cannot drop an address`);
}

// The code of each signal and message, and the data items that it holds (RFC 8175 §12.3 to §12.20).

export interface Form {
  code: number;
  required?: readonly ItemName[];
  optional?: readonly ItemName[];
  /** Of the optional items, at least one must be there. */
  needsAnOption?: boolean;
  /** It opens a session: no address can be dropped yet, and unknown extensions may bring unknown items (§12.5). */
  initial?: boolean;
}

const PREFIXES = ["addresses", "subnets"] as const;
const DETAILS = [...PREFIXES, ...METRICS];

const SIGNALS: Record<Signal["type"], Form> = {
  PeerDiscovery: { code: 1, optional: ["peerType"] },
  PeerOffer: { code: 2, optional: ["peerType", "connectionPoints"] },
};

export const MESSAGES: Record<Message["type"], Form> = {
  SessionInitialization: {
    code: 1,
    required: ["heartbeatInterval", "peerType"],
    optional: ["extensions", ...PREFIXES],
    initial: true,
  },
  SessionInitializationResponse: {
    code: 2,
    required: ["status", "peerType", "heartbeatInterval", ...BASIC_METRICS],
    optional: ["extensions", ...PREFIXES, ...OPTIONAL_METRICS],
    initial: true,
  },
  SessionUpdate: { code: 3, optional: DETAILS },
  SessionUpdateResponse: { code: 4, required: ["status"] },
  SessionTermination: { code: 5, required: ["status"] },
  SessionTerminationResponse: { code: 6 },
  DestinationUp: { code: 7, required: ["mac"], optional: DETAILS },
  DestinationUpResponse: { code: 8, required: ["mac", "status"] },
  DestinationAnnounce: { code: 9, required: ["mac"], optional: ["addresses"] },
  DestinationAnnounceResponse: { code: 10, required: ["mac", "status"], optional: DETAILS },
  DestinationDown: { code: 11, required: ["mac"] },
  DestinationDownResponse: { code: 12, required: ["mac", "status"] },
  DestinationUpdate: { code: 13, required: ["mac"], optional: DETAILS },
  LinkCharacteristicsRequest: {
    code: 14,
    required: ["mac"],
    optional: ["receiveRate", "transmitRate", "latency"],
    needsAnOption: true,
  },
  LinkCharacteristicsResponse: { code: 15, required: ["mac", "status"], optional: METRICS },
  Heartbeat: { code: 16 },
};

// Finds the messages in a TCP stream, however it was split. It holds less than one message between calls.

export class Framer {
  private pieces: Uint8Array[] = [];
  private held = 0;
  /** Pieces are joined only when there are this many octets, so a message that trickles in is copied once. */
  private needed = HEADER;

  /** The messages that this piece completes, each with its header. */
  push(piece: Uint8Array): Uint8Array[] {
    this.pieces.push(piece);
    this.held += piece.length;
    if (this.held < this.needed) return [];
    let rest = Buffer.concat(this.pieces);
    const messages: Uint8Array[] = [];
    for (;;) {
      this.needed = HEADER + (rest.length < HEADER ? 0 : rest.readUInt16BE(2));
      if (rest.length < this.needed) break;
      messages.push(rest.subarray(0, this.needed));
      rest = rest.subarray(this.needed);
    }
    this.pieces = [rest];
    this.held = rest.length;
    return messages;
  }
}
