// Judges one kind of traffic in every family of the network.
import { type Address, FAMILIES, familyOf, type Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { FamilyOracle } from "./family-oracle.js";
import type { Fault } from "./fault.js";
import type { Observation } from "./observation.js";
import type { Traffic } from "./walk.js";

export class TrafficOracle {
  readonly families: FamilyOracle[];

  constructor(
    readonly observation: Observation,
    readonly traffic: Traffic = {},
  ) {
    const present = FAMILIES.filter((family) => observation.nodes.some(({ plan }) => plan.families.includes(family)));
    this.families = present.map((family) => new FamilyOracle(observation, family, traffic));
  }

  /** None means converged. */
  *faults(): Iterable<Fault> {
    for (const oracle of this.families) yield* oracle.faults();
  }

  routeChanged(node: string, prefix: Prefix, at: Millis): void {
    const family = familyOf(prefix);
    for (const oracle of this.families) if (oracle.family === family) oracle.routeChanged(node, prefix, at);
  }

  /** Does the work of `converged` in small parts, up to the first fault. What has been found sound is remembered. */
  *checkAhead(): Generator<void, void> {
    for (const oracle of this.families) {
      for (const fault of oracle.check()) {
        if (fault) return;
        yield;
      }
    }
  }

  /** The address itself, or the attached network whose fate it shares. */
  destinationOf(address: Address): Prefix {
    const oracle = this.families.find(({ family }) => family === familyOf(address));
    return (oracle?.destinations.get(address) ?? oracle?.networkAround(address))?.prefix ?? address;
  }

  converged(): boolean {
    return this.faults()[Symbol.iterator]().next().done === true;
  }
}
