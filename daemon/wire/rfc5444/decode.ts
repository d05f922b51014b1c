// RFC 5444 §5, from bytes. The entry points throw MalformedError and nothing else.
import { addressAt, formatPrefix } from "../address.js";
import { ByteReader, MalformedError } from "../bytes.js";
import { AddressFlag, MessageFlag, PacketFlag, TlvFlag } from "./model.js";
import type { AddressEntry, Message, MessageHeader, Packet, RawMessage, Tlv } from "./model.js";

/** Two octets can attach an attribute to 255 addresses, so one message could otherwise expand to millions. */
const MAXIMUM_ADDRESSES_AND_ATTRIBUTES = 200_000;

const EMPTY = new Uint8Array(0);

/** Checks the packet header and the division into messages (RFC 8245 §4.4.2). Bodies are left to `decodeMessage`. */
export function decodePacket(bytes: Uint8Array): Packet {
  const reader = new ByteReader(bytes);
  const flags = reader.uint8("packet header");
  if (flags >> 4 !== 0) throw new MalformedError(`packet version is ${flags >> 4}, not 0`);
  const packet: Packet = { messages: [] };
  if (flags & PacketFlag.SEQUENCE_NUMBER) packet.sequenceNumber = reader.uint16("packet sequence number");
  if (flags & PacketFlag.TLVS) packet.tlvs = readPlainTlvs(reader);
  while (!reader.done) {
    const start = reader.advance(2, "message header");
    const size = reader.uint16("message size");
    reader.offset = start;
    packet.messages.push(readHeader(reader.take(size, "message")));
  }
  return packet;
}

/** `bytes` is one whole message. */
export function readHeader(bytes: Uint8Array): RawMessage {
  const reader = new ByteReader(bytes);
  const type = reader.uint8("message type");
  const flags = reader.uint8("message flags");
  reader.advance(2, "message size");
  const addressLength = (flags & 0x0f) + 1;
  const header: MessageHeader = { type, addressLength };
  if (flags & MessageFlag.ORIGINATOR)
    header.originator = addressAt(bytes, reader.advance(addressLength, "originator"), addressLength);
  if (flags & MessageFlag.HOP_LIMIT) header.hopLimit = reader.uint8("hop limit");
  if (flags & MessageFlag.HOP_COUNT) header.hopCount = reader.uint8("hop count");
  if (flags & MessageFlag.SEQUENCE_NUMBER) header.sequenceNumber = reader.uint16("message sequence number");
  return { header, bytes, bodyOffset: reader.offset };
}

export function decodeMessage({ header, bytes, bodyOffset }: RawMessage): Message {
  const reader = new ByteReader(bytes, bodyOffset);
  // V8 takes many times as long over a literal that spreads the header and then adds to it.
  const message = Object.assign({}, header) as Message;
  message.tlvs = readPlainTlvs(reader);
  message.addresses = [];
  let expanded = 0;
  const count = (items: number): void => {
    expanded += items;
    if (expanded > MAXIMUM_ADDRESSES_AND_ATTRIBUTES) {
      throw new MalformedError(`message expands to over ${MAXIMUM_ADDRESSES_AND_ATTRIBUTES} addresses and attributes`);
    }
  };
  while (!reader.done) {
    const block = readAddressBlock(reader, header.addressLength);
    count(block.length);
    const tlvs = tlvBlock(reader);
    while (!tlvs.done) count(attachTlv(readTlv(tlvs, block.length), block));
    message.addresses.push(...block);
  }
  return message;
}

/** §5.3. */
function readAddressBlock(reader: ByteReader, addressLength: number): AddressEntry[] {
  const count = reader.uint8("address count");
  if (count === 0) throw new MalformedError("address block has no addresses");
  const flags = reader.uint8("address flags");
  refuseBoth(flags, AddressFlag.FULL_TAIL | AddressFlag.ZERO_TAIL, "address block has both kinds of tail");
  refuseBoth(
    flags,
    AddressFlag.SINGLE_PREFIX_LENGTH | AddressFlag.MULTIPLE_PREFIX_LENGTHS,
    "address block has both kinds of prefix length",
  );
  const head = flags & AddressFlag.HEAD ? reader.take(reader.uint8("head length"), "head") : EMPTY;
  const tailLength = flags & (AddressFlag.FULL_TAIL | AddressFlag.ZERO_TAIL) ? reader.uint8("tail length") : 0;
  const tail = flags & AddressFlag.FULL_TAIL ? reader.take(tailLength, "tail") : EMPTY;
  const midLength = addressLength - head.length - tailLength;
  if (midLength < 0) throw new MalformedError("head and tail are longer than an address");
  const mids = reader.take(count * midLength, "addresses");
  const shared = flags & AddressFlag.SINGLE_PREFIX_LENGTH ? reader.uint8("prefix length") : addressLength * 8;
  const lengths = flags & AddressFlag.MULTIPLE_PREFIX_LENGTHS ? reader.take(count, "prefix lengths") : EMPTY;

  const address = new Uint8Array(addressLength);
  address.set(head);
  address.set(tail, addressLength - tailLength);
  const block: AddressEntry[] = [];
  for (let index = 0; index < count; index++) {
    const length = lengths[index] ?? shared;
    if (length > addressLength * 8) throw new MalformedError(`prefix length ${length} is longer than an address`);
    for (let octet = 0; octet < midLength; octet++) address[head.length + octet] = mids[index * midLength + octet]!;
    const text = length === addressLength * 8 ? addressAt(address, 0, addressLength) : formatPrefix(address, length);
    block.push({ address: text, tlvs: [] });
  }
  return block;
}

interface RangedTlv {
  tlv: Tlv;
  first: number;
  last: number;
  multivalue: boolean;
}

/** §5.4. Gives a reader confined to the block's TLVs, and moves `reader` past them. */
export function tlvBlock(reader: ByteReader): ByteReader {
  return reader.section(reader.uint16("TLV block length"), "TLV block");
}

/** The next TLV of a packet's or a message's block. */
export function readPlainTlv(block: ByteReader): Tlv {
  return readTlv(block, 0).tlv;
}

export function readPlainTlvs(reader: ByteReader): Tlv[] {
  const block = tlvBlock(reader);
  const tlvs: Tlv[] = [];
  while (!block.done) tlvs.push(readPlainTlv(block));
  return tlvs;
}

/**
 * §5.4.1. `addressCount` is 0 for packet and message TLVs. A multivalue TLV without index fields is accepted
 * although the text forbids it: the examples of RFC 6130 and 7181 use that form, and so does olsrd2.
 */
function readTlv(reader: ByteReader, addressCount: number): RangedTlv {
  const type = reader.uint8("TLV type");
  const flags = reader.uint8("TLV flags");
  const indexed = TlvFlag.SINGLE_INDEX | TlvFlag.MULTIPLE_INDEX;
  refuseBoth(flags, indexed, "TLV has both kinds of index");
  if (addressCount === 0 && flags & (indexed | TlvFlag.MULTIVALUE)) {
    throw new MalformedError("packet or message TLV has an index or several values");
  }
  if (!(flags & TlvFlag.VALUE) && flags & (TlvFlag.LONG_VALUE | TlvFlag.MULTIVALUE)) {
    throw new MalformedError("TLV describes a value that it does not have");
  }
  const extension = flags & TlvFlag.EXTENSION ? reader.uint8("TLV type extension") : 0;
  let first = 0;
  let last = addressCount - 1;
  if (flags & indexed) {
    first = reader.uint8("TLV index");
    last = flags & TlvFlag.MULTIPLE_INDEX ? reader.uint8("TLV index") : first;
    if (first > last || last >= addressCount) throw new MalformedError("TLV index is outside its address block");
  }
  let value: Uint8Array = EMPTY;
  if (flags & TlvFlag.VALUE) {
    const length = flags & TlvFlag.LONG_VALUE ? reader.uint16("TLV length") : reader.uint8("TLV length");
    value = reader.take(length, "TLV value");
  }
  return { tlv: { type, extension, value }, first, last, multivalue: (flags & TlvFlag.MULTIVALUE) !== 0 };
}

/** Returns the number of addresses that the TLV covers. */
function attachTlv({ tlv, first, last, multivalue }: RangedTlv, block: AddressEntry[]): number {
  const count = last - first + 1;
  const size = tlv.value.length / count;
  if (multivalue && !Number.isInteger(size)) throw new MalformedError("TLV values do not divide among the addresses");
  for (let index = 0; index < count; index++) {
    const own = multivalue
      ? { type: tlv.type, extension: tlv.extension, value: tlv.value.subarray(index * size, (index + 1) * size) }
      : tlv;
    block[first + index]!.tlvs.push(own);
  }
  return count;
}

function refuseBoth(flags: number, pair: number, problem: string): void {
  if ((flags & pair) === pair) throw new MalformedError(problem);
}
