// One of a node's tables as redistribution sees it: for the simulator, and for the oracle to know what to expect.
import type { SystemRoute } from "../../daemon/protocols/core/kernel-routes.js";
import { selectNetworks } from "../../daemon/protocols/redistribution/selection.js";
import { RT_TABLE } from "../../daemon/router/config-schema.js";
import type { Config } from "../../daemon/router/config.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { KernelView } from "./observation.js";

export function foreignRoutes({ routes, interfaces }: KernelView, table: number, { kernel }: Config): SystemRoute[] {
  const working = new Set(interfaces.filter(({ up }) => up).map(({ name }) => name));
  return routes
    .all()
    .filter(({ protocol }) => protocol !== kernel.protocol)
    .map(({ destination, protocol, type, nextHops }) => {
      const usable = nextHops.map(({ interfaceName }) => interfaceName).filter((name) => working.has(name));
      return { destination, table, protocol, type, interfaces: usable };
    });
}

/** The lab watches the main table alone. */
export function redistributedPrefixes(kernel: KernelView, config: Config): Prefix[] {
  const networks = selectNetworks(config.redistribute ?? [], foreignRoutes(kernel, RT_TABLE.main, config));
  return networks.map(({ prefix }) => prefix);
}
