// The whole verdict on a network at one moment: its ordinary routes, its source-specific ones, and each topology's.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { metricOn, type TopologySettings } from "../../daemon/protocols/multi-topology/config.js";
import { Willingness } from "../../daemon/protocols/olsrv2/parameters.js";
import { addressOf, type Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Link } from "../model/topology.js";
import { shortfall } from "./census.js";
import type { Fault } from "./fault.js";
import type { Observation, ObservedNode } from "./observation.js";
import { SourceSpecificOracle } from "./source-specific.js";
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
    if (this.topologies.size + this.whole.size === 0) return;
    for (const oracle of [...this.topologies.values(), ...this.whole.values()]) oracle.routeChanged(node, prefix, at);
  }
}

// The topologies of RFC 7722. The configs say only who should be in each; its tables are found through the kernels' rules.

/** The routers and links of one topology. A link costs what its receiver is set to say, if that is a fixed figure. */
function topologyOf(observation: Observation, dscp: number): Observation {
  const parts = new Map<string, TopologySettings>();
  const nodes = observation.nodes.map((node): ObservedNode => {
    const part = node.topologies?.find((topology) => topology.dscp.includes(dscp));
    if (!part) return { ...node, router: "stopped" };
    parts.set(node.plan.name, part);
    return { ...node, relays: part.willingness === undefined ? node.relays : part.willingness !== Willingness.NEVER };
  });
  const links = observation.links.flatMap((link): Link[] => {
    const [sent, heard] = [link.from, link.to].map(
      ({ node, name }) => parts.has(node) && metricOn(parts.get(node)!, name),
    );
    if (!sent || !heard) return [];
    const named =
      heard.type === "fixed" && link.from.addresses.map((one) => heard.neighbors[addressOf(one)]).find(Boolean);
    const cost = heard.type === "fixed" ? named || heard.value : heard.type === "hop-count" ? 1 : undefined;
    return [{ ...link, settings: { ...link.settings, cost } }];
  });
  return { ...observation, nodes, links };
}
