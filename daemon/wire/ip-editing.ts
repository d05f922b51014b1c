// Changes to an IP packet on its way. Those that give nothing back work in place.
import {
  EXTENSION,
  familyOfPacket,
  FRAGMENT_HEADER,
  internetChecksum,
  IP_HEADER,
  type IpPacket,
  IPV4_CHECKSUM_AT,
  IPV4_FLAGS,
  IPV4_OPTION,
  ipv4HeaderLength,
} from "./ip-packet.js";

/** Where the checksum lies in the header of each transport whose sender may leave it to the interface. */
const CHECKSUM_AT: Record<number, number | undefined> = { 6: 16, 17: 6 };

export function setUint16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value & 0xff;
}

/** Makes the length field, and IPv4's header checksum, agree with the packet. */
export function seal(packet: Uint8Array): void {
  if (familyOfPacket(packet) === "ipv6") return setUint16(packet, 4, packet.length - IP_HEADER.ipv6);
  setUint16(packet, 2, packet.length);
  setUint16(packet, IPV4_CHECKSUM_AT, 0);
  setUint16(packet, IPV4_CHECKSUM_AT, internetChecksum(packet, Math.min(packet.length, ipv4HeaderLength(packet))));
}

export function setHopLimit(packet: Uint8Array, hopLimit: number): void {
  packet[familyOfPacket(packet) === "ipv4" ? 8 : 7] = hopLimit;
  seal(packet);
}

/** For a packet whose checksum field holds only the sum of the pseudo-header, as virtual interfaces pass it on. */
export function finishChecksum({ bytes, protocol, payloadAt, fragment }: IpPacket): void {
  const at = CHECKSUM_AT[protocol];
  if (at === undefined || fragment || payloadAt + at + 2 > bytes.length) return;
  setUint16(bytes, payloadAt + at, internetChecksum(bytes.subarray(payloadAt)) || 0xffff);
}

/**
 * RFC 791 §3.2 and RFC 8200 §4.5. A packet that fits is given back as it is. A fragment keeps its identification, and
 * a whole packet gets the one given.
 */
export function fragmentsOf(packet: IpPacket, mtu: number, identification: number): Uint8Array[] {
  const { bytes, family, fragment } = packet;
  if (bytes.length <= mtu) return [bytes];
  const { first, later, dataAt } = family === "ipv4" ? ipv4Headers(packet) : ipv6Headers(packet);
  const room = (mtu - first.length) & ~7;
  if (room <= 0) return [];
  const id = fragment?.identification ?? identification;
  const pieces: Uint8Array[] = [];
  for (let at = dataAt; at < bytes.length; at += room) {
    const header = at === dataAt ? first : later;
    const piece = Buffer.concat([header, bytes.subarray(at, at + room)]);
    const offset = (fragment?.offset ?? 0) + at - dataAt;
    const more = at + room < bytes.length || fragment?.more === true;
    if (family === "ipv4") {
      piece.writeUInt16BE(id & 0xffff, 4);
      piece.writeUInt16BE((more ? IPV4_FLAGS.MORE_FRAGMENTS : 0) | (offset / 8), 6);
    } else {
      piece.writeUInt16BE(offset | Number(more), header.length - 6);
      piece.writeUInt32BE(id >>> 0, header.length - 4);
    }
    seal(piece);
    pieces.push(piece);
  }
  return pieces;
}

interface FragmentHeaders {
  first: Uint8Array;
  later: Uint8Array;
  dataAt: number;
}

/** Later fragments have only the options that are marked for copying. The rest become padding, as in Linux. */
function ipv4Headers({ bytes, payloadAt }: IpPacket): FragmentHeaders {
  const later = Uint8Array.from(bytes.subarray(0, payloadAt));
  for (let at = IP_HEADER.ipv4; at < payloadAt && later[at] !== IPV4_OPTION.END;) {
    const length = later[at] === IPV4_OPTION.NO_OPERATION ? 1 : Math.max(2, later[at + 1] ?? 0);
    if (!(later[at]! & IPV4_OPTION.COPIED)) later.fill(IPV4_OPTION.NO_OPERATION, at, at + length);
    at += length;
  }
  return { first: bytes.subarray(0, payloadAt), later, dataAt: payloadAt };
}

/** Every fragment repeats the headers that routers on the way must see. */
function ipv6Headers({ bytes, extensions, fragment, payloadAt }: IpPacket): FragmentHeaders {
  if (fragment) return { first: bytes.subarray(0, payloadAt), later: bytes.subarray(0, payloadAt), dataAt: payloadAt };
  const last = extensions.findLast(({ type }) => type === EXTENSION.HOP_BY_HOP || type === EXTENSION.ROUTING);
  const [nextAt, dataAt] = last ? [last.at, last.at + last.length] : [6, IP_HEADER.ipv6];
  const header = new Uint8Array(dataAt + FRAGMENT_HEADER);
  header.set(bytes.subarray(0, dataAt));
  header[dataAt] = bytes[nextAt]!;
  header[nextAt] = EXTENSION.FRAGMENT;
  return { first: header, later: header, dataAt };
}
