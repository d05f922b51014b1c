// Cutting a network down to the part that is wanted.
import { InputError } from "../../daemon/input/errors.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { describeLink } from "./merge-links.js";
import { readableName } from "./identities.js";
import { canonicalId, type Network, type Notes, quoted, type SurveyedNode } from "./reading/survey.js";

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
  const links = network.links.filter(({ type }) => {
    if (lowered.includes(type?.toLowerCase() ?? "")) return true;
    notes.count("dropped", "links of other types", type, { links: -1 });
    return false;
  });
  const linked = neighborsIn({ links });
  return dropNodes(
    { ...network, links },
    ({ id }) => (linked.has(id) ? undefined : "nodes with no link of that type"),
    notes,
  );
}

type Neighbors = Map<string, string[]>;

/** A link in either direction makes neighbours. */
function neighborsIn({ links }: Pick<Network, "links">): Neighbors {
  const neighbors: Neighbors = new Map();
  for (const { from, to } of links) {
    entryOf(neighbors, from.node, () => []).push(to.node);
    entryOf(neighbors, to.node, () => []).push(from.node);
  }
  return neighbors;
}

function within(hops: number, start: string, neighbors: Neighbors): Set<string> {
  const distances = new Map([[start, 0]]);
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
    components.push(within(Infinity, start, neighbors));
    for (const id of components.at(-1)!) unvisited.delete(id);
  }
  return components.sort((a, b) => b.size - a.size);
}

export function keepLargestComponent<N extends Network>(network: N, notes: Notes): N {
  const [largest] = componentsOf(network);
  return dropNodes(network, ({ id }) => (largest!.has(id) ? undefined : "nodes outside the largest component"), notes);
}

export function keepAround<N extends Network>(network: N, center: string, hops: number, notes: Notes): N {
  const near = within(hops, findNode(network, center), neighborsIn(network));
  return dropNodes(network, ({ id }) => (near.has(id) ? undefined : `nodes beyond --hops ${hops}`), notes);
}

function findNode({ nodes }: Network, written: string): string {
  const wanted = canonicalId(written);
  if (nodes.has(wanted)) return wanted;
  const namesOf = (node: SurveyedNode): string[] => [
    node.label ?? node.id,
    readableName(node),
    ...(node.aliases ?? []),
  ];
  const found = [...nodes.values()].filter((node) => namesOf(node).includes(wanted));
  if (found.length === 1) return found[0]!.id;
  if (found.length > 1)
    throw new InputError(
      `--around: ${quoted(written)} names ${found.length} nodes; give an id, such as ${quoted(found[0]!.id)}`,
    );
  const hint = suggestion(wanted, [...nodes.values()].map(readableName));
  throw new InputError(`--around: no node ${quoted(written)} among those that are kept${hint}`);
}
