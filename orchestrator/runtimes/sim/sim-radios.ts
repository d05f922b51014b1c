// Radios in the simulator, and a simulated daemon's way to them.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import type { Address } from "../../../daemon/wire/address.js";
import { portName } from "../../medium/ports.js";
import type { PlannedInterface } from "../../model/topology.js";
import { Radios } from "../common/radios.js";
import type { TestbedEvents } from "../common/testbed.js";
import type { SimNode } from "./sim-node.js";
import { openSimOnLink, SimPlug } from "./sim-on-link.js";

export function simRadios(
  testbed: { virtualClock: Clock; node(name: string): SimNode },
  interfaces: readonly PlannedInterface[],
  events: TestbedEvents,
): Radios {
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
