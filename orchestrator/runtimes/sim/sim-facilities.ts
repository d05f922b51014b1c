// Where each facility of a simulated router comes from.
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import type { Address } from "../../../daemon/wire/address.js";
import { openSimAddresses } from "./sim-addresses.js";
import { openSimForwardingWatch } from "./sim-forwarding-watch.js";
import type { SimFacilities, SimHost } from "./sim-host.js";
import { openSimKernelRoutes } from "./sim-kernel-routes.js";
import { openSimOnLink } from "./sim-on-link.js";
import { openSimPackets } from "./sim-packets.js";
import { openSimSteering } from "./sim-steering.js";

export const SIM_FACILITIES: SimFacilities = {
  addresses: openSimAddresses,
  kernelRoutes: openSimKernelRoutes,
  onLink: openHostOnLink,
  packets: openSimPackets,
  forwardingWatch: openSimForwardingWatch,
  steering: openSimSteering,
};

/** The neighbour table holds what the daemon has solicited. */
export function openHostOnLink({ clock, machine: { stack } }: SimHost): OpenFacility<"onLink"> {
  const tables = new Map<string, Map<Address, Mac>>();
  return openSimOnLink(clock, stack.plugs, {
    neighbors: (name) => new Map(tables.get(name)),
    solicit(name, address) {
      const mac = stack.macOf(name, address);
      if (mac !== undefined) tables.set(name, new Map(tables.get(name)).set(address, mac));
    },
  });
}
