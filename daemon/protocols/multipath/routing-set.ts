// The Multipath Routing Set (RFC 8218 §7.2 and §8.5), kept reactively. One PathFinder serves until the topology changes.
import TinyQueue from "tinyqueue";
import { type Address, contains, type Family, isAddress, type Prefix, prefixParts } from "../../wire/address.js";
import { entryOf } from "../common/collections.js";
import type { Olsrv2Bases } from "../olsrv2/extension.js";
import type { RoutingTuple } from "../olsrv2/routing-set.js";
import type { MultipathSettings } from "./config.js";
import type { RouterSet } from "./router-set.js";

export interface PathTuple {
  /** Names the path among those to one destination. */
  key: string;
  metric: number;
  /** Every router after this one. The last has the destination. */
  routers: Address[];
}

export interface Target {
  route: RoutingTuple;
  /** The router that has the address or the network. */
  owner: Address;
  isNetwork: boolean;
  /** From there on. */
  beyond: number;
}

/** Less than any metric, so it only settles ties. */
const NUDGE = 1e-6;

export class PathFinder {
  readonly found = new Map<Prefix, PathTuple[]>();
  /** The destinations of OLSRv2's Routing Set whose routers follow source routes. */
  readonly targets = new Map<Prefix, Target>();
  private readonly whole: Graph;
  private readonly routed: ReadonlySet<Prefix>;
  private readonly sourceSpecific: RoutingTuple[];
  /** Longest first. */
  private readonly networks: Prefix[];
  private usable: Graph | undefined;

  constructor(
    private readonly self: Address,
    private readonly family: Family,
    { states, topology, routes }: Olsrv2Bases,
    private readonly routers: Pick<RouterSet, "has" | "members">,
    private readonly settings: MultipathSettings,
  ) {
    const peers = states.peers();
    const arcs = (edges: Iterable<[Address, { metric: number }]>): Map<Address, number> =>
      new Map([...edges].map(([to, { metric }]) => [to, metric]));
    const whole = new Map([...topology.routers].map(([from, { routers }]) => [from, arcs(routers)]));
    whole.set(self, new Map(peers.map(({ originator, outMetric }) => [originator, outMetric])));
    // OLSRv2 keeps no link to this router, but a relay's way round may lead back through it.
    for (const { originator, inMetric } of peers) entryOf(whole, originator, () => arcs([])).set(self, inMetric);
    this.whole = whole;
    const plain = new Map(routes.flatMap((route) => (route.from === undefined ? [[route.destination, route]] : [])));
    this.routed = new Set(plain.keys());
    this.sourceSpecific = routes.filter(({ from }) => from !== undefined);
    const offer = (destination: Prefix, owner: Address, beyond: number, isNetwork: boolean): void => {
      const route = plain.get(destination);
      const nearest = route?.metric === (plain.get(owner)?.metric ?? Infinity) + beyond;
      if (
        route &&
        nearest &&
        (route.originator ?? owner) === owner &&
        this.relays(owner) &&
        !this.targets.has(destination)
      )
        this.targets.set(destination, { route, owner, beyond, isNetwork });
    };
    for (const destination of plain.keys()) offer(destination, destination, 0, false);
    for (const { originator, neighbor } of peers)
      for (const own of neighbor.addresses) offer(own, originator, 0, false);
    for (const [owner, { aliases }] of routers.members()) for (const alias of aliases) offer(alias, owner, 0, false);
    for (const [gateway, { networks }] of topology.routers)
      for (const [network, { metric }] of networks) offer(network, gateway, metric, true);
    this.networks = [...this.routed].filter((one) => !isAddress(one));
    this.networks.sort((a, b) => prefixParts(b).length - prefixParts(a).length);
  }

  /** By longest-prefix match among all routes. A source-specific one leads to its own gateway, by one path. */
  targetOf(address: Address, source: Address): Target | undefined {
    const prefix = this.routed.has(address) ? address : this.networks.find((network) => contains(network, address));
    if (prefix === undefined) return undefined;
    const overruled = this.sourceSpecific.some(
      ({ destination, from }) =>
        contains(prefix, destination) && contains(destination, address) && contains(from!, source),
    );
    return overruled ? undefined : this.targets.get(prefix);
  }

  /** At least two, or none (§8.5.1). */
  pathsTo(target: Target): PathTuple[] {
    return entryOf(this.found, target.route.destination, () => this.compute(target));
  }

  compute({ route, owner, beyond }: Target): PathTuple[] {
    const paths = multipathDijkstra((this.usable ??= this.usableGraph()), this.self, owner, this.settings)
      .map(({ routers, metric }) => ({ key: routers.join(), routers: routers.slice(1), metric: metric + beyond }))
      .filter(({ metric }) => metric <= route.metric * this.settings.cutoff);
    return paths.length > 1 ? paths : [];
  }

  /** Whether a packet that names only these routers meets none between them that would drop it. */
  isSafe(named: readonly Address[]): boolean {
    if (this.settings.plainRelays) return true;
    const plainFirst = (metric: number, _: Address, to: Address): number => metric - (this.relays(to) ? 0 : NUDGE);
    return named.every((to, index) => {
      const between = shortestPath(this.whole, named[index - 1] ?? this.self, to, plainFirst);
      return between?.slice(1).every((router) => this.relays(router));
    });
  }

  relays(router: Address): boolean {
    return this.routers.has(router) && this.routed.has(router);
  }

  /** A kernel sends to the next address by its routes, so a link to which it prefers a way round cannot be asked for. */
  private usableGraph(): Graph {
    const loose = this.family === "ipv4" && this.settings.plainRelays;
    const graph = new Map<Address, Map<Address, number>>();
    for (const [from, arcs] of this.whole) {
      const kept = new Map([...arcs].filter(([to]) => loose || this.relays(to)));
      const longest = Math.max(...kept.values());
      for (const { router, metric } of explore(this.whole, from)) {
        if (metric >= longest) break;
        if (metric < (kept.get(router) ?? 0)) kept.delete(router);
      }
      graph.set(from, kept);
    }
    return graph;
  }
}

// The Multipath Dijkstra Algorithm (RFC 8218 §8.5.2), as functions of plain data.

/** The metric of each arc, by where it starts and where it ends. */
export type Graph = ReadonlyMap<string, ReadonlyMap<string, number>>;

export interface Path {
  /** With both ends. */
  routers: string[];
  metric: number;
}

export interface Reached {
  router: string;
  metric: number;
  hops: number;
  previous: Reached | undefined;
}

/** What an arc counts as. Infinity leaves it out. */
export type Weigh = (metric: number, from: string, to: string) => number;

/** Dijkstra's algorithm: nearest first, and lazily, so that a caller pays only for as far as it looks. */
function* explore(graph: Graph, source: string, weigh: Weigh = (metric) => metric): Iterable<Reached> {
  const done = new Set<string>();
  const start: Reached = { router: source, metric: 0, hops: 0, previous: undefined };
  const queue = new TinyQueue([start], (a, b) => a.metric - b.metric || a.hops - b.hops);
  for (let next = queue.pop(); next; next = queue.pop()) {
    if (done.has(next.router)) continue;
    done.add(next.router);
    yield next;
    for (const [router, arc] of graph.get(next.router) ?? []) {
      const metric = done.has(router) ? Infinity : next.metric + weigh(arc, next.router, router);
      if (metric < Infinity) queue.push({ router, metric, hops: next.hops + 1, previous: next });
    }
  }
}

function shortestPath(graph: Graph, source: string, destination: string, weigh?: Weigh): string[] | undefined {
  for (const reached of explore(graph, source, weigh)) {
    if (reached.router !== destination) continue;
    const routers: string[] = [];
    for (let step: Reached | undefined = reached; step; step = step.previous) routers.unshift(step.router);
    return routers;
  }
  return undefined;
}

export interface Penalties {
  paths: number;
  pathPenalty: number;
  adjacentPenalty: number;
}

/** A path that is found again is given once. Its metric is the true one, without penalties. */
export function multipathDijkstra(graph: Graph, source: string, destination: string, settings: Penalties): Path[] {
  const found: string[][] = [];
  const weigh: Weigh = (metric, from, to) =>
    found.reduce((sum, path) => sum * penalty(path, from, to, settings), metric);
  while (found.length < settings.paths) {
    const path = shortestPath(graph, source, destination, weigh);
    if (!path) break;
    found.push(path);
  }
  return [...new Map(found.map((routers) => [routers.join(), routers])).values()].map((routers) => ({
    routers,
    metric: routers.slice(1).reduce((sum, to, index) => sum + graph.get(routers[index]!)!.get(to)!, 0),
  }));
}

/** fp for a link of the path, and fe for one between a router within the path and a router off it. Both ways alike. */
export function penalty(path: readonly string[], from: string, to: string, settings: Penalties): number {
  const [a, b] = [path.indexOf(from), path.indexOf(to)];
  if (a >= 0 && b >= 0) return Math.abs(a - b) === 1 ? settings.pathPenalty : 1;
  const on = Math.max(a, b);
  return on > 0 && on < path.length - 1 ? settings.adjacentPenalty : 1;
}
