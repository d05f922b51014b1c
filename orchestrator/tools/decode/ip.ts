// From an IP packet to the RFC 5444 packet in it (RFC 5498). Checksums are not checked: with offloading, a capture of
// outgoing packets has wrong ones.
import { type Address, formatAddress } from "../../../daemon/wire/address.js";
import { ByteReader, MalformedError } from "../../../daemon/wire/bytes.js";
import { MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../../daemon/wire/code-points.js";

const Protocol = { HOP_BY_HOP: 0, UDP: 17, ROUTING: 43, FRAGMENT: 44, AUTHENTICATION: 51, OPTIONS: 60 } as const;
const UDP_HEADER = 8;

export interface Datagram {
  source: Address;
  destination: Address;
  protocol: number;
  payload: Buffer;
  /** What the header says. A cut frame has a shorter `payload`. */
  length: number;
  fragment?: { id: number; offset: number; last: boolean } | undefined;
}

export interface ManetPayload {
  transport: "udp" | "ip";
  bytes: Buffer;
  /** What the headers say. */
  length: number;
}

export function readIp(packet: Buffer): Datagram | undefined {
  const version = new ByteReader(packet).uint8("IP header") >> 4;
  return version === 4 ? readIpv4(packet) : version === 6 ? readIpv6(packet) : undefined;
}

function readIpv4(packet: Buffer): Datagram {
  const headerLength = (packet[0]! & 0x0f) * 4;
  new ByteReader(packet).take(Math.max(20, headerLength), "IPv4 header");
  // Segmentation offload leaves the length 0.
  const total = packet.readUInt16BE(2) || packet.length;
  if (headerLength < 20 || total < headerLength) throw new MalformedError("the IPv4 header has impossible lengths");
  const flags = packet.readUInt16BE(6);
  const fragment = { id: packet.readUInt16BE(4), offset: (flags & 0x1fff) * 8, last: !(flags & 0x2000) };
  return {
    source: formatAddress(packet.subarray(12, 16)),
    destination: formatAddress(packet.subarray(16, 20)),
    protocol: packet[9]!,
    payload: packet.subarray(headerLength, total),
    length: total - headerLength,
    fragment: flags & 0x3fff ? fragment : undefined,
  };
}

function readIpv6(packet: Buffer): Datagram {
  new ByteReader(packet).take(40, "IPv6 header");
  const length = packet.readUInt16BE(4) || packet.length - 40;
  return withoutExtensions({
    source: formatAddress(packet.subarray(8, 24)),
    destination: formatAddress(packet.subarray(24, 40)),
    protocol: packet[6]!,
    payload: packet.subarray(40, 40 + length),
    length,
  });
}

/** Stops after a fragment header, since what follows it can be read only once it is whole (RFC 8200 §4.5). */
export function withoutExtensions(datagram: Datagram): Datagram {
  if (!datagram.source.includes(":")) return datagram;
  const reader = new ByteReader(datagram.payload);
  const field = "IPv6 extension header";
  const extensions: number[] = Object.values(Protocol).filter((number) => number !== Protocol.UDP);
  let { protocol } = datagram;
  let fragment: Datagram["fragment"];
  while (!fragment && extensions.includes(protocol)) {
    const [next, size] = [reader.uint8(field), reader.uint8(field)];
    if (protocol === Protocol.FRAGMENT) {
      const flags = reader.uint16(field);
      const id = reader.uint16(field) * 0x10000 + reader.uint16(field);
      if (flags & 0xfff9) fragment = { id, offset: flags & 0xfff8, last: !(flags & 1) };
    } else {
      reader.take(size * (protocol === Protocol.AUTHENTICATION ? 4 : 8) + 6, field);
    }
    protocol = next;
  }
  const payload = datagram.payload.subarray(reader.offset);
  return { ...datagram, protocol, payload, length: datagram.length - reader.offset, fragment };
}

/** Undefined for other traffic. */
export function manetPayloadOf({ protocol, payload, length }: Datagram): ManetPayload | undefined {
  if (protocol === MANET_IP_PROTOCOL) return { transport: "ip", bytes: payload, length };
  if (protocol !== Protocol.UDP) return undefined;
  const reader = new ByteReader(payload);
  if (![reader.uint16("UDP header"), reader.uint16("UDP header")].includes(MANET_UDP_PORT)) return undefined;
  const total = reader.uint16("UDP header");
  if (total < UDP_HEADER) throw new MalformedError(`the UDP length ${total} is less than its own header`);
  return { transport: "udp", bytes: payload.subarray(UDP_HEADER, total), length: total - UDP_HEADER };
}
