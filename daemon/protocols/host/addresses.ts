// The addresses of the router's interfaces, for a protocol that assigns them. Like routes, they stay in the system
// when the facility is closed, so that a successor can take them over.
import type { Address, Family, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Device } from "./device.js";
import type { Refusal } from "./packets.js";

export interface PlacedAddress {
  interfaceName: string;
  /** With the length of its subnet, if it has one. */
  address: Prefix;
}

export interface FoundAddress extends PlacedAddress {
  /** Whether this run or an earlier one assigned it. */
  ours: boolean;
  /** Whether the system's own duplicate detection has found it on the link. */
  duplicated?: boolean;
}

export interface AddressTerms {
  /** It still works, but new connections avoid it (RFC 4862 §5.5.4). */
  deprecated: boolean;
  /** After this the system removes it, even if the daemon has died. It may be Infinity. */
  lifetime: Millis;
  /** Whether the system's own duplicate detection comes first. */
  probed: boolean;
}

export interface Addresses {
  /** Every configured interface that exists, MANET or not. */
  devices(): Device[];
  /** Those of the configured interfaces at this very moment, usable or not. */
  list(family: Family): FoundAddress[];
  /** Adds the address, or changes its terms. One that is not ours is left as it is. */
  put(placed: PlacedAddress, terms: AddressTerms): Refusal;
  /** One that is not ours stays. */
  remove(placed: PlacedAddress): Refusal;
  /** Packets to these IPv6 prefixes are refused, unless there is a better route. Replaces the earlier ones. */
  setUnreachable(prefixes: readonly Prefix[]): Refusal;
  /** Packets to this IPv6 prefix are forwarded only if they came in on one of these. Replaces the earlier rule. */
  confine(prefix: Prefix, interfaceNames: readonly string[]): Refusal;
}

export function placeKey({ interfaceName, address }: { interfaceName: string; address: Address }): string {
  return `${interfaceName} ${address}`;
}
