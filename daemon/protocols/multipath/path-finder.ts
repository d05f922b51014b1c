// The Multipath Routing Set (RFC 8218 §7.2 and §8.5), kept reactively. One PathFinder serves until the topology changes.
import { type Address, contains, type Family, isAddress, type Prefix, prefixParts } from "../../wire/address.js";
import { entryOf } from "../core/collections.js";
import type { Olsrv2Bases } from "../olsrv2/extension.js";
import type { RoutingTuple } from "../olsrv2/routing-set.js";
import type { MultipathSettings } from "./config.js";
import { explore, type Graph, multipathDijkstra, shortestPath } from "./dijkstra.js";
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
      if (route && nearest && this.relays(owner) && !this.targets.has(destination))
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
