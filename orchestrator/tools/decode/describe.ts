// An RFC 5444 packet as plain data, with as much of it as can be read. A bad message does not hide the others.
import { MalformedError } from "../../../daemon/wire/bytes.js";
import { decodeMessage, decodePacket } from "../../../daemon/wire/rfc5444/decode.js";
import { type MessageHeader, PacketFlag, type RawMessage, type Tlv } from "../../../daemon/wire/rfc5444/model.js";
import { kindOf, type Meaning, messageName, type TlvPlace } from "./tlv-meanings.js";

export interface DescribedTlv extends Partial<Meaning> {
  type: number;
  extension: number;
  name: string | undefined;
  /** In hex. */
  value: string;
}

export interface DescribedMessage extends MessageHeader {
  name: string | undefined;
  size: number;
  tlvs: DescribedTlv[];
  addresses: { address: string; tlvs: DescribedTlv[] }[];
  /** Why the body could not be read, and the whole message in hex. */
  malformed?: { reason: string; hex: string };
}

export interface DescribedPacket {
  size: number;
  sequenceNumber?: number | undefined;
  tlvs: DescribedTlv[];
  messages: DescribedMessage[];
  problems: string[];
}

export function describePacket(bytes: Buffer): DescribedPacket {
  const described: DescribedPacket = { size: bytes.length, tlvs: [], messages: [], problems: [] };
  const read = (end: number): string | undefined =>
    failureOf(() => {
      const { sequenceNumber, tlvs = [], messages } = decodePacket(bytes.subarray(0, end));
      described.sequenceNumber = sequenceNumber;
      described.tlvs = tlvs.map((tlv) => describeTlv(tlv, "packet"));
      described.messages = messages.map(describeMessage);
    });
  const failure = read(bytes.length);
  if (failure !== undefined) read(soundLength(bytes));
  for (const [index, { name, type, malformed }] of described.messages.entries()) {
    if (malformed) described.problems.push(`message ${index + 1} (${name ?? `type ${type}`}): ${malformed.reason}`);
  }
  if (failure !== undefined) described.problems.push(failure);
  return described;
}

/** Where the last message ends that comes before the damage. */
function soundLength(bytes: Buffer): number {
  const wordAt = (at: number): number => (at + 2 <= bytes.length ? bytes.readUInt16BE(at) : 0);
  let end = bytes[0]! & PacketFlag.SEQUENCE_NUMBER ? 3 : 1;
  if (bytes[0]! & PacketFlag.TLVS) end += 2 + wordAt(end);
  for (;;) {
    const next = end + wordAt(end + 2);
    const alone = Buffer.concat([Buffer.of(0), bytes.subarray(end, next)]);
    if (next === end || failureOf(() => decodePacket(alone)) !== undefined) return end;
    end = next;
  }
}

function describeMessage(raw: RawMessage): DescribedMessage {
  const { header, bytes } = raw;
  const { type } = header;
  const described: DescribedMessage = {
    ...header,
    name: messageName(type),
    size: bytes.length,
    tlvs: [],
    addresses: [],
  };
  const reason = failureOf(() => {
    const { tlvs, addresses } = decodeMessage(raw);
    described.tlvs = tlvs.map((tlv) => describeTlv(tlv, "message", type));
    described.addresses = addresses.map((entry) => ({
      address: entry.address,
      tlvs: entry.tlvs.map((tlv) => describeTlv(tlv, "address", type)),
    }));
  });
  if (reason !== undefined) described.malformed = { reason, hex: Buffer.from(bytes).toString("hex") };
  return described;
}

function describeTlv(tlv: Tlv, place: TlvPlace, messageType?: number): DescribedTlv {
  const { type, extension } = tlv;
  const kind = kindOf(tlv, place, messageType);
  const value = Buffer.from(tlv.value);
  return { type, extension, name: kind?.name, value: value.toString("hex"), ...kind?.read?.(value, extension) };
}

/** What is malformed about the input that `action` reads, if anything. */
export function failureOf(action: () => unknown): string | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof MalformedError) return error.message;
    throw error;
  }
}
