// Puts source routes on packets: IPv4's loose source route option (RFC 791 §3.1) and IPv6's routing header of type 3
// (RFC 6554). A route is the addresses to visit, in order.
import { type Address, prefixParts } from "./address.js";
import { seal } from "./ip-editing.js";
import { EXTENSION, IP_HEADER, type IpPacket, IPV4_OPTION, versionAndLength } from "./ip-packet.js";

export const LOOSE_ROUTE = 131;
export const STRICT_ROUTE = 137;
export const RPL_ROUTING_TYPE = 3;
export const IPV6_IN_IPV6 = 41;

/** As many as forty octets of options hold. */
export const MAX_LOOSE_HOPS = 9;

const RPL_FIXED = 8;
const MAX_ELIDED = 15;
const TUNNEL_HOP_LIMIT = 255;

const octetsOf = (address: Address): Uint8Array => prefixParts(address).bytes;

/** Padding, so that the addresses are aligned, and then the option's type, length and pointer. */
export function looseRouteStart(hops: number, visited: number): number[] {
  return [IPV4_OPTION.NO_OPERATION, LOOSE_ROUTE, 3 + 4 * hops, 4 + 4 * visited];
}

/** How many routers a loose route can name in so many octets. */
export function looseHopsIn(room: number): number {
  return Math.min(MAX_LOOSE_HOPS, Math.floor(room / 4) - 1);
}

/** For a packet without options. The first router becomes its destination, and its own ends the list. */
export function withLooseRoute({ bytes, destination }: IpPacket, via: readonly Address[]): Uint8Array {
  const [first, ...rest] = [...via, destination].map(octetsOf);
  const option = Uint8Array.from(looseRouteStart(via.length, 0));
  const routed = Buffer.concat([bytes.subarray(0, 16), first!, option, ...rest, bytes.subarray(IP_HEADER.ipv4)]);
  routed[0] = versionAndLength(IP_HEADER.ipv4 + 4 * (1 + via.length));
  seal(routed);
  return routed;
}

function sharedOctets(a: Uint8Array, b: Uint8Array): number {
  let count = 0;
  while (count < MAX_ELIDED && a[count] === b[count]) count++;
  return count;
}

/** RFC 6554 §3, compressed as far as it can be. Its Next Header is left at 0. */
export function rplHeader(destination: Address, segments: readonly Address[], left = segments.length): Uint8Array {
  const base = octetsOf(destination);
  const inner = segments.map(octetsOf);
  const last = inner.pop()!;
  const elided = Math.min(MAX_ELIDED, ...inner.map((address) => sharedOctets(base, address)));
  const elidedOfLast = sharedOctets(base, last);
  const addresses = Buffer.concat([...inner.map((address) => address.subarray(elided)), last.subarray(elidedOfLast)]);
  const pad = -addresses.length & 7;
  const header = new Uint8Array(RPL_FIXED + addresses.length + pad);
  header.set([0, header.length / 8 - 1, RPL_ROUTING_TYPE, left, (elided << 4) | elidedOfLast, pad << 4]);
  header.set(addresses, RPL_FIXED);
  return header;
}

/** A stretch of a route that one routing header covers. */
export interface Stretch {
  start: Address;
  hops: number;
  header: Uint8Array;
}

/**
 * Linux compresses the header anew at each hop, against the new destination, and damages the packet if that changes
 * the header's length. So a route through unlike prefixes is cut into stretches whose headers keep their lengths.
 * Each begins where the last ended, and one of a single hop always will do.
 */
export function stretchesOf(route: readonly Address[]): Stretch[] {
  if (route.length < 2) return [];
  const keepsLength = (part: readonly Address[]): boolean =>
    new Set(part.map((address, at) => rplHeader(address, part.toSpliced(at, 1)).length)).size === 1;
  let end = route.length;
  while (!keepsLength(route.slice(0, end))) end--;
  const stretch = { start: route[0]!, hops: end - 1, header: rplHeader(route[0]!, route.slice(1, end)) };
  return [stretch, ...stretchesOf(route.slice(end - 1))];
}

/**
 * RFC 6554 §4.1. If `inline`, the last stretch ends at the packet's destination and its header goes into the packet.
 * Every other stretch is a tunnel from `source`, whose hops the packet pays for in advance.
 */
export function withStrictRoute(
  packet: IpPacket,
  stretches: readonly Stretch[],
  source: Address,
  inline: boolean,
): Uint8Array {
  const tunnels = inline ? stretches.slice(0, -1) : stretches;
  let bytes: Uint8Array = inline ? inserted(packet.bytes, stretches.at(-1)!) : Uint8Array.from(packet.bytes);
  bytes[7] = packet.hopLimit - tunnels.reduce((sum, { hops }) => sum + hops, 0);
  for (const stretch of tunnels.toReversed()) {
    // It has the traffic class and the flow label of what it carries.
    const outer = Buffer.concat([bytes.subarray(0, 8), octetsOf(source), octetsOf(stretch.start), bytes]);
    outer.set([IPV6_IN_IPV6, TUNNEL_HOP_LIMIT], 6);
    bytes = inserted(outer, stretch);
  }
  return bytes;
}

export function strictRouteOverhead(stretches: readonly Stretch[], inline: boolean): number {
  return stretches.reduce((sum, { header }) => sum + header.length + IP_HEADER.ipv6, inline ? -IP_HEADER.ipv6 : 0);
}

function inserted(bytes: Uint8Array, { start, header }: Stretch): Uint8Array {
  const routed = Buffer.concat([bytes.subarray(0, 24), octetsOf(start), header, bytes.subarray(IP_HEADER.ipv6)]);
  routed[IP_HEADER.ipv6] = bytes[6]!;
  routed[6] = EXTENSION.ROUTING;
  seal(routed);
  return routed;
}
