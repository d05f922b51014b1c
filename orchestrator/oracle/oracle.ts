// The whole verdict on a network at one moment: its ordinary routes, its source-specific ones, and each topology's.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { shortfall } from "./census.js";
import type { Fault } from "./fault.js";
import type { Observation } from "./observation.js";
import { SourceSpecificOracle } from "./source-specific.js";
import { topologyOf } from "./topologies.js";
import { TrafficOracle } from "./traffic-oracle.js";

export class Oracle extends TrafficOracle {
  /** Of each topology by itself, by a DSCP that selects it. */
  readonly topologies = new Map<number, TrafficOracle>();
  private readonly whole = new Map<number, TrafficOracle>();
  private readonly sourceSpecific: SourceSpecificOracle | undefined;

  constructor(observation: Observation) {
    super(observation);
    const ipv6 = this.families.find(({ family }) => family === "ipv6");
    this.sourceSpecific = ipv6 && new SourceSpecificOracle(observation, ipv6);
    const selecting = observation.nodes.flatMap(({ topologies = [] }) => topologies.flatMap((one) => one.dscp));
    for (const dscp of new Set(selecting))
      this.topologies.set(dscp, new TrafficOracle(topologyOf(observation, dscp), { dscp, alone: true }));
  }

  /** Of the whole network, in which a packet goes by a topology where it can and by the main table elsewhere. */
  withDscp(dscp: number | undefined): TrafficOracle {
    return dscp === undefined ? this : entryOf(this.whole, dscp, () => new TrafficOracle(this.observation, { dscp }));
  }

  /** A fault of the ordinary routes would come again for each source and DSCP, so those wait until it has gone. */
  override *faults(): Iterable<Fault> {
    let sound = true;
    for (const fault of super.faults()) {
      sound = false;
      yield fault;
    }
    if (!sound) return;
    yield* shortfall(this);
    if (this.sourceSpecific) yield* this.sourceSpecific.faults();
    for (const [dscp, topology] of this.topologies) {
      const [oracle, label] = topology.converged()
        ? [this.withDscp(dscp), `with DSCP ${dscp}`]
        : [topology, `in the topology of DSCP ${dscp}`];
      for (const fault of oracle.faults()) yield { ...fault, destination: `${fault.destination} ${label}` };
    }
  }

  override routeChanged(node: string, prefix: Prefix, at: Millis): void {
    super.routeChanged(node, prefix, at);
    for (const oracle of [...this.topologies.values(), ...this.whole.values()]) oracle.routeChanged(node, prefix, at);
  }
}
