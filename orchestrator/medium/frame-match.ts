// Kinds of frame, as data. nftables, classic BPF and the simulator each match frames from the same description.
import type { Family } from "../../daemon/wire/address.js";
import { IP_HEADER, type IpPacket, versionAndLength } from "../../daemon/wire/ip-packet.js";
import { ETHER_TYPE } from "../../daemon/wire/mac.js";

export const ARP_ETHER_TYPE = 0x0806;

/** A big-endian number in a header, and the range that it must be in. A frame that ends before it does not match. */
export interface Field {
  /** The transport header comes after IPv4's options and IPv6's extension headers. */
  header: "network" | "transport";
  offset: number;
  size: 1 | 2 | 4;
  mask?: number;
  min: number;
  max: number;
}

/** All of it must hold. */
export interface FrameMatch {
  etherType: number;
  /** Of the transport header. A match with fields in that header must give it. */
  protocol?: number;
  fields: Field[];
}

type FieldOf = (offset: number, size: Field["size"], min: number, max?: number) => Field;

export const network: FieldOf = (offset, size, min, max = min) => ({ header: "network", offset, size, min, max });
export const transport: FieldOf = (...place) => ({ ...network(...place), header: "transport" });

/** Offsets in the IP header (RFC 791 §3.1, RFC 8200 §3). IPv6's `length` leaves the header out. */
export const IP_FIELD = {
  ipv4: { length: 2, fragment: 6, protocol: 9 },
  ipv6: { length: 4, protocol: 6 },
} as const;

/** An IP header that this protocol follows at once, with no options or extension headers between. */
export function plainHeader(family: Family, protocol: number): Field[] {
  const noOptions = family === "ipv4" ? [network(0, 1, versionAndLength(IP_HEADER.ipv4))] : [];
  return [network(IP_FIELD[family].protocol, 1, protocol), ...noOptions];
}

function holds({ header, offset, size, mask, min, max }: Field, { bytes, payloadAt }: IpPacket): boolean {
  const start = (header === "network" ? 0 : payloadAt) + offset;
  if (start + size > bytes.length) return false;
  let value = 0;
  for (let at = start; at < start + size; at++) value = 0x100 * value + bytes[at]!;
  if (mask !== undefined) value &= mask;
  return value >= min && value <= max;
}

export function matchesPacket({ etherType, protocol, fields }: FrameMatch, packet: IpPacket): boolean {
  return (
    etherType === ETHER_TYPE[packet.family] &&
    (protocol === undefined || protocol === packet.protocol) &&
    fields.every((field) => holds(field, packet))
  );
}
