// Judges each topology of RFC 7722. The configs say only who should be in it; the tables are found through the kernels'
// rules. The ordinary oracle does the judging, on the network as packets of one DSCP see it.
import { entryOf } from "../../daemon/protocols/core/collections.js";
import { metricOn, type TopologySettings } from "../../daemon/protocols/multi-topology/settings.js";
import { Willingness } from "../../daemon/protocols/olsrv2/willingness.js";
import { addressOf, FAMILIES, familyOf, type Prefix } from "../../daemon/wire/address.js";
import type { Link } from "../scenario/topology.js";
import type { KernelView, Observation, ObservedNode } from "./observation.js";
import { type Fault, Oracle } from "./oracle.js";
import { selectedTable } from "./policy.js";
import { type InstalledRoute, KERNEL_PROTOCOL, RouteTable } from "./route-table.js";
import { SourceSpecificOracle } from "./source-specific.js";

/** A kernel's tables as one, for packets of a DSCP. If `alone`, the main table gives only the node's own subnets. */
class SelectedRoutes extends RouteTable {
  constructor(
    private readonly kernel: KernelView,
    private readonly dscp: number,
    private readonly alone: boolean,
  ) {
    super();
  }

  override lookUp(...query: Parameters<RouteTable["lookUp"]>): InstalledRoute | undefined {
    const route = this.tableFor(query[0])?.lookUp(...query);
    if (route && decides(route)) return route;
    const main = this.kernel.routes.lookUp(...query);
    return !this.alone || main?.protocol === KERNEL_PROTOCOL ? main : undefined;
  }

  override routesTo(destination: Prefix): readonly InstalledRoute[] {
    const own = this.tableFor(destination)?.routesTo(destination).filter(decides) ?? [];
    return this.alone ? own : [...own, ...this.kernel.routes.routesTo(destination)];
  }

  /** Stale routes are looked for in each table once, so not in the two together. */
  override *best(): Iterable<InstalledRoute> {
    const { policy } = this.kernel;
    for (const family of this.alone && policy ? FAMILIES : []) {
      for (const route of selectedTable(policy!, family, this.dscp, true)?.best() ?? [])
        if (familyOf(route.destination) === family && decides(route)) yield route;
    }
  }

  private tableFor(prefix: Prefix): RouteTable | undefined {
    return this.kernel.policy && selectedTable(this.kernel.policy, familyOf(prefix), this.dscp, true);
  }
}

/** Where a daemon sends what is routed into its tunnel cannot be seen, so the route that it falls back on is judged. */
function decides({ type, nextHops }: InstalledRoute): boolean {
  return type !== "throw" && !(type === "unicast" && nextHops.every(({ gateway }) => gateway === undefined));
}

function seenWith(node: ObservedNode, dscp: number, alone: boolean): ObservedNode {
  const { kernel } = node;
  return { ...node, kernel: { interfaces: kernel.interfaces, routes: new SelectedRoutes(kernel, dscp, alone) } };
}

/** The routers and links of one topology. A link costs what its receiver is set to say, if that is a fixed figure. */
function topologyOf(observation: Observation, dscp: number): Observation {
  const parts = new Map<string, TopologySettings>();
  const nodes = observation.nodes.map((node): ObservedNode => {
    const part = node.topologies?.find((topology) => topology.dscp.includes(dscp));
    if (!part) return { ...seenWith(node, dscp, true), router: "stopped" };
    parts.set(node.plan.name, part);
    const relays = part.willingness === undefined ? node.relays : part.willingness !== Willingness.NEVER;
    return { ...seenWith(node, dscp, true), relays };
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

/** It must be made anew when a rule changes, or a table other than the main one. */
export class SteeredOracle extends Oracle {
  /** Of each topology by itself, by a DSCP that selects it. */
  readonly topologies = new Map<number, Oracle>();
  private readonly whole = new Map<number, Oracle>();
  private readonly sourceSpecific: SourceSpecificOracle | undefined;

  constructor(private readonly seen: Observation) {
    super(seen);
    const ipv6 = this.families.find(({ family }) => family === "ipv6");
    this.sourceSpecific = ipv6 && new SourceSpecificOracle(seen, ipv6);
    for (const dscp of new Set(seen.nodes.flatMap(({ topologies = [] }) => topologies.flatMap((one) => one.dscp))))
      this.topologies.set(dscp, new Oracle(topologyOf(seen, dscp)));
  }

  /** Of the whole network, in which a packet goes by a topology where it can and by the main table elsewhere. */
  withDscp(dscp: number | undefined): Oracle {
    if (dscp === undefined) return this;
    const { seen } = this;
    const make = (): Oracle => new Oracle({ ...seen, nodes: seen.nodes.map((node) => seenWith(node, dscp, false)) });
    return entryOf(this.whole, dscp, make);
  }

  /** A fault of the main tables would come again for each source and DSCP, so those are looked at only once it has gone. */
  override *faults(): Iterable<Fault> {
    let sound = true;
    for (const fault of super.faults()) {
      sound = false;
      yield fault;
    }
    if (sound && this.sourceSpecific) yield* this.sourceSpecific.faults();
    for (const [dscp, topology] of sound ? this.topologies : []) {
      const [oracle, label] = topology.converged()
        ? [this.withDscp(dscp), `with DSCP ${dscp}`]
        : [topology, `in the topology of DSCP ${dscp}`];
      for (const fault of oracle.faults()) yield { ...fault, destination: `${fault.destination} ${label}` };
    }
  }

  override routeChanged(node: string, prefix: Prefix): void {
    super.routeChanged(node, prefix);
    for (const oracle of [...this.topologies.values(), ...this.whole.values()]) oracle.routeChanged(node, prefix);
  }
}
