// Who can pass a packet to whom, in one address family.
import { type Address, type Family, familyOf } from "../../daemon/wire/address.js";
import { deliveryRatio, meanLoss } from "../medium/link-settings.js";
import { directionKey, type Link, type PlannedInterface } from "../scenario/topology.js";
import type { Observation, ObservedInterface, ObservedNode } from "./observation.js";

export interface Vertex {
  index: number;
  name: string;
  node: ObservedNode;
  /** Whether its routes are judged, and others may route through it. */
  alive: boolean;
  out: Edge[];
  in: Edge[];
}

export interface Edge {
  from: Vertex;
  to: Vertex;
  interfaceName: string;
  receiver: ObservedInterface;
  /** An optional link is one that a protocol may fairly reject. */
  standing: "required" | "optional" | "one-way";
  cost: number;
}

export interface Graph {
  family: Family;
  vertices: Vertex[];
  byName: Map<string, Vertex>;
  /** Finds the node at the far end of a link that is dead. */
  byAddress: Map<Address, Vertex>;
}

export function buildGraph({ nodes, links, optionalLoss }: Observation, family: Family): Graph {
  const vertices = nodes
    .filter(({ plan }) => plan.families.includes(family))
    .map((node, index): Vertex => ({
      index,
      name: node.plan.name,
      node,
      alive: node.router !== "stopped",
      out: [],
      in: [],
    }));
  const byName = new Map(vertices.map((vertex) => [vertex.name, vertex]));
  const byAddress = new Map(
    vertices.flatMap((vertex) =>
      vertex.node.kernel.interfaces.flatMap(({ addresses }) => addresses.map((address) => [address, vertex] as const)),
    ),
  );
  const usable = ({ node, name }: PlannedInterface): ObservedInterface | undefined =>
    byName
      .get(node)
      ?.node.kernel.interfaces.find(
        (own) => own.name === name && own.up && own.addresses.some((address) => familyOf(address) === family),
      );
  const carrying = new Map(
    links
      .filter((link) => carries(link, family) && usable(link.from) && usable(link.to))
      .map((link) => [directionKey(link), link]),
  );

  for (const link of carrying.values()) {
    const [from, to] = [byName.get(link.from.node)!, byName.get(link.to.node)!];
    const back = carrying.get(directionKey({ from: link.to, to: link.from }));
    const meant = isMeantForRouting(link, from.node, to.node) && routesIn(from, family) && routesIn(to, family);
    const fair = back && !isPoor(link, optionalLoss) && !isPoor(back, optionalLoss) && meant;
    const standing = !back ? "one-way" : fair ? "required" : "optional";
    const cost = link.settings.cost ?? 1 / deliveryRatio(link.settings);
    const edge: Edge = { from, to, interfaceName: link.from.name, receiver: usable(link.to)!, standing, cost };
    from.out.push(edge);
    to.in.push(edge);
  }
  return { family, vertices, byName, byAddress };
}

function carries({ settings: { block, loss, corrupt } }: Link, family: Family): boolean {
  return !block.includes(family) && !block.includes("unicast") && meanLoss(loss) < 1 && corrupt < 1;
}

/** Without multicast, data still crosses while the neighbour cache lasts, but no protocol can know that. */
function isPoor({ settings }: Link, optionalLoss: number): boolean {
  return (
    settings.block.includes("multicast") ||
    (deliveryRatio(settings) < 1 && 1 - deliveryRatio(settings) >= optionalLoss - 1e-9)
  );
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
export function edgeTo(from: Vertex, interfaceName: string, address: Address): Edge | undefined {
  const onInterface = (edge: Edge): boolean => edge.interfaceName === interfaceName;
  const direct = from.out.find((edge) => onInterface(edge) && edge.receiver.addresses.includes(address));
  if (direct || familyOf(address) === "ipv6") return direct;
  // ARP answers for the addresses of every interface; neighbour discovery does not.
  return from.out.find(
    (edge) => onInterface(edge) && edge.to.node.kernel.interfaces.some(({ addresses }) => addresses.includes(address)),
  );
}

export const Reach = { NONE: 0, POSSIBLE: 1, REQUIRED: 2 } as const;

/** For each vertex, whether it must, may or cannot reach one of the owners. */
export function reachOf({ vertices }: Graph, owners: readonly Vertex[]): Uint8Array {
  const reach = new Uint8Array(vertices.length);
  for (const level of [Reach.POSSIBLE, Reach.REQUIRED]) {
    const queue = owners.filter(({ alive }) => alive);
    for (const owner of queue) reach[owner.index] = level;
    for (const vertex of queue) {
      if (!owners.includes(vertex) && !mayRelay(vertex, level)) continue;
      for (const { from, standing } of vertex.in) {
        const crossable = standing === "required" || (standing === "optional" && level === Reach.POSSIBLE);
        if (!crossable || !from.alive || reach[from.index] === level) continue;
        reach[from.index] = level;
        queue.push(from);
      }
    }
  }
  return reach;
}

function mayRelay({ node }: Vertex, level: number): boolean {
  return node.plan.gateway === undefined && (node.relays || level === Reach.POSSIBLE);
}
