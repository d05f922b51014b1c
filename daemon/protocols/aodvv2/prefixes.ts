// What the configured prefixes say of an address. It is apart from config.ts, which loads the schema library.
import { type Address, contains, type Family, isDefaultRoute, type Prefix } from "../../wire/address.js";
import type { Aodvv2Settings } from "./config.js";

/** The target of an RREQ that is not to be answered: the dummy address of RFC 7600, and one that RFC 6666 discards. */
export const NOBODY: Record<Family, Address> = { ipv4: "192.0.0.8", ipv6: "100::1" };

/** Whether a packet for it starts a discovery. */
export function isSought({ prefixes }: Aodvv2Settings, prefix: Prefix): boolean {
  return prefixes.some((own) => contains(own, prefix));
}

/** A default route among the prefixes stands for what lies beyond the gateway, and so does not count. */
export function isInside({ prefixes }: Aodvv2Settings, prefix: Prefix): boolean {
  return prefixes.some((own) => !isDefaultRoute(own) && contains(own, prefix));
}
