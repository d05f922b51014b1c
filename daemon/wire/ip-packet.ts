// IP packets (RFC 791 §3.1, RFC 8200 §3 and §4), and the UDP and ICMP messages in them: building them with their
// checksums, and reading their headers.
import { type Address, addressAt, type Family, FAMILY_NAME, familyOf, prefixParts } from "./address.js";
import { ByteWriter, MalformedError } from "./bytes.js";

export const IP_HEADER: Record<Family, number> = { ipv4: 20, ipv6: 40 };
export const SOURCE_AT: Record<Family, number> = { ipv4: 12, ipv6: 8 };
export const DESTINATION_AT: Record<Family, number> = { ipv4: 16, ipv6: 24 };
export const IPV4_CHECKSUM_AT = 10;
/** The size of packet that every host can take (RFC 791 §3.1, RFC 8200 §5). */
export const MIN_MTU: Record<Family, number> = { ipv4: 576, ipv6: 1280 };
export const UNSPECIFIED: Record<Family, Address> = { ipv4: "0.0.0.0", ipv6: "::" };
export const IPV4_OPTION = { END: 0, NO_OPERATION: 1, COPIED: 0x80 } as const;
export const UDP_HEADER = 8;
/** Type, code, checksum, and the four octets that every message has after them. */
export const ICMP_HEADER = 8;
export const ECHO_HEADER = ICMP_HEADER;

export const UDP_PROTOCOL = 17;
export const ICMP_PROTOCOL: Record<Family, number> = { ipv4: 1, ipv6: 58 };
export const ECHO_TYPE = { request: { ipv4: 8, ipv6: 128 }, reply: { ipv4: 0, ipv6: 129 } } as const;

export interface IpHeader {
  source: Address;
  destination: Address;
  protocol: number;
  hopLimit: number;
  trafficClass: number;
}

export interface Echo {
  kind: keyof typeof ECHO_TYPE;
  identifier: number;
  sequence: number;
}

type Ends = Pick<IpHeader, "source" | "destination">;

/** By its version alone, so the packet may still be malformed. */
export function familyOfPacket(packet: Uint8Array): Family {
  return packet[0]! >> 4 === 4 ? "ipv4" : "ipv6";
}

/** With its options. */
export function ipv4HeaderLength(packet: Uint8Array): number {
  return (packet[0]! & 0x0f) * 4;
}

/** The first octet of an IPv4 header that has room for so many octets. */
export function versionAndLength(headerLength: number): number {
  return 0x40 | Math.ceil(headerLength / 4);
}

/** RFC 1071. Over a message that holds its right checksum, this gives 0. */
export function internetChecksum(bytes: Uint8Array, end: number = bytes.length): number {
  let sum = end % 2 === 1 ? bytes[end - 1]! << 8 : 0;
  for (let at = 0; at + 1 < end; at += 2) sum += (bytes[at]! << 8) | bytes[at + 1]!;
  while (sum > 0xffff) sum = (sum % 0x1_0000) + Math.floor(sum / 0x1_0000);
  return 0xffff - sum;
}

/** RFC 791 §3.1 and RFC 8200 §3, with no options and no fragments. */
export function ipPacket(header: IpHeader, payload: Uint8Array): Uint8Array {
  const { source, protocol, hopLimit, trafficClass } = header;
  const writer = new ByteWriter();
  if (familyOf(source) === "ipv4") {
    writer.uint16(0x4500 | trafficClass).uint16(IP_HEADER.ipv4 + payload.length);
    writer.uint16(0).uint16(0).uint8(hopLimit).uint8(protocol).uint16(0).append(addressesOf(header));
    writer.setUint16(IPV4_CHECKSUM_AT, internetChecksum(writer.finish()));
  } else {
    writer.uint16(0x6000 | (trafficClass << 4)).uint16(0);
    writer.uint16(payload.length).uint8(protocol).uint8(hopLimit).append(addressesOf(header));
  }
  return Buffer.concat([writer.finish(), payload]);
}

/** RFC 768, from a port to the same. A checksum of 0 would mean "none", and is sent as all ones. */
export function udpDatagram(ends: Ends, port: number, payload: Uint8Array): Uint8Array {
  const writer = new ByteWriter().uint16(port).uint16(port);
  writer.uint16(UDP_HEADER + payload.length);
  writer.uint16(0).append(payload);
  return writer.setUint16(6, checksumWithPseudoHeader(ends, UDP_PROTOCOL, writer.finish()) || 0xffff).finish();
}

/** RFC 792 and RFC 4443 §4. */
export function echoMessage(ends: Ends, { kind, identifier, sequence }: Echo, payload: Uint8Array): Uint8Array {
  const family = familyOf(ends.destination);
  const writer = new ByteWriter().uint8(ECHO_TYPE[kind][family]).uint8(0).uint16(0).uint16(identifier);
  return writer.setUint16(2, icmpChecksum(ends, writer.uint16(sequence).append(payload).finish())).finish();
}

/** Only the ICMPv6 checksum covers the addresses. Over a message that holds its right checksum, this gives 0. */
export function icmpChecksum(ends: Ends, message: Uint8Array): number {
  if (familyOf(ends.destination) === "ipv4") return internetChecksum(message);
  return checksumWithPseudoHeader(ends, ICMP_PROTOCOL.ipv6, message);
}

/** Fills in the checksum, which the message leaves at 0. */
export function icmpPacket(header: Ends & Pick<IpHeader, "hopLimit">, message: Uint8Array): Uint8Array {
  const summed = new ByteWriter().append(message).setUint16(2, icmpChecksum(header, message)).finish();
  return ipPacket({ ...header, protocol: ICMP_PROTOCOL[familyOf(header.destination)], trafficClass: 0 }, summed);
}

function addressesOf({ source, destination }: Ends): number[] {
  return [...prefixParts(source).bytes, ...prefixParts(destination).bytes];
}

/** The two families lay the pseudo-header out differently, but its words add up alike. */
function checksumWithPseudoHeader(ends: Ends, protocol: number, message: Uint8Array): number {
  const writer = new ByteWriter().append(addressesOf(ends)).uint16(protocol).uint16(message.length);
  return internetChecksum(writer.append(message).finish());
}

// Reads the headers of an IP packet (RFC 791 §3.1, RFC 8200 §3 and §4).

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
