// Which interfaces and addresses each router should have: the scenario's, as its steps have changed them. The kernel
// does not say who changed one, so what changes on a node while a step acts on it counts as that step's doing.
import { type Address, addressOf, familyOf, isRoutable } from "../../../daemon/wire/address.js";
import type { PlannedNode } from "../../model/topology.js";
import type { ConfiguredInterface, ObservedInterface } from "../../oracle/observation.js";

/** Programs that configure no interface, and are often run for long. */
const OBSERVERS =
  /(^|\/)(ping6?|iperf3?|sleep|tracepath|traceroute6?|mtr|tcpdump|tshark|curl|wget|nc|manetctl|nft|tc)$/;

export function mayConfigure([program = ""]: readonly string[]): boolean {
  return !OBSERVERS.test(program);
}

interface State {
  up: boolean;
  addresses: Address[];
}

export class ConfiguredInterfaces {
  /** How many steps are acting on the node. */
  actors = 0;
  private readonly wanted = new Map<string, State>();
  private readonly seen = new Map<string, State>();

  constructor(private readonly plan: PlannedNode) {
    for (const { name, addresses } of plan.interfaces) {
      const state = { up: true, addresses: this.watched(addresses.map(addressOf)) };
      this.wanted.set(name, state);
      this.seen.set(name, state);
    }
  }

  /** An address that the kernel has not yet let into use is not asked for. */
  list(observed: readonly ObservedInterface[]): ConfiguredInterface[] {
    const tentative = observed.flatMap((own) => own.tentative ?? []);
    return [...this.wanted].flatMap(([name, { up, addresses }]) =>
      up ? { name, addresses: addresses.filter((address) => !tentative.includes(address)) } : [],
    );
  }

  follow(observed: readonly ObservedInterface[]): void {
    for (const [name, before] of this.seen) {
      const {
        up = false,
        addresses = [],
        tentative = [],
        expiring = [],
      } = observed.find((own) => own.name === name) ?? {};
      const now = {
        up,
        addresses: this.watched([...addresses, ...tentative].filter((one) => !expiring.includes(one))),
      };
      this.seen.set(name, now);
      if (this.actors === 0) continue;
      const wanted = this.wanted.get(name)!;
      const lostEarlier = wanted.addresses.filter((one) => !before.addresses.includes(one));
      const kept = now.addresses.filter((one) => wanted.addresses.includes(one) || !before.addresses.includes(one));
      this.wanted.set(name, {
        up: up === before.up ? wanted.up : up,
        addresses: [...new Set([...lostEarlier, ...kept])],
      });
    }
  }

  /** A router that finds its own addresses may give them up. */
  private watched(addresses: readonly Address[]): Address[] {
    return addresses.filter((address) => isRoutable(address) && !this.plan.selfAddressed?.includes(familyOf(address)));
  }
}
