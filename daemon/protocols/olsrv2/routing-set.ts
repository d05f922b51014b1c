// The Routing Set (RFC 7181 §17.7 and §19): its routes, the shortest paths that give them, and the SPF delay.
import TinyQueue from "tinyqueue";
import {
  addressOf,
  comparePrefixes,
  familyOf,
  isAddress,
  isLinkLocal,
  isRoutable,
  networkOf,
} from "../../wire/address.js";
import type { Address, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { leastBy, sameMembers } from "../common/collections.js";
import { allowsPrefix } from "../common/prefix-filter.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { Clock, Route } from "../host/context.js";
import { isSourceSpecific, type RouteKey, targetOf } from "../host/route-key.js";
import type { Link } from "../nhdp/tuples.js";
import type { LocalRouter } from "./local-router.js";
import type { NeighborStates, Peer } from "./neighbor-state.js";
import { Willingness } from "./parameters.js";
import type { Topology } from "./topology.js";

// From the information bases to routes that a kernel can take (RFC 7181 §19.1 and Appendix C.1).

export interface RoutingTuple extends Route, Cost {}

type Hop = Omit<Route, "destination" | "from">;

export function routingSet(
  peers: readonly Peer[],
  states: NeighborStates,
  topology: Topology,
  local: LocalRouter,
  /** Is given the originator addresses that a path leads to. */
  routers?: Set<Address>,
): RoutingTuple[] {
  const neighbors = peers.toSorted(byPreference).map((peer) => adjacency(peer, states));
  const hosts: RoutingTuple[] = [];
  const networks = new Map<RouteKey, RoutingTuple>();
  const { accept } = local;
  // A refused gateway is passed over here, so that the next best takes its place.
  const admits =
    accept && ((key: RouteKey, gateway: Address) => allowsPrefix(accept, targetOf(key).destination, gateway));
  shortestPaths({ neighbors, remote: topology.routers, admits }).forEach(
    ({ firstHop, metric, hops, stage, last }, prefix) => {
      if (stage === Stage.ROUTERS) routers?.add(prefix);
      if (isSourceSpecific(prefix)) return;
      const whole = isAddress(prefix);
      // A peer may write a network with its host bits set, which the kernel would refuse.
      const destination = whole ? prefix : networkOf(prefix);
      if (!isRoutable(destination) || local.fullyOwns(destination)) return;
      const { nextHop, interfaceName } = firstHop;
      const route: RoutingTuple = { destination, nextHop, interfaceName, metric, hops };
      if (admits && stage === Stage.NETWORKS) route.originator = last;
      if (whole) hosts.push(route);
      else if (metric < (networks.get(destination)?.metric ?? Infinity)) networks.set(destination, route);
    },
  );
  const sourced = topology.hasSourceSpecific() ? sourceSpecificRoutes(neighbors, topology, admits) : [];
  return hosts.concat([...networks.values()], sourced);
}

/** Only through routers that have such routes themselves: any other would send the packet astray, or back. */
function sourceSpecificRoutes(
  neighbors: readonly Adjacency<Hop>[],
  topology: Topology,
  admits: TopologyGraph<Hop>["admits"],
): RoutingTuple[] {
  const remote = new Map([...topology.routers].filter(([, { routesBySource }]) => routesBySource));
  return [...shortestPaths({ neighbors, remote, admits })].flatMap(([key, { firstHop, metric, hops, last }]) => {
    const target = targetOf(key);
    return target.from !== undefined && isRoutable(target.destination)
      ? [{ ...target, ...firstHop, metric, hops, ...(admits && { originator: last }) }]
      : [];
  });
}

/** The address comes last, so that equal paths do not depend on the order in which neighbours appeared. */
function byPreference(a: Peer, b: Peer): number {
  return (
    b.state.willingness.routing - a.state.willingness.routing ||
    Number(b.state.routingSelector) - Number(a.state.routingSelector) ||
    comparePrefixes(a.originator, b.originator)
  );
}

function adjacency({ neighbor, originator, links, outMetric, state }: Peer, states: NeighborStates): Adjacency<Hop> {
  const best = links.filter((link) => link.outMetric === outMetric).map(({ link }) => link);
  const twoHops: Adjacency<Hop>["twoHops"] = {
    forEach(offer) {
      for (const { link } of state.willingness.routing === Willingness.NEVER ? [] : links) {
        link.twoHops.forEach((twoHop, address) => {
          const metric = states.ofTwoHop(twoHop).outMetric;
          if (metric !== undefined) offer({ metric, hops: 1 }, address);
        });
      }
    },
  };
  const hopTo = (wanted: Prefix): Hop => {
    const link = best.find(({ addresses }) => addresses.includes(wanted)) ?? best[0]!;
    // IPv6 next hops are link-local by custom (RFC 4861 §8), and those survive renumbering.
    const linkLocal = familyOf(wanted) === "ipv6" ? link.addresses.filter(isLinkLocal) : [];
    const choices = linkLocal.length > 0 ? linkLocal : link.addresses;
    const nextHop = choices.includes(wanted) ? wanted : leastBy(choices, comparePrefixes)!;
    return { nextHop: addressOf(nextHop), interfaceName: link.interfaceName };
  };
  return { originator, addresses: neighbor.addresses, metric: outMetric, hopTo, twoHops };
}

// The Routing Set as a function of the Network Topology Graph (RFC 7181 §19 and Appendix C). It runs over every edge
// after every change, often without the optimising compiler, so it makes no object for a path that loses.

export interface Cost {
  metric: number;
  hops: number;
}

/** No stage replaces what an earlier one found. */
const Stage = { ROUTERS: 0, ADDRESSES: 1, NETWORKS: 2, TWO_HOPS: 3 } as const;

export interface Path<Hop> extends Cost {
  destination: Prefix;
  firstHop: Hop;
  /** The first hop's place in the order of preference, which settles ties. */
  rank: number;
  stage: number;
  /** The router before the destination, unless that is this one. */
  last: Address | undefined;
}

type Edges = ReadonlyMap<Prefix, Cost>;

export interface Adjacency<Hop> {
  originator: Address;
  addresses: readonly Prefix[];
  metric: number;
  /** The link and address by which to reach this neighbour, given which of its addresses is wanted. */
  hopTo(address: Prefix): Hop;
  twoHops: { forEach(offer: (edge: Cost, address: Prefix) => void): void };
}

interface Advertised {
  routers: Edges;
  addresses: Edges;
  networks: Edges;
}

export interface TopologyGraph<Hop> {
  /** Most preferred first. */
  neighbors: readonly Adjacency<Hop>[];
  remote: ReadonlyMap<Address, Advertised>;
  admits?(this: void, network: RouteKey, gateway: Address): boolean;
}

function comparePaths<Hop>(a: Path<Hop>, b: Path<Hop>): number {
  return a.metric - b.metric || a.hops - b.hops || a.rank - b.rank;
}

function shortestPaths<Hop>({ neighbors, remote, admits }: TopologyGraph<Hop>): Map<Prefix, Path<Hop>> {
  const paths = new Map<Prefix, Path<Hop>>();
  const queue = new TinyQueue<Path<Hop>>([], comparePaths);
  let stage: number = Stage.ROUTERS;
  let from: Omit<Path<Hop>, "destination" | "stage" | "last"> & { destination?: Prefix };

  /** Tries `from`, and then the edge. */
  const offer = (edge: Cost, destination: Prefix): void => {
    const known = paths.get(destination);
    if (known !== undefined && known.stage < stage) return;
    const metric = from.metric + edge.metric;
    const hops = from.hops + edge.hops;
    if (known !== undefined && (known.metric - metric || known.hops - hops || known.rank - from.rank) <= 0) return;
    const last = from.destination;
    if (stage === Stage.NETWORKS && admits?.(destination, last!) === false) return;
    const path = { metric, hops, firstHop: from.firstHop, rank: from.rank, destination, stage, last };
    paths.set(destination, path);
    // Most routers of a real mesh are leaves, and advertise nothing.
    if (stage === Stage.ROUTERS && remote.has(destination)) queue.push(path);
  };
  const offerDirect = (neighbor: Adjacency<Hop>, rank: number, address: Prefix): void => {
    from = { metric: 0, hops: 0, firstHop: neighbor.hopTo(address), rank };
    offer({ metric: neighbor.metric, hops: 1 }, address);
  };

  // Dijkstra's algorithm over originator addresses (C.2 and C.3).
  const reached: Path<Hop>[] = [];
  const advertised: Advertised[] = [];
  neighbors.forEach((neighbor, rank) => offerDirect(neighbor, rank, neighbor.originator));
  for (let path = queue.pop(); path; path = queue.pop()) {
    if (paths.get(path.destination) !== path) continue;
    const edges = remote.get(path.destination)!;
    reached.push((from = path));
    advertised.push(edges);
    edges.routers.forEach(offer);
  }
  const offerAll = (kind: keyof Advertised): void =>
    reached.forEach((path, index) => {
      from = path;
      const edges = advertised[index]!;
      if (edges[kind] !== edges.routers) edges[kind].forEach(offer);
    });

  // C.4 would always reach a neighbour's other addresses directly; §19.2 asks for the shortest path to them too.
  stage = Stage.ADDRESSES;
  neighbors.forEach((neighbor, rank) => neighbor.addresses.forEach((address) => offerDirect(neighbor, rank, address)));
  offerAll("addresses");
  stage = Stage.NETWORKS;
  offerAll("networks");
  stage = Stage.TWO_HOPS;
  for (const { originator, twoHops } of neighbors) {
    from = paths.get(originator)!;
    if (from.hops === 1) twoHops.forEach(offer);
  }
  return paths;
}

// The SPF delay: when MPRs and routes are computed again. In a larger network TCs bring changes more often, and each
// computation costs more, so more of them share one.

const UPDATE_DELAY: Millis = 100;

/** After a change of the topology. */
const DELAY = { perRouter: 8, longest: 1500 } as const;

/** Between computations, for a network that is too large ever to be still. */
const SPACING = { beyond: 64, perRouter: 16, longest: 4000 } as const;

/** Beyond so many routes a computation is slow, and the router rests after each so as to keep up with its packets. */
const REST = { beyond: 2048, perRoute: 0.25 } as const;

/** Between computations among routers that move, unless a link of this one changes. */
const CHURN_SPACING: Millis = 1000;

export interface SpfClient {
  routers(): number;
  routes(): number;
  isChurning(): boolean;
  /** Brings MPRs and TCs up to date, and gives the links that routes may use. */
  updateNeighbors(): Link[];
  updateRoutes(): void;
}

export class SpfDelay {
  private readonly alarm: Alarm;
  private computedAt = EXPIRED;
  private links: Link[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly client: SpfClient,
  ) {
    this.alarm = new Alarm(clock, () => this.ring());
  }

  neighborsChanged(urgent: boolean): void {
    this.within(UPDATE_DELAY, urgent);
  }

  topologyChanged(): void {
    this.within(Math.min(DELAY.longest, Math.max(UPDATE_DELAY, DELAY.perRouter * this.client.routers())));
  }

  private within(delay: Millis, urgent = false): void {
    const paced = !urgent && this.client.isChurning() ? this.computedAt + CHURN_SPACING : EXPIRED;
    const rest = REST.perRoute * (this.client.routes() - REST.beyond);
    this.alarm.noLaterThan(Math.max(paced, this.clock.now() + Math.max(delay, rest)));
  }

  private ring(): void {
    const links = this.client.updateNeighbors();
    const spacing = Math.min(SPACING.longest, SPACING.perRouter * (this.client.routers() - SPACING.beyond));
    const now = this.clock.now();
    // Routes over a link that has gone cannot wait.
    if (now < this.computedAt + spacing && sameMembers(links, this.links))
      return this.alarm.noLaterThan(this.computedAt + spacing);
    this.computedAt = now;
    this.links = links;
    this.client.updateRoutes();
  }
}
