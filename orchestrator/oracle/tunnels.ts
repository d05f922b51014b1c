// Routes that hand packets to manetd itself: to look for a route on demand, or to be given a source route.
import { TRAP_DEVICE } from "../../daemon/protocols/aodvv2/config.js";
import { TUNNEL_NAME } from "../../daemon/protocols/multipath/tunnel.js";
import type { Config } from "../../daemon/router/config.js";
import { type Family, familyOf } from "../../daemon/wire/address.js";
import type { TableRoute } from "./route-table.js";

/** Those in which a router was not asked to route: AODVv2 is all that it has, and has no prefix there. */
export function unroutedFamilies({ aodvv2, olsrv2, families }: Config): Family[] {
  if (!aodvv2 || olsrv2) return [];
  return families.filter((family) => !aodvv2.prefixes.some((prefix) => familyOf(prefix) === family));
}

/** It only hands packets to the daemon, so for the oracle it is no route at all. */
export function isTrap({ nextHops }: TableRoute): boolean {
  return nextHops[0]?.interfaceName === TRAP_DEVICE;
}

export function isSourceRouted({ nextHops }: TableRoute): boolean {
  return nextHops[0]?.interfaceName === TUNNEL_NAME;
}
