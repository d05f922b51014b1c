// The Addresses facility of a simulated router.
import { type PlacedAddress, placeKey } from "../../../daemon/protocols/host/addresses.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Timer } from "../../../daemon/protocols/host/context.js";
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { addressOf, contains, familyOf } from "../../../daemon/wire/address.js";
import type { SimHost } from "./sim-host.js";
import type { SimKernel } from "./sim-kernel.js";

/** The timers that end addresses' lifetimes. They are the kernel's, and so outlive a daemon. */
const expiries = new WeakMap<SimKernel, Map<string, Timer>>();

export function openSimAddresses(host: SimHost): OpenFacility<"addresses"> {
  const { kernel, clock, stack } = host.machine;
  const timers = entryOf(expiries, kernel, () => new Map<string, Timer>());
  const devices = (): typeof kernel.interfaces =>
    kernel.interfaces.filter(({ name }) => host.config.interfaces.has(name));
  const find = ({ interfaceName, address }: PlacedAddress): { assigned: boolean } | undefined =>
    kernel.addressesOn(interfaceName).find((own) => addressOf(own.address) === addressOf(address));

  function remove(placed: PlacedAddress): undefined {
    if (find(placed)?.assigned) kernel.changeAddress(placed.interfaceName, "remove", placed.address);
  }

  return {
    devices,
    list: (family) =>
      devices().flatMap(({ name }) =>
        kernel
          .addressesOn(name)
          .filter(({ address }) => familyOf(address) === family)
          .map(({ address, assigned }) => ({ interfaceName: name, address, ours: assigned })),
      ),
    put(placed, { deprecated, lifetime }) {
      if (find(placed)?.assigned === false) return `${placed.interfaceName} already has ${placed.address}`;
      kernel.assignAddress(placed.interfaceName, placed.address, deprecated);
      timers.get(placeKey(placed))?.cancel();
      if (lifetime < Infinity)
        timers.set(
          placeKey(placed),
          clock.after(lifetime, () => remove(placed)),
        );
      return undefined;
    },
    remove,
    setUnreachable(prefixes) {
      const { table: id, protocol, metric } = host.config.kernel;
      const table = kernel.fib.table(id);
      const form = { type: "unreachable", protocol, metric: metric + 1, nextHops: [] };
      const others = table.all().filter((route) => route.type !== form.type || route.metric !== form.metric);
      table.replaceAll([...others, ...prefixes.map((destination) => ({ ...form, destination }))]);
      return undefined;
    },
    confine(prefix, interfaceNames) {
      stack.refuses = (name, { destination }) => !interfaceNames.includes(name) && contains(prefix, destination);
      return undefined;
    },
    hearOwnSources() {
      // The simulator does not look at where a routing message comes from.
    },
    close: () => void (stack.refuses = undefined),
  };
}
