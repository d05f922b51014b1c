// What an RFC 5444 packet says, apart from how it is laid out (RFC 8245 §4.5): address blocks, compression
// and TLV index ranges exist only inside the codec.
import type { Address, Prefix } from "../address.js";
import { octet } from "../bytes.js";

export interface Tlv {
  type: number;
  extension: number;
  value: Uint8Array;
  /** Has an extension of 0 written out, where a specification's layout does. */
  statesExtension?: boolean;
}

export interface AddressEntry {
  address: Prefix;
  /** For a protocol that gives order a meaning: the entries of one list keep theirs, in blocks of their own. */
  list?: number;
  tlvs: Tlv[];
}

export interface MessageHeader {
  type: number;
  addressLength: number;
  originator?: Address;
  hopLimit?: number;
  hopCount?: number;
  sequenceNumber?: number;
}

export interface Message extends MessageHeader {
  tlvs: Tlv[];
  /** In no meaningful order. An address may appear more than once. */
  addresses: AddressEntry[];
}

/** A message whose body has not been parsed: enough to drop a duplicate, or to forward it unchanged. */
export interface RawMessage {
  header: MessageHeader;
  bytes: Uint8Array;
  bodyOffset: number;
}

export interface PacketHeader {
  sequenceNumber?: number;
  tlvs?: Tlv[];
}

export interface Packet extends PacketHeader {
  messages: RawMessage[];
}

export const PacketFlag = { SEQUENCE_NUMBER: 0x08, TLVS: 0x04 } as const;
export const MessageFlag = { ORIGINATOR: 0x80, HOP_LIMIT: 0x40, HOP_COUNT: 0x20, SEQUENCE_NUMBER: 0x10 } as const;

export const AddressFlag = {
  HEAD: 0x80,
  FULL_TAIL: 0x40,
  ZERO_TAIL: 0x20,
  SINGLE_PREFIX_LENGTH: 0x10,
  MULTIPLE_PREFIX_LENGTHS: 0x08,
} as const;

export const TlvFlag = {
  EXTENSION: 0x80,
  SINGLE_INDEX: 0x40,
  MULTIPLE_INDEX: 0x20,
  VALUE: 0x10,
  LONG_VALUE: 0x08,
  MULTIVALUE: 0x04,
} as const;

// Making and reading the attributes of a message or an address.

export function octetTlv(type: number, value: number, extension = 0): Tlv {
  return { type, extension, value: octet(value) };
}

export function wordTlv(type: number, value: number, extension = 0): Tlv {
  const octets = new Uint8Array(2);
  octets[0] = value >> 8;
  octets[1] = value;
  return { type, extension, value: octets };
}

export function tlvsOfType(tlvs: readonly Tlv[], type: number, extension = 0): Tlv[] {
  return tlvs.filter((tlv) => tlv.type === type && tlv.extension === extension);
}

/** Excess octets are ignored and absent ones read as zero (RFC 7188 §4.2). */
export function octetOf(tlv: Tlv): number {
  return tlv.value[0] ?? 0;
}

export function wordOf(tlv: Tlv): number {
  return (octetOf(tlv) << 8) | (tlv.value[1] ?? 0);
}

/** The union of the bit fields in all TLVs of a type (RFC 7188 §4.3.2). */
export function bitsOf(tlvs: readonly Tlv[], type: number): number {
  return tlvs.reduce((bits, tlv) => (tlv.type === type && tlv.extension === 0 ? bits | octetOf(tlv) : bits), 0);
}

/** Each address once, with the attributes of all its copies (RFC 8245 §4.5). */
export function attributesByAddress(message: Message): Map<Prefix, Tlv[]> {
  const attributes = new Map<Prefix, Tlv[]>();
  message.addresses.forEach(({ address, tlvs }) => {
    const known = attributes.get(address);
    if (known) for (const tlv of tlvs) known.push(tlv);
    else attributes.set(address, tlvs.slice());
  });
  return attributes;
}
