// BRDP's border routers. No config announces their default routes, so these follow from the uplinks.
import { IPV6_DEFAULT } from "../../daemon/protocols/host/route-key.js";
import type { Config } from "../../daemon/router/config.js";
import { contains, type Prefix } from "../../daemon/wire/address.js";
import { addressesOf } from "./addresses.js";
import type { KernelView, ObservedNode, SourcedNetwork } from "./observation.js";

export function borderPrefix({ autoconf }: Config): Prefix | undefined {
  return autoconf?.method === "brdp" ? autoconf.prefix : undefined;
}

/** While its uplink works, a border router is the way out for its own prefix. */
export function borderNetworks({ autoconf }: Config, kernel: () => KernelView): SourcedNetwork[] {
  if (autoconf?.method !== "brdp" || autoconf.prefix === undefined) return [];
  const { prefix, uplink } = autoconf;
  const works = uplink === undefined || kernel().interfaces.some(({ name, up }) => name === uplink && up);
  return works ? [{ destination: IPV6_DEFAULT, from: prefix }] : [];
}

/** A router need not hear of every border router, but the one under which it holds an address must be reached. */
export function sendsFrom({ plan, kernel }: ObservedNode, prefix: Prefix): boolean {
  if (!plan.selfAddressed?.includes("ipv6")) return false;
  return addressesOf(kernel, "ipv6").some((address) => contains(prefix, address));
}
