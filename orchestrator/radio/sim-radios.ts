// Radios in the simulator, and a simulated daemon's way to them.
import type { OpenFacility } from "../../daemon/protocols/host/facilities.js";
import type { Mac } from "../../daemon/protocols/host/packets.js";
import type { Address } from "../../daemon/wire/address.js";
import { portName } from "../medium/ports.js";
import type { SimHost } from "../runtimes/sim/sim-host.js";
import { openSimOnLink, SimPlug } from "../runtimes/sim/sim-on-link.js";
import type { SimTestbed } from "../runtimes/sim/sim-testbed.js";
import type { TestbedEvents } from "../runtimes/testbed.js";
import type { PlannedInterface } from "../scenario/topology.js";
import { Radios } from "./radios.js";

export function simRadios(testbed: SimTestbed, interfaces: readonly PlannedInterface[], events: TestbedEvents): Radios {
  const plugs = new Map<string, SimPlug>();
  const noTable = { neighbors: () => new Map<Address, Mac>(), solicit: () => undefined };
  const onLink = openSimOnLink(testbed.virtualClock, plugs, noTable);
  const radios = new Radios(testbed, testbed.virtualClock, onLink, (message) => events.warn(message));
  for (const own of interfaces) {
    const { via, router, modem } = own.modem!;
    const [near, far] = SimPlug.cable(router.addresses, modem.addresses);
    testbed.node(own.node).stack.plugs.set(via, near);
    plugs.set(portName(own), far);
    radios.switchOn(own);
  }
  return radios;
}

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
