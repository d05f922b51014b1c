// Cutting a network down to the part that is wanted.
import { InputError } from "../../daemon/input/errors.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { isGateway, withStandIns } from "./gateways.js";
import { describeLink } from "./merge-links.js";
import { type Network, type Notes, quoted, type SurveyedLink, type SurveyedNode, TUNNEL } from "./reading/survey.js";

/** `reasonToDrop` words a note on such nodes. Their links go with them. */
export function dropNodes<N extends Network>(
  network: N,
  reasonToDrop: (node: SurveyedNode) => string | undefined,
  notes: Notes,
): N {
  const nodes = new Map<string, SurveyedNode>();
  for (const node of network.nodes.values()) {
    const reason = reasonToDrop(node);
    if (reason) notes.count("dropped", reason, node.label || node.id, { nodes: -1 });
    else nodes.set(node.id, node);
  }
  const links = network.links.filter((link) => {
    if (nodes.has(link.from.node) && nodes.has(link.to.node)) return true;
    notes.count("dropped", "links of dropped nodes", describeLink(link, network), { links: -1 });
    return false;
  });
  return { ...network, nodes, links };
}

export function keepLinkTypes(network: Network, wanted: string[], notes: Notes): Network {
  const types = new Set(network.links.flatMap(({ type }) => type?.toLowerCase() ?? []));
  const lowered = wanted.map((type) => type.toLowerCase());
  const unknown = lowered.find((type) => !types.has(type));
  if (unknown !== undefined) {
    const choices =
      types.size > 0 ? `the types are ${[...types].slice(0, 20).map(quoted).join(", ")}` : "no link has a type";
    throw new InputError(`--link-type: no link is of type ${quoted(unknown)}; ${choices}`);
  }
  const isWanted = ({ type }: SurveyedLink): boolean => lowered.includes(type?.toLowerCase() ?? "");
  const links = network.links.filter(isWanted);
  const linked = neighborsIn({ links });
  // Without its tunnel to a VPN server, a node still has the Internet connection that carried the tunnel.
  const uplinks = new Set<string>();
  for (const link of network.links.filter((other) => !isWanted(other))) {
    notes.count("dropped", "links of other types", link.type, { links: -1 });
    if (link.forward.delivery === 0 && typeof link.backward === "object" && link.backward.delivery === 0) continue;
    const ends = [link.from.node, link.to.node];
    for (const [index, id] of ends.entries())
      if (isGateway(network.nodes.get(id)!) && (!linked.has(id) || TUNNEL.test(link.type ?? "")))
        uplinks.add(ends[1 - index]!);
  }
  const kept = dropNodes(
    { ...network, links },
    ({ id }) => (linked.has(id) ? undefined : "nodes with no link of that type"),
    notes,
  );
  return withStandIns(kept, uplinks, "nodes that act as gateways, since their link to one is dropped", notes);
}

type Neighbors = Map<string, string[]>;

/** A link in either direction makes neighbours. */
export function neighborsIn({ links }: Pick<Network, "links">): Neighbors {
  const neighbors: Neighbors = new Map();
  for (const { from, to } of links) {
    entryOf(neighbors, from.node, () => []).push(to.node);
    entryOf(neighbors, to.node, () => []).push(from.node);
  }
  return neighbors;
}

/** The nearest first. */
export function within(hops: number, starts: string[], neighbors: Neighbors): Set<string> {
  const distances = new Map(starts.map((id) => [id, 0]));
  for (const [id, distance] of distances) {
    if (distance === hops) break;
    for (const next of neighbors.get(id) ?? []) if (!distances.has(next)) distances.set(next, distance + 1);
  }
  return new Set(distances.keys());
}

/** The largest first. */
export function componentsOf(network: Network): Set<string>[] {
  const neighbors = neighborsIn(network);
  const unvisited = new Set(network.nodes.keys());
  const components: Set<string>[] = [];
  for (const start of unvisited) {
    components.push(within(Infinity, [start], neighbors));
    for (const id of components.at(-1)!) unvisited.delete(id);
  }
  return components.sort((a, b) => b.size - a.size);
}

export function keepLargestComponent<N extends Network>(network: N, notes: Notes): N {
  const [largest] = componentsOf(network);
  return dropNodes(network, ({ id }) => (largest!.has(id) ? undefined : "nodes outside the largest component"), notes);
}
