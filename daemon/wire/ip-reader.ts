// Reads the headers of an IP packet (RFC 791 §3.1, RFC 8200 §3 and §4).
import { addressAt } from "./address-text.js";
import { type Family, FAMILY_NAME } from "./address.js";
import { MalformedError } from "./bytes.js";
import { internetChecksum, IP_HEADER, type IpHeader, ipv4HeaderLength } from "./ip-packet.js";

export const EXTENSION = { HOP_BY_HOP: 0, ROUTING: 43, FRAGMENT: 44, DESTINATION: 60 } as const;
export const FRAGMENT_HEADER = 8;
export const IPV4_FLAGS = { DONT_FRAGMENT: 0x4000, MORE_FRAGMENTS: 0x2000, OFFSET: 0x1fff } as const;

const LENGTH_AT = { ipv4: 2, ipv6: 4 } as const;
const EXTENSION_TYPES: readonly number[] = Object.values(EXTENSION);

export interface ExtensionHeader {
  type: number;
  at: number;
  length: number;
}

export interface Fragment {
  identification: number;
  /** In octets. */
  offset: number;
  more: boolean;
}

/** Its `protocol` is what follows IPv6's extension headers, or the fragment header where there is one. */
export interface IpPacket extends IpHeader {
  family: Family;
  /** Without any padding that followed it. */
  bytes: Uint8Array;
  payloadAt: number;
  extensions: ExtensionHeader[];
  fragment: Fragment | undefined;
  /** Whether a router must leave it whole, as it always must in IPv6. */
  dontFragment: boolean;
}

export function uint16At(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 8) | bytes[at + 1]!;
}

/** As a receiver reads it, who refuses a packet that is cut short or damaged. */
export function readIpPacket(bytes: Uint8Array): IpPacket {
  const family = checkedFamily(bytes);
  const length = statedLength(family, bytes);
  if (length > bytes.length) throw new MalformedError(`the ${FAMILY_NAME[family]} packet is cut short`);
  if (family === "ipv4") {
    const packet = readIpv4(bytes, length);
    if (internetChecksum(bytes, packet.payloadAt) !== 0) throw new MalformedError("the IPv4 checksum is wrong");
    return packet;
  }
  const packet = readIpv6(bytes, length);
  for (let index = 1; index < packet.extensions.length; index++) {
    if (packet.extensions[index]!.type === EXTENSION.HOP_BY_HOP)
      throw new MalformedError("hop-by-hop options are not the first header");
  }
  return packet;
}

/** `length` is what the header says, which is more than `bytes` has if the capture cut it short. */
export interface CapturedIpPacket extends IpPacket {
  length: number;
}

/** With offloading, a capture of outgoing packets has wrong checksums, and 0 in the length field of large ones. */
export function readCapturedIpPacket(bytes: Uint8Array): CapturedIpPacket {
  const family = checkedFamily(bytes);
  const length = uint16At(bytes, LENGTH_AT[family]) === 0 ? bytes.length : statedLength(family, bytes);
  return { ...(family === "ipv4" ? readIpv4(bytes, length) : readIpv6(bytes, length)), length };
}

function checkedFamily(bytes: Uint8Array): Family {
  const version = (bytes[0] ?? 0) >> 4;
  if (version !== 4 && version !== 6) throw new MalformedError(`IP version ${version}`);
  if (bytes.length < (version === 4 ? IP_HEADER.ipv4 : IP_HEADER.ipv6))
    throw new MalformedError("the IP header is cut short");
  return version === 4 ? "ipv4" : "ipv6";
}

function statedLength(family: Family, bytes: Uint8Array): number {
  return family === "ipv4" ? uint16At(bytes, LENGTH_AT.ipv4) : IP_HEADER.ipv6 + uint16At(bytes, LENGTH_AT.ipv6);
}

function readIpv4(bytes: Uint8Array, length: number): IpPacket {
  const payloadAt = ipv4HeaderLength(bytes);
  if (payloadAt < IP_HEADER.ipv4 || length < payloadAt) throw new MalformedError("the IPv4 lengths disagree");
  if (payloadAt > bytes.length) throw new MalformedError("the IP header is cut short");
  const flags = uint16At(bytes, 6);
  const [offset, more] = [(flags & IPV4_FLAGS.OFFSET) * 8, (flags & IPV4_FLAGS.MORE_FRAGMENTS) !== 0];
  return {
    family: "ipv4",
    bytes: length === bytes.length ? bytes : bytes.subarray(0, length),
    source: addressAt(bytes, 12, 4),
    destination: addressAt(bytes, 16, 4),
    protocol: bytes[9]!,
    hopLimit: bytes[8]!,
    trafficClass: bytes[1]!,
    payloadAt,
    extensions: [],
    fragment: offset > 0 || more ? { identification: uint16At(bytes, 4), offset, more } : undefined,
    dontFragment: (flags & IPV4_FLAGS.DONT_FRAGMENT) !== 0,
  };
}

function readIpv6(bytes: Uint8Array, length: number): IpPacket {
  const packet: IpPacket = {
    family: "ipv6",
    bytes: length === bytes.length ? bytes : bytes.subarray(0, length),
    source: addressAt(bytes, 8, 16),
    destination: addressAt(bytes, 24, 16),
    protocol: bytes[6]!,
    hopLimit: bytes[7]!,
    trafficClass: (uint16At(bytes, 0) >> 4) & 0xff,
    payloadAt: IP_HEADER.ipv6,
    extensions: [],
    fragment: undefined,
    dontFragment: true,
  };
  readExtensions(packet);
  return packet;
}

/**
 * Moves `payloadAt` and `protocol` past IPv6's extension headers. It stops after a fragment header, since what follows
 * can be read only once it is whole (RFC 8200 §4.5).
 */
export function readExtensions(packet: IpPacket): void {
  const { bytes } = packet;
  while (!packet.fragment && EXTENSION_TYPES.includes(packet.protocol)) {
    const { protocol: type, payloadAt: at } = packet;
    const length = type === EXTENSION.FRAGMENT ? FRAGMENT_HEADER : 8 + 8 * (bytes[at + 1] ?? 0);
    if (at + length > bytes.length) throw new MalformedError(`extension header ${type} runs past the end`);
    if (type === EXTENSION.FRAGMENT) {
      const place = uint16At(bytes, at + 2);
      const identification = uint16At(bytes, at + 4) * 0x1_0000 + uint16At(bytes, at + 6);
      packet.fragment = { identification, offset: place & ~7, more: (place & 1) !== 0 };
    }
    packet.extensions.push({ type, at, length });
    packet.protocol = bytes[at]!;
    packet.payloadAt = at + length;
  }
}
