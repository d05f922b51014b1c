// Who can pass a packet to whom, in one address family.
import TinyQueue from "tinyqueue";
import {
  type Address,
  type Family,
  familyOf,
  isRoutable,
  type Prefix,
  prefixParts,
} from "../../daemon/wire/address.js";
import { deliveryRatio, type LinkSettings, meanLoss } from "../model/link-settings.js";
import { directionKey, type Link, type PlannedInterface } from "../model/topology.js";
import { DEFAULT_HOP_LIMIT, type Observation, type ObservedInterface, type ObservedNode } from "./observation.js";
import { soleSource } from "./source-address.js";

export interface Vertex {
  index: number;
  name: string;
  node: ObservedNode;
  /** Whether its routes are judged, and others may route through it. */
  alive: boolean;
  /** The kernel's, with whatever a daemon has taken from them put back. */
  interfaces: readonly ObservedInterface[];
  /** The routable addresses that its kernel has. */
  addresses: Address[];
  /** The source of its packets, if it has only one address that could be. */
  soleSource: Address | undefined;
  /** Whether its choice of a route depends on a packet's source, or on where it came in. */
  selective: boolean;
  out: Edge[];
  in: Edge[];
  /** By address: where each next hop that a route has named leads. Most of a node's routes share a few. */
  nextHops: Map<Address, Edge | MissingEdge>;
}

/** Why nothing leads to a next hop. */
export interface MissingEdge {
  kind: "black-hole" | "one-way-link" | "dead-link";
  interfaceName: string;
  /** The node that has the address, if any has. */
  toward: Vertex | undefined;
  reason: string;
}

/** How far a protocol must, or may, use a link or reach a destination. */
export const Reach = {
  NONE: 0,
  /** Packets could cross, though no protocol need know. */
  POSSIBLE: 1,
  /** It would be required, but for its loss. */
  LOSSY: 2,
  REQUIRED: 3,
} as const;

export interface Edge {
  from: Vertex;
  to: Vertex;
  interfaceName: string;
  receiver: ObservedInterface;
  /** What the sender's own packets start with. */
  hopLimit: number;
  /** NONE is a link that works in this direction only. */
  reach: number;
  /** The end whose interface should be up, and is not. */
  downAt: Vertex | undefined;
  cost: number;
  /** The share of unicast packets that cross, after retries. */
  delivery: number;
}

export interface Graph {
  family: Family;
  vertices: Vertex[];
  byName: Map<string, Vertex>;
  /** Finds the node at the far end of a link that is dead. */
  byAddress: Map<Address, Vertex>;
  /** All by which some node tells sources apart, longest first. */
  sourcePrefixes: Prefix[];
  /** Every `reach` that some edge has, and REQUIRED, lowest first. */
  levels: number[];
}

function intendedInterfaces({ kernel, configured }: ObservedNode): ObservedInterface[] {
  const gone = configured.filter(({ name }) => !kernel.interfaces.some((own) => own.name === name));
  return [
    ...kernel.interfaces.map((own) => {
      const { addresses } = configured.find(({ name }) => name === own.name) ?? {};
      return addresses ? { ...own, up: true, addresses: [...new Set([...own.addresses, ...addresses])] } : own;
    }),
    ...gone.map((own) => ({ ...own, up: true, forwards: { ipv4: false, ipv6: false } })),
  ];
}

function vertexOf(node: ObservedNode, index: number, family: Family): Vertex {
  const { fib, interfaces } = node.kernel;
  return {
    index,
    name: node.plan.name,
    node,
    alive: node.router !== "stopped",
    interfaces: intendedInterfaces(node),
    addresses: interfaces.flatMap(({ addresses }) =>
      addresses.filter((own) => familyOf(own) === family && isRoutable(own)),
    ),
    soleSource: soleSource(interfaces, family),
    selective: fib.isSelective(family),
    out: [],
    in: [],
    nextHops: new Map(),
  };
}

export function buildGraph({ nodes, links, settings: { optionalLoss } }: Observation, family: Family): Graph {
  const vertices = nodes
    .filter(({ plan }) => plan.families.includes(family))
    .map((node, index) => vertexOf(node, index, family));
  const byName = new Map(vertices.map((vertex) => [vertex.name, vertex]));
  const byAddress = new Map(
    vertices.flatMap((vertex) =>
      vertex.node.kernel.interfaces.flatMap(({ addresses }) => addresses.map((address) => [address, vertex] as const)),
    ),
  );
  const usable = ({ node, name }: PlannedInterface): boolean =>
    byName
      .get(node)
      ?.interfaces.some(
        (own) => own.name === name && own.up && own.addresses.some((address) => familyOf(address) === family),
      ) === true;
  const observed = ({ node, name }: PlannedInterface): ObservedInterface | undefined =>
    byName.get(node)!.node.kernel.interfaces.find((own) => own.name === name);
  const carrying = new Map(
    links
      .filter((link) => carries(link, family) && usable(link.from) && usable(link.to))
      .map((link) => [directionKey(link), link]),
  );

  const levels = new Set<number>([Reach.REQUIRED]);
  for (const link of carrying.values()) {
    const [from, to] = [byName.get(link.from.node)!, byName.get(link.to.node)!];
    const back = carrying.get(directionKey({ from: link.to, to: link.from }));
    const meant = isMeantForRouting(link, from.node, to.node) && routesIn(from, family) && routesIn(to, family);
    const reach = !back ? Reach.NONE : meant ? reachOver([link, back], optionalLoss) : Reach.POSSIBLE;
    const receiver = observed(link.to);
    const edge: Edge = {
      from,
      to,
      interfaceName: link.from.name,
      receiver: receiver ?? to.interfaces.find(({ name }) => name === link.to.name)!,
      hopLimit: observed(link.from)?.hopLimit?.[family] ?? DEFAULT_HOP_LIMIT,
      reach,
      downAt: !observed(link.from)?.up ? from : !receiver?.up ? to : undefined,
      cost: link.settings.cost ?? 1 / deliveryRatio(link.settings),
      delivery: unicastDelivery(link.settings),
    };
    from.out.push(edge);
    to.in.push(edge);
    if (reach !== Reach.NONE) levels.add(reach);
  }
  if (vertices.some(({ node }) => !node.relays)) levels.add(Reach.POSSIBLE);
  const prefixes = vertices.flatMap(({ node: { kernel, sourced = [] } }) => [
    ...kernel.fib.sourcePrefixes(family),
    ...sourced.flatMap(({ from }) => (familyOf(from) === family ? from : [])),
  ]);
  const sourcePrefixes = [...new Set(prefixes)].sort((a, b) => prefixParts(b).length - prefixParts(a).length);
  return { family, vertices, byName, byAddress, sourcePrefixes, levels: [...levels].sort() };
}

function carries({ settings: { block, loss, corrupt } }: Link, family: Family): boolean {
  return !block.includes(family) && !block.includes("unicast") && meanLoss(loss) < 1 && corrupt < 1;
}

/** Without multicast, data still crosses while the neighbour cache lasts, but no protocol can know that. */
function reachOver(directions: readonly Link[], optionalLoss: number): number {
  if (directions.some(({ from, settings }) => settings.block.includes("multicast") && !from.peers))
    return Reach.POSSIBLE;
  const worst = Math.min(...directions.map(({ settings }) => deliveryRatio(settings)));
  return worst < 1 && 1 - worst >= optionalLoss - 1e-9 ? Reach.LOSSY : Reach.REQUIRED;
}

/** A retry follows a loss at once, so in a burst it meets the chain in the state that the loss left it in. */
function unicastDelivery({ loss: { enter, leave, good, bad }, retries, corrupt }: LinkSettings): number {
  let inBad = enter === 0 ? 0 : enter / (enter + leave);
  let inGood = 1 - inBad;
  for (let attempt = 0; attempt <= retries; attempt++) {
    const [lostInGood, lostInBad] = [inGood * good, inBad * bad];
    inGood = lostInGood * (1 - enter) + lostInBad * leave;
    inBad = lostInGood * enter + lostInBad * (1 - leave);
  }
  return (1 - inGood - inBad) * (1 - corrupt);
}

export function routesIn({ node }: Vertex, family: Family): boolean {
  return !node.unrouted?.includes(family);
}

function isMeantForRouting(link: Link, from: ObservedNode, to: ObservedNode): boolean {
  if (from.plan.gateway !== undefined || to.plan.gateway !== undefined) {
    return from.plan.gateway === to.plan.name || to.plan.gateway === from.plan.name;
  }
  return (link.from.manet && link.to.manet) || from.router === "none" || to.router === "none";
}

/** The edge over which a packet for this next hop leaves. */
export function nextHopOf(graph: Graph, from: Vertex, interfaceName: string, address: Address): Edge | MissingEdge {
  let next = from.nextHops.get(address);
  if (next?.interfaceName !== interfaceName) {
    next = edgeTo(from, interfaceName, address) ?? missingEdge(graph, from, interfaceName, address);
    from.nextHops.set(address, next);
  }
  return next;
}

function missingEdge({ byAddress }: Graph, at: Vertex, interfaceName: string, address: Address): MissingEdge {
  const toward = byAddress.get(address);
  if (!toward) return { kind: "black-hole", interfaceName, toward, reason: `no node has the address ${address}` };
  return at.in.some(({ from, reach }) => from === toward && !reach)
    ? { kind: "one-way-link", interfaceName, toward, reason: `${toward.name} cannot hear ${at.name}` }
    : { kind: "dead-link", interfaceName, toward, reason: `nothing passes from ${at.name} to ${toward.name} there` };
}

function edgeTo(from: Vertex, interfaceName: string, address: Address): Edge | undefined {
  for (const edge of from.out)
    if (edge.interfaceName === interfaceName && edge.receiver.addresses.includes(address)) return edge;
  return familyOf(address) === "ipv6" ? undefined : edgeByArp(from, interfaceName, address);
}

/** ARP answers for the addresses of every interface; neighbour discovery does not. */
function edgeByArp({ out }: Vertex, interfaceName: string, address: Address): Edge | undefined {
  const answers = ({ node }: Vertex): boolean =>
    node.kernel.interfaces.some(({ addresses }) => addresses.includes(address));
  return out.find((edge) => edge.interfaceName === interfaceName && answers(edge.to));
}

/** For each vertex, the `Reach` of its best way to one of the owners. */
export function reachOf({ vertices, levels }: Graph, owners: readonly Vertex[]): Uint8Array {
  const reach = new Uint8Array(vertices.length);
  for (const level of levels) {
    const queue = owners.filter(({ alive }) => alive);
    for (const owner of queue) reach[owner.index] = level;
    for (const vertex of queue) {
      if (!mayRelay(vertex, level) && !owners.includes(vertex)) continue;
      for (const edge of vertex.in) {
        if (edge.reach < level || !edge.from.alive || reach[edge.from.index] === level) continue;
        reach[edge.from.index] = level;
        queue.push(edge.from);
      }
    }
  }
  return reach;
}

function mayRelay({ node }: Vertex, level: number): boolean {
  return node.plan.gateway === undefined && (node.relays || level === Reach.POSSIBLE);
}

/** Costs that differ by less are equal. */
export const COST_ROUNDING = 1e-9;

export interface BestPath {
  vertex: Vertex;
  cost: number;
  next: BestPath | undefined;
}

/** For each vertex, its cheapest way to one of the owners, over links of at least this `Reach`. */
export function cheapestPaths(
  { vertices }: Graph,
  owners: readonly Vertex[],
  level: number,
  costOf: (edge: Edge) => number,
): (BestPath | undefined)[] {
  const best = new Array<BestPath | undefined>(vertices.length);
  const start = owners.filter(({ alive }) => alive).map((vertex): BestPath => ({ vertex, cost: 0, next: undefined }));
  for (const path of start) best[path.vertex.index] = path;
  const queue = new TinyQueue(start, (a, b) => a.cost - b.cost);
  for (let reached = queue.pop(); reached; reached = queue.pop()) {
    const { vertex, next } = reached;
    if (best[vertex.index] !== reached || (next && !mayRelay(vertex, level))) continue;
    for (const edge of vertex.in) {
      const cost = reached.cost + costOf(edge);
      if (edge.reach < level || !edge.from.alive || cost >= (best[edge.from.index]?.cost ?? Infinity)) continue;
      queue.push((best[edge.from.index] = { vertex: edge.from, cost, next: reached }));
    }
  }
  return best;
}

export interface FirstHops {
  cost: number;
  /** Every neighbour with which a cheapest path begins. */
  via: Set<string>;
}

/** Over the links that a protocol is required to use, at the costs of `expect: optimal`. */
export function cheapestFirstHops(graph: Graph, source: Vertex, owners: readonly Vertex[]): FirstHops | undefined {
  const paths = cheapestPaths(graph, owners, Reach.REQUIRED, ({ cost }) => cost);
  const best = paths[source.index];
  if (!best) return undefined;
  const begins = ({ to, reach, cost }: Edge): boolean => {
    const rest = paths[to.index];
    if (!rest || reach < Reach.REQUIRED || (rest.next && !mayRelay(to, Reach.REQUIRED))) return false;
    return cost + rest.cost <= best.cost + COST_ROUNDING;
  };
  return { cost: best.cost, via: new Set(source.out.filter(begins).map(({ to }) => to.name)) };
}
