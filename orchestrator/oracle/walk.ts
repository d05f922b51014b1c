// Follows a packet from kernel to kernel, as Linux would forward it. Each node's part is worked out once for a
// destination and a class of sources, so that all sources together cost about one lookup each.
import { entryOf, leastBy } from "../../daemon/protocols/common/collections.js";
import { type Address, contains } from "../../daemon/wire/address.js";
import type { FaultKind } from "../model/faults.js";
import { type Cause, type Decision, type FlowKey, formatRule, LOCAL_DELIVERY, NO_DSCP } from "./fib.js";
import { type Edge, type Graph, type MissingEdge, nextHopOf, type Vertex } from "./graph.js";
import { type InstalledRoute, KERNEL_PROTOCOL, sameEntry } from "./route-table.js";
import { chooseSource } from "./source-address.js";
import { isSourceRouted, isTrap } from "./tunnels.js";

/** Which packets are followed. With nothing set, they are each node's own, with no DSCP. */
export interface Traffic {
  dscp?: number;
  /** Only the tables that the DSCP selects count, and the node's own subnets. */
  alone?: boolean;
  /** The source address, whichever node sends. */
  source?: Address;
}

export interface Goal {
  /** The address that is followed. */
  probe: Address;
  /** `source` is the packet's. */
  endsAt(vertex: Vertex, source: Address | undefined): boolean;
  /** Whether the node must deliver it to itself. A network's packet has arrived when it reaches the gateway. */
  local: boolean;
  /** Why the node at which a packet has arrived could not answer to its source address, if the pairs do not show it. */
  whyUnanswerable?(origin: Vertex, source: Address, visit: Visit): string | undefined;
}

/** Where a walk goes wrong. */
export interface Failure {
  kind: FaultKind;
  at: Vertex;
  route?: InstalledRoute | undefined;
  /** The neighbour that the route names, if the address is anyone's. */
  toward?: Vertex | undefined;
  /** The rule that rejects the packet. */
  rule?: string;
  /** For a loop, if it was not made by the route's own installation. */
  cause?: Cause;
  /** What the kind alone does not say. */
  reason?: string;
}

/** A packet at one node. */
export interface Visit {
  at: Vertex;
  /** Of the first packet to come here. All that share the visit are routed alike. */
  flow: FlowKey;
  route: InstalledRoute | undefined;
  /** One for each next hop, or for each route where sockets differ. None, if it has arrived. */
  branches: Branch[];
  /** One that fails, or else the dearest. */
  taken: Branch | undefined;
  /** Whether any branch does, here or further on. */
  fails: boolean;
  cost: number;
  /** Of the longest branch. */
  hops: number;
  /** The share of packets that arrive, if they spread evenly over the branches. */
  delivery: number;
}

export type Branch =
  { route: InstalledRoute; edge: Edge; next: Visit; failure?: undefined } | { failure: Failure; next?: undefined };

const OWN = "lo";

const NO_BRANCHES: Branch[] = [];

export class Walks {
  /** Some node that was asked hands the packet to its daemon, to be given a source route. */
  sourceRouted = false;
  /** By the longest prefix that tells the source from others, and then by vertex. */
  private readonly classes: (Visit | undefined)[][] = [];
  /** For nodes that look at where a packet came in. */
  private readonly byIngress = new Map<string, Visit>();
  private readonly starts: (Visit | undefined)[];
  private unbound: FlowKey | undefined;
  private readonly loops = new Map<Visit, Failure>();

  constructor(
    private readonly graph: Graph,
    readonly goal: Goal,
    readonly traffic: Traffic = {},
  ) {
    this.starts = new Array<Visit | undefined>(graph.vertices.length);
  }

  /** The node's own packet. */
  from(origin: Vertex): Visit {
    return (this.starts[origin.index] ??= this.send(origin));
  }

  /** The source address of the node's own packet. */
  sourceOf(origin: Vertex): Address | undefined {
    return this.sourceBy(origin, this.decide(origin, this.flowOf(this.traffic.source, OWN))?.route);
  }

  /** The route that the node's own packet takes, without following it further. */
  routeAt(origin: Vertex): InstalledRoute | undefined {
    return this.decide(origin, this.flowOf(this.sourceOf(origin), OWN))?.route;
  }

  /** Up to where the packet arrives or is lost. A loop ends with the first visit that comes twice. */
  visitsFrom(origin: Vertex): Visit[] {
    const visits = new Set<Visit>();
    let visit: Visit | undefined = this.from(origin);
    for (; visit && !visits.has(visit); visit = visit.taken?.next) visits.add(visit);
    return visit ? [...visits, visit] : [...visits];
  }

  /** The nodes that the packet visits. A loop ends with the first that it visits twice. */
  pathFrom(origin: Vertex): Vertex[] {
    const visits = this.visitsFrom(origin);
    const path = visits.map(({ at }) => at);
    const end = visits.at(-1)!.taken?.next ? path.findIndex((at, index) => path.indexOf(at) < index) : -1;
    return end < 0 ? path : path.slice(0, end + 1);
  }

  failureOf(origin: Vertex): Failure | undefined {
    if (!this.from(origin).fails) return undefined;
    const visits = this.visitsFrom(origin);
    const last = visits.at(-1)!;
    return last.taken!.failure ?? entryOf(this.loops, last, () => blameLoop(visits.slice(visits.indexOf(last), -1)));
  }

  private flowOf(source: Address | undefined, iif: string): FlowKey {
    return { destination: this.goal.probe, source, iif, dscp: this.traffic.dscp };
  }

  /**
   * The first lookup has no source, and finds one. An unconnected socket sends by it, and a connected one looks again
   * with the source, so both must work. IPv6 goes on to the second lookup if the first finds nothing; IPv4 gives up.
   */
  private send(origin: Vertex): Visit {
    const unbound = (this.unbound ??= this.flowOf(this.traffic.source, OWN));
    if (!origin.selective) {
      // The source decides nothing here, and need be known beforehand only if it does further on.
      const sorts = this.graph.sourcePrefixes.length > 0;
      const flow = sorts ? this.flowOf(this.sourceOf(origin), OWN) : unbound;
      if (this.goal.endsAt(origin, flow.source)) return arrival(origin, flow);
      const visit = this.visit(origin, flow);
      return this.checked(visit, this.sourceBy(origin, visit.route));
    }
    const first = this.decide(origin, unbound);
    const bound = this.flowOf(this.sourceBy(origin, first?.route), OWN);
    if (this.goal.endsAt(origin, bound.source)) return arrival(origin, bound);
    const second = this.decide(origin, bound);
    const counts =
      first?.route?.type === "unicast" ? !sameEntry(first.route, second?.route) : this.graph.family === "ipv4";
    const branches = (counts ? [second, first] : [second]).flatMap((one) => this.branchesOf(origin, bound, one));
    return this.checked(settle(underWay(origin, bound, second?.route), branches), bound.source);
  }

  private sourceBy(origin: Vertex, route: InstalledRoute | undefined): Address | undefined {
    const hop = route?.type === "unicast" ? route.nextHops[0] : undefined;
    const named = this.traffic.source ?? (hop && route!.source) ?? origin.soleSource;
    return named ?? chooseSource(origin.node.kernel.interfaces, hop, this.goal.probe);
  }

  /** What depends on the origin, and so is not part of the visits that it shares with others. */
  private checked(visit: Visit, source: Address | undefined): Visit {
    const { at, route } = visit;
    if (visit.fails) return visit;
    const toward = visit.taken!.next!.at;
    for (const branch of visit.branches) {
      if (!branch.next) continue;
      const limit = branch.route.hopLimit ?? branch.edge.hopLimit;
      const hops = 1 + branch.next.hops;
      if (hops <= limit) continue;
      const reason = `the path has ${hops} hops, and ${at.name} sends with a hop limit (TTL) of ${limit}`;
      const failure: Failure = { kind: "hop-limit", at, route: branch.route, toward: branch.next.at, reason };
      return refusedAtEnd(visit, failure, limit, branch);
    }
    // IPv4 takes a packet from one of its own addresses for a forgery, so it cannot even pass through again.
    if (at.selective && this.graph.family === "ipv4" && comesBack(visit, at, new Set()))
      return refusedAtEnd(visit, { kind: "loop", at, route, toward });
    // A node with no routable address only relays, and has no choice.
    if (source === undefined || at.addresses.length === 0) return visit;
    const reason = this.goal.whyUnanswerable?.(at, source, visit);
    return reason === undefined ? visit : refusedAtEnd(visit, { kind: "unroutable-source", at, route, toward, reason });
  }

  private visit(at: Vertex, flow: FlowKey): Visit {
    const { source, iif } = flow;
    const sourceClass = source === undefined ? -1 : classOfSource(this.graph, source);
    const key = at.selective ? `${at.index} ${iif} ${sourceClass}` : undefined;
    const visits = (this.classes[sourceClass + 1] ??= new Array<Visit | undefined>(this.graph.vertices.length));
    const known = key === undefined ? visits[at.index] : this.byIngress.get(key);
    if (known) return known;
    const ends = this.goal.endsAt(at, source);
    const decision = this.decide(at, flow, ends && at.addresses.includes(flow.destination));
    const arrives = ends && (!this.goal.local || decision?.route === LOCAL_DELIVERY);
    const visit = arrives ? arrival(at, flow) : underWay(at, flow, decision?.route);
    if (key === undefined) visits[at.index] = visit;
    else this.byIngress.set(key, visit);
    return arrives ? visit : settle(visit, this.branchesOf(at, flow, decision));
  }

  private decide({ node: { kernel } }: Vertex, flow: FlowKey, isLocal = false): Decision | undefined {
    let decision = kernel.fib.lookUp(flow, isLocal);
    // Where a daemon sends what enters its tunnel cannot be seen, so the route that it falls back on is judged.
    if (decision?.route && isSourceRouted(decision.route)) {
      this.sourceRouted = true;
      decision = kernel.fib.lookUp({ ...flow, dscp: NO_DSCP }, isLocal);
    }
    const route = decision?.route;
    if (route && isTrap(route)) return undefined;
    const outside = this.traffic.alone && decision?.rule.dscp === undefined && route?.protocol !== KERNEL_PROTOCOL;
    return outside ? undefined : decision;
  }

  private branchesOf(at: Vertex, flow: FlowKey, decision: Decision | undefined): Branch[] {
    if (!decision) return [{ failure: { kind: "no-route", at } }];
    const { route, rule } = decision;
    if (!route) return [{ failure: { kind: "black-hole", at, rule: formatRule(rule) } }];
    if (route.type !== "unicast" || route.nextHops.length === 0)
      return [{ failure: { kind: "black-hole", at, route } }];
    // A list that is grown from nothing would take room for many.
    let branches: Branch[] = NO_BRANCHES;
    for (const { gateway = flow.destination, interfaceName } of route.nextHops) {
      const edge = nextHopOf(this.graph, at, interfaceName, gateway);
      const branch = "kind" in edge ? { failure: failureOver(edge, at, route) } : this.cross(edge, route, flow);
      branches = branches === NO_BRANCHES ? [branch] : [...branches, branch];
      if ("kind" in edge || !edge.to.selective || this.graph.family === "ipv6") continue;
      // Each interface that hears an ARP request answers it, so the packet may come in at any.
      for (const twin of at.out) {
        if (twin !== edge && twin.to === edge.to && twin.interfaceName === interfaceName && twin.reach)
          branches.push(this.cross(twin, route, flow));
      }
    }
    return branches;
  }

  private cross(edge: Edge, route: InstalledRoute, flow: FlowKey): Branch {
    const { from: at, to: toward, downAt, receiver } = edge;
    if (!edge.reach)
      return { failure: { kind: "one-way-link", at, route, toward, reason: `${at.name} cannot hear ${toward.name}` } };
    if (downAt || !toward.alive) {
      const reason = downAt ? `the interface of ${downAt.name} is down` : `the router of ${toward.name} is not running`;
      return { failure: { kind: "dead-link", at, route, toward, reason } };
    }
    const onward = flow.iif === receiver.name ? flow : this.flowOf(flow.source, receiver.name);
    if (receiver.forwards[this.graph.family] || this.goal.endsAt(toward, flow.source))
      return { route, edge, next: this.visit(toward, onward) };
    const taken: Branch = {
      failure: { kind: "black-hole", at: toward, reason: `${toward.name} has forwarding switched off` },
    };
    return { route, edge, next: { ...underWay(toward, onward, undefined), branches: [taken], taken } };
  }
}

function failureOver({ kind, toward, reason }: MissingEdge, at: Vertex, route: InstalledRoute): Failure {
  return { kind, at, route, toward, reason };
}

function classOfSource({ sourcePrefixes }: Graph, source: Address): number {
  return sourcePrefixes.findIndex((prefix) => contains(prefix, source));
}

function settle(visit: Visit, branches: Branch[]): Visit {
  let highestCost = -1;
  for (const branch of branches) {
    const { next } = branch;
    const cost = !next || next.fails ? Infinity : branch.edge.cost + next.cost;
    if (cost > highestCost) {
      visit.taken = branch;
      highestCost = cost;
    }
    if (!next) continue;
    visit.hops = Math.max(visit.hops, 1 + next.hops);
    visit.delivery += (branch.edge.delivery * next.delivery) / branches.length;
  }
  visit.branches = branches;
  visit.cost = highestCost;
  visit.fails = highestCost === Infinity;
  return visit;
}

function arrival(at: Vertex, flow: FlowKey): Visit {
  return {
    at,
    flow,
    route: undefined,
    branches: NO_BRANCHES,
    taken: undefined,
    fails: false,
    cost: 0,
    hops: 0,
    delivery: 1,
  };
}

/** It counts as failed until it is worked out, so that whatever comes back to it fails. */
function underWay(at: Vertex, flow: FlowKey, route: InstalledRoute | undefined): Visit {
  return {
    at,
    flow,
    route,
    branches: NO_BRANCHES,
    taken: undefined,
    fails: true,
    cost: Infinity,
    hops: 0,
    delivery: 0,
  };
}

/** A copy of the packet's longest way, which fails where it ends, or after so many hops. */
function refusedAtEnd(visit: Visit, failure: Failure, hops = Infinity, first?: Branch): Visit {
  const branch = hops > 0 ? (first ?? visit.branches.find(({ next }) => next?.hops === visit.hops - 1)) : undefined;
  const taken = branch?.next ? { ...branch, next: refusedAtEnd(branch.next, failure, hops - 1) } : { failure };
  return { ...visit, taken, fails: true, cost: Infinity, delivery: 0 };
}

export function endOf(visit: Visit): Vertex {
  return visit.taken?.next ? endOf(visit.taken.next) : visit.at;
}

function comesBack({ branches }: Visit, origin: Vertex, seen: Set<Visit>): boolean {
  return branches.some(
    ({ next }) => next && !seen.has(next) && (next.at === origin || comesBack(next, origin, seen.add(next))),
  );
}

/** The last change closed the loop. Names settle a tie, so that the order of the nodes does not. */
function blameLoop(cycle: readonly Visit[]): Failure {
  const changes = cycle.map((visit) => ({ visit, cause: visit.at.node.kernel.fib.lastChangeFor(visit.flow) }));
  const { visit, cause } = leastBy(
    changes,
    (a, b) => b.cause.at - a.cause.at || (a.visit.at.name < b.visit.at.name ? -1 : 1),
  )!;
  const { at, route, taken } = visit;
  return { kind: "loop", at, route, toward: taken!.next!.at, ...(cause.change !== undefined && { cause }) };
}
