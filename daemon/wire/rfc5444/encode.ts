// RFC 5444 §5, to bytes. A value that the format cannot carry is a RangeError.
import { prefixParts, type PrefixParts } from "../address.js";
import { ByteWriter, checkedLength, compareBytes, shortLived, TooLongError } from "../bytes.js";
import {
  type AddressEntry,
  AddressFlag,
  type Message,
  MessageFlag,
  PacketFlag,
  type PacketHeader,
  type RawMessage,
  type Tlv,
  TlvFlag,
} from "./model.js";

export function encodePacket({ sequenceNumber, tlvs }: PacketHeader, messages: readonly Uint8Array[]): Uint8Array {
  const writer = new ByteWriter();
  writer.uint8((sequenceNumber === undefined ? 0 : PacketFlag.SEQUENCE_NUMBER) | (tlvs ? PacketFlag.TLVS : 0));
  if (sequenceNumber !== undefined) writer.uint16(sequenceNumber);
  if (tlvs) writePlainTlvs(writer, tlvs);
  const packet = shortLived(messages.reduce((size, { length }) => size + length, writer.length));
  packet.set(writer.finish());
  let offset = writer.length;
  for (const message of messages) {
    packet.set(message, offset);
    offset += message.length;
  }
  return packet;
}

const encodings = new WeakMap<Message, Uint8Array>();

/** Whoever freezes a message promises to change nothing in it, or in its octets, which are then made only once. */
export function encodeMessage(message: Message): Uint8Array {
  if (!Object.isFrozen(message)) return encodeAfresh(message);
  if (!encodings.has(message)) encodings.set(message, encodeAfresh(message));
  return encodings.get(message)!;
}

function encodeAfresh(message: Message): Uint8Array {
  const { addressLength, originator, hopLimit, hopCount, sequenceNumber } = message;
  if (addressLength < 1 || addressLength > 16) throw new RangeError(`addresses cannot be ${addressLength} octets long`);
  const flags =
    (originator === undefined ? 0 : MessageFlag.ORIGINATOR) |
    (hopLimit === undefined ? 0 : MessageFlag.HOP_LIMIT) |
    (hopCount === undefined ? 0 : MessageFlag.HOP_COUNT) |
    (sequenceNumber === undefined ? 0 : MessageFlag.SEQUENCE_NUMBER);
  const writer = new ByteWriter()
    .uint8(message.type)
    .uint8(flags | (addressLength - 1))
    .uint16(0);
  if (originator !== undefined) {
    const { bytes } = prefixParts(originator);
    if (bytes.length !== addressLength) throw new RangeError(`${originator} is not ${addressLength} octets long`);
    writer.append(bytes);
  }
  if (hopLimit !== undefined) writer.uint8(hopLimit);
  if (hopCount !== undefined) writer.uint8(hopCount);
  if (sequenceNumber !== undefined) writer.uint16(sequenceNumber);
  writePlainTlvs(writer, message.tlvs);
  writeAddresses(writer, message.addresses, addressLength);
  return writer.setUint16(2, checkedLength(writer.length, "message")).finish();
}

/** The same octets but for the hop fields, so that unknown TLVs and signatures survive (RFC 8245 §4.4.1). */
export function forwardedCopy({ header, bytes }: RawMessage): Uint8Array {
  if (header.hopLimit === 0 || header.hopCount === 255) throw new RangeError("the message has no hops left");
  const copy = shortLived(bytes.length);
  copy.set(bytes);
  let offset = 4 + (header.originator === undefined ? 0 : header.addressLength);
  if (header.hopLimit !== undefined) copy[offset++] = header.hopLimit - 1;
  if (header.hopCount !== undefined) copy[offset] = header.hopCount + 1;
  return copy;
}

/**
 * Shares groups of addresses, in order, among messages that fit `maximumSize`, each on top of what `base` holds.
 * A group is never cut; one that is too large by itself gets a message of its own, for IP to fragment.
 */
export function splitToFit(base: Message, groups: readonly AddressEntry[][], maximumSize: number): Message[] {
  const part = (start: number, count: number): Message => ({
    ...base,
    addresses: base.addresses.concat(groups.slice(start, start + count).flat()),
  });
  const whole = part(0, groups.length);
  if (sizeAtMost(whole) <= Math.min(0xffff, maximumSize)) return [whole];
  // Where the base alone does not fit, every part is fragmented anyway, and repeating it for each group would flood.
  const baseSize = sizeOf(base);
  const limit = Math.min(0xffff, baseSize > maximumSize ? baseSize + maximumSize : maximumSize);

  const parts: Message[] = [];
  let start = 0;
  do {
    // A distinct address takes at least one octet, so longer trials would be wasted.
    let high = Math.min(limit, groups.length - start);
    let low = sizeOf(part(start, high)) <= limit ? high : 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (sizeOf(part(start, middle)) <= limit) low = middle;
      else high = middle - 1;
    }
    parts.push(part(start, low));
    start += low;
  } while (start < groups.length);
  return parts;
}

const LONGEST_HEADER = { message: 10, block: 7, tlv: 7 } as const;

/** Without the work of encoding: as if every address had a block of its own, and nothing were left out. */
export function sizeAtMost({ addressLength, tlvs, addresses }: Message): number {
  const sizeOfTlvs = (list: readonly Tlv[]): number =>
    list.reduce((sum, { value }) => sum + LONGEST_HEADER.tlv + value.length, 0);
  let size = LONGEST_HEADER.message + addressLength + sizeOfTlvs(tlvs);
  for (const entry of addresses) size += LONGEST_HEADER.block + addressLength + sizeOfTlvs(entry.tlvs);
  return size;
}

function sizeOf(message: Message): number {
  try {
    return encodeMessage(message).length;
  } catch (error) {
    if (error instanceof TooLongError) return Infinity;
    throw error;
  }
}

// Address blocks (RFC 5444 §5.3). How addresses are divided and ordered carries no meaning, so both are
// chosen for size (RFC 8245 §6.1).

/** The format allows 255, but in a block of more than 127 Wireshark 4.0 takes a TLV's index for its length. */
const BLOCK_CAPACITY = 127;

interface Entry extends PrefixParts {
  list: number | undefined;
  tlvs: Tlv[];
}

function writeAddresses(writer: ByteWriter, addresses: readonly AddressEntry[], addressLength: number): void {
  const all = addresses.map(({ address, tlvs, list }): Entry => {
    const parts = prefixParts(address);
    if (parts.bytes.length !== addressLength) throw new RangeError(`${address} is not ${addressLength} octets long`);
    return { bytes: parts.bytes, length: parts.length, list, tlvs: tlvs.toSorted(compareTlvs) };
  });
  const entries = all.filter(({ list }) => list === undefined);
  if (entries.length < all.length) writeLists(writer, all);
  entries.sort((a, b) => compareBytes(a.bytes, b.bytes));
  for (let start = 0; start < entries.length; start += BLOCK_CAPACITY) {
    const group = entries.slice(start, start + BLOCK_CAPACITY);
    for (const block of divide(group, encodeBlock(group))) writer.append(block);
  }
}

function writeLists(writer: ByteWriter, entries: Entry[]): void {
  for (const name of new Set(entries.flatMap(({ list }) => list ?? []))) {
    const members = entries.filter(({ list }) => list === name);
    for (let start = 0; start < members.length; start += BLOCK_CAPACITY)
      writer.append(encodeBlock(members.slice(start, start + BLOCK_CAPACITY)));
  }
}

/** Cuts sorted addresses where they have least in common, for as long as that saves octets. */
function divide(sorted: Entry[], whole: Uint8Array): Uint8Array[] {
  const head = commonHead(sorted);
  if (head >= sorted[0]!.bytes.length - 1) return [whole];
  let cut = 1;
  const gap = (index: number): number => sorted[index]!.bytes[head]! ^ sorted[index - 1]!.bytes[head]!;
  for (let index = 2; index < sorted.length; index++) if (gap(index) > gap(cut)) cut = index;
  const halves = [sorted.slice(0, cut), sorted.slice(cut)];
  const encoded = halves.map(encodeBlock);
  if (encoded[0]!.length + encoded[1]!.length >= whole.length) return [whole];
  return halves.flatMap((half, index) => divide(half, encoded[index]!));
}

function commonHead(entries: Entry[]): number {
  const { bytes } = entries[0]!;
  let length = 0;
  while (length < bytes.length && entries.every((entry) => entry.bytes[length] === bytes[length])) length++;
  return length;
}

interface Compression {
  head: number;
  tail: number;
  zeroTail: boolean;
}

/**
 * Leaves at least one octet of mid. The format allows none, but Wireshark 4.0 rejects that in every form, and
 * olsrd2 rejects a head or full tail that is the whole address.
 */
function bestCompression(entries: Entry[]): Compression {
  const { bytes } = entries[0]!;
  const count = entries.length;
  const fromEnd = (entry: Entry, distance: number): number | undefined => entry.bytes[bytes.length - 1 - distance];
  let sharedTail = 0;
  while (
    sharedTail < bytes.length - 1 &&
    entries.every((entry) => fromEnd(entry, sharedTail) === fromEnd(entries[0]!, sharedTail))
  ) {
    sharedTail++;
  }
  let zeros = 0;
  while (zeros < sharedTail && fromEnd(entries[0]!, zeros) === 0) zeros++;

  const sharedHead = commonHead(entries);
  let best: Compression = { head: 0, tail: 0, zeroTail: false };
  let bestSaving = 0;
  for (const tail of [0, zeros, sharedTail]) {
    const zeroTail = tail > 0 && tail === zeros;
    const head = Math.min(sharedHead, bytes.length - 1 - tail);
    const headSaving = Math.max(0, head * (count - 1) - 1);
    const saving = headSaving + (tail === 0 ? 0 : tail * (zeroTail ? count : count - 1) - 1);
    if (saving > bestSaving) [best, bestSaving] = [{ head: headSaving > 0 ? head : 0, tail, zeroTail }, saving];
  }
  return best;
}

/** Puts addresses with like attributes side by side, so that one TLV covers them. */
function compareAttributes(a: Entry, b: Entry): number {
  for (let index = 0; index < Math.min(a.tlvs.length, b.tlvs.length); index++) {
    const order = compareTlvs(a.tlvs[index]!, b.tlvs[index]!);
    if (order !== 0) return order;
  }
  return a.tlvs.length - b.tlvs.length;
}

function encodeBlock(sorted: Entry[]): Uint8Array {
  const entries = sorted[0]!.list === undefined ? sorted.toSorted(compareAttributes) : sorted;
  const { bytes, length } = entries[0]!;
  const { head, tail, zeroTail } = bestCompression(entries);
  const oneLength = entries.every((entry) => entry.length === length);
  const flags =
    (head > 0 ? AddressFlag.HEAD : 0) |
    (tail === 0 ? 0 : zeroTail ? AddressFlag.ZERO_TAIL : AddressFlag.FULL_TAIL) |
    (!oneLength
      ? AddressFlag.MULTIPLE_PREFIX_LENGTHS
      : length < bytes.length * 8
        ? AddressFlag.SINGLE_PREFIX_LENGTH
        : 0);

  const writer = new ByteWriter().uint8(entries.length).uint8(flags);
  if (head > 0) writer.uint8(head).append(bytes, 0, head);
  if (tail > 0) writer.uint8(tail);
  if (flags & AddressFlag.FULL_TAIL) writer.append(bytes, bytes.length - tail);
  for (const entry of entries) writer.append(entry.bytes, head, bytes.length - tail);
  if (flags & AddressFlag.SINGLE_PREFIX_LENGTH) writer.uint8(length);
  if (!oneLength) for (const entry of entries) writer.uint8(entry.length);
  writeAddressTlvs(
    writer,
    entries.map((entry) => entry.tlvs),
  );
  return writer.finish();
}

// TLV blocks (RFC 5444 §5.4), in the shorter of the forms that RFC 8245 §6.2 describes.

/** One TLV as it goes on the wire: one value for a range of addresses, or one value for each. */
interface Span {
  first: number;
  last: number;
  values: Tlv[];
}

export function writePlainTlvs(writer: ByteWriter, tlvs: readonly Tlv[]): void {
  writeBlock(
    writer,
    1,
    tlvs.map((tlv) => ({ first: 0, last: 0, values: [tlv] })),
  );
}

/** `attributes[i]` belongs to the block's address i, and is sorted by `compareTlvs`. */
function writeAddressTlvs(writer: ByteWriter, attributes: readonly (readonly Tlv[])[]): void {
  const spans = columnsOf(attributes).flatMap((column) => spansOf(column, attributes.length));
  writeBlock(writer, attributes.length, spans);
}

export function compareTlvs(a: Tlv, b: Tlv): number {
  return a.type - b.type || a.extension - b.extension || compareBytes(a.value, b.value);
}

/** Sparse arrays by address index, each with attributes of one full type and length, at most one an address. */
function columnsOf(attributes: readonly (readonly Tlv[])[]): Tlv[][] {
  const columns = new Map<number, Tlv[][]>();
  attributes.forEach((tlvs, index) => {
    for (const tlv of tlvs) {
      const key = (tlv.type * 256 + tlv.extension) * 65536 + tlv.value.length;
      const alike = columns.get(key) ?? [];
      columns.set(key, alike);
      let column = alike.find((candidate) => candidate[index] === undefined);
      if (!column) alike.push((column = []));
      column[index] = tlv;
    }
  });
  return [...columns].sort(([a], [b]) => a - b).flatMap(([, alike]) => alike);
}

function spansOf(column: Tlv[], count: number): Span[] {
  const spans: Span[] = [];
  for (let first = 0; first < count; first++) {
    if (!column[first]) continue;
    const separate: Span[] = [];
    let end = first;
    for (let tlv = column[end]; tlv; tlv = column[++end]) {
      const open = separate.at(-1);
      if (open && compareBytes(open.values[0]!.value, tlv.value) === 0) open.last = end;
      else separate.push({ first: end, last: end, values: [tlv] });
    }
    const together: Span = { first, last: end - 1, values: column.slice(first, end) };
    const separateSize = separate.reduce((sum, span) => sum + sizeOfSpan(span, count), 0);
    spans.push(...(sizeOfSpan(together, count) < separateSize ? [together] : separate));
    first = end;
  }
  return spans;
}

/** A multivalue TLV always has both indices, as §5.4.1 demands. */
function indexCount({ first, last, values }: Span, count: number): number {
  if (values.length > 1) return 2;
  if (first === 0 && last === count - 1) return 0;
  return first === last ? 1 : 2;
}

function valueLength({ values }: Span): number {
  return values.length * values[0]!.value.length;
}

function hasExtension({ extension, statesExtension }: Tlv): boolean {
  return extension !== 0 || statesExtension === true;
}

function sizeOfSpan(span: Span, count: number): number {
  const length = valueLength(span);
  const lengthField = length === 0 ? 0 : length > 255 ? 2 : 1;
  return 2 + (hasExtension(span.values[0]!) ? 1 : 0) + indexCount(span, count) + lengthField + length;
}

function writeBlock(writer: ByteWriter, count: number, spans: Span[]): void {
  const size = spans.reduce((sum, span) => sum + sizeOfSpan(span, count), 0);
  writer.uint16(checkedLength(size, "TLV block"));
  for (const span of spans) {
    const { type, extension } = span.values[0]!;
    const indices = indexCount(span, count);
    const length = valueLength(span);
    const flags =
      (hasExtension(span.values[0]!) ? TlvFlag.EXTENSION : 0) |
      (indices === 1 ? TlvFlag.SINGLE_INDEX : 0) |
      (indices === 2 ? TlvFlag.MULTIPLE_INDEX : 0) |
      (length > 0 ? TlvFlag.VALUE : 0) |
      (length > 255 ? TlvFlag.LONG_VALUE : 0) |
      (span.values.length > 1 ? TlvFlag.MULTIVALUE : 0);
    writer.uint8(type).uint8(flags);
    if (flags & TlvFlag.EXTENSION) writer.uint8(extension);
    if (indices > 0) writer.uint8(span.first);
    if (indices > 1) writer.uint8(span.last);
    if (length > 255) writer.uint16(length);
    else if (length > 0) writer.uint8(length);
    for (const { value } of span.values) writer.append(value);
  }
}
