// A node's tables as redistribution sees it: for the simulator, and for the oracle to know what to expect.
import type { SystemRoute } from "../../daemon/protocols/host/kernel-routes.js";
import { selectNetworks } from "../../daemon/protocols/redistribution/redistribution.js";
import type { Config } from "../../daemon/router/config.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { LiveKernel } from "./observation.js";

export function foreignRoutes({ fib, interfaces }: LiveKernel, { kernel }: Config): SystemRoute[] {
  const working = new Set(interfaces.filter(({ up }) => up).map(({ name }) => name));
  return [...fib.tables()].flatMap(({ id, from, table }) =>
    (from === undefined ? table.all() : [])
      .filter(({ protocol }) => protocol !== kernel.protocol)
      .map(({ destination, protocol, type, nextHops }) => {
        const usable = nextHops.map(({ interfaceName }) => interfaceName).filter((name) => working.has(name));
        return { destination, table: id, protocol, type, interfaces: usable };
      }),
  );
}

export function redistributedPrefixes(kernel: LiveKernel, config: Config): Prefix[] {
  return selectNetworks(config.redistribute ?? [], foreignRoutes(kernel, config)).map(({ prefix }) => prefix);
}
