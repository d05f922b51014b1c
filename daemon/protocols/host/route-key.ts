// A route is named by its destination and, if it is source-specific, by its sources too. One piece of text for both
// serves as a map key and in the log.
import { type Prefix, withLength } from "../../wire/address.js";

export interface RouteTarget {
  destination: Prefix;
  /** Only for packets from these sources. IPv6 alone has such routes. */
  from?: Prefix;
  /** The router's own table, unless given. Giving that one's number is a mistake. */
  table?: number;
}

/** "fd00::/64", "::/0 from 2001:db8::/48", or "10.0.0.1 table 101". */
export type RouteKey = string;

const FROM = " from ";
const TABLE = " table ";

export const IPV6_DEFAULT: Prefix = "::/0";

export function routeKey({ destination, from, table }: RouteTarget): RouteKey {
  const key = from === undefined ? destination : destination + FROM + from;
  return table === undefined ? key : `${key}${TABLE}${table}`;
}

export function targetOf(key: RouteKey): RouteTarget {
  const at = key.indexOf(TABLE);
  if (at >= 0) return { ...targetOf(key.slice(0, at)), table: Number(key.slice(at + TABLE.length)) };
  if (!isSourceSpecific(key)) return { destination: key };
  const [destination = "", from] = key.split(FROM);
  return { destination, from };
}

export function isSourceSpecific(key: RouteKey): boolean {
  return key.includes(FROM);
}

export function describeTarget({ destination, from, table }: RouteTarget): string {
  return routeKey({ destination: withLength(destination), from: from && withLength(from), table });
}
