// Pairs the directions of a network into links, and sorts these by what the oracle makes of them.
import { deliveryRatio } from "../../model/link-settings.js";
import { directionKey, type Link } from "../../model/topology.js";
import { COST_ROUNDING, type Edge, type Graph, Reach } from "../../oracle/graph.js";
import { DEFAULT_INTERFACE } from "../../scenario/notation.js";
import type { IgnoredLink, NamedLink } from "./format.js";

export interface TwoWayLink {
  named: NamedLink;
  edges: [Edge, Edge];
  loss: [number, number];
}

export interface SortedLinks {
  usable: TwoWayLink[];
  oneWay: (NamedLink & { loss: number })[];
  ignored: IgnoredLink[];
}

export function endName(node: string, interfaceName = DEFAULT_INTERFACE): string {
  return interfaceName === DEFAULT_INTERFACE ? node : `${node}:${interfaceName}`;
}

export function edgeName({ from, interfaceName, to, receiver }: Edge): string {
  return `${endName(from.name, interfaceName)} -> ${endName(to.name, receiver.name)}`;
}

function nameOf({ from, to }: Link, arrow: "--" | "->"): NamedLink {
  const link = `${endName(from.node, from.name)} ${arrow} ${endName(to.node, to.name)}`;
  return { link, nodes: [from.node, to.node] };
}

const lossOf = ({ settings }: Link): number => 1 - deliveryRatio(settings);

export function sortLinks({ vertices, byName }: Graph, links: readonly Link[], maxLoss: number): SortedLinks {
  const edges = new Map(vertices.flatMap(({ out }) => out.map((edge) => [edgeName(edge), edge] as const)));
  const edgeOf = (link: Link | undefined): Edge | undefined => link && edges.get(nameOf(link, "->").link);
  const unpaired = new Map(links.map((link) => [directionKey(link), link]));
  const sorted: SortedLinks = { usable: [], oneWay: [], ignored: [] };
  for (const there of unpaired.values()) {
    if (!byName.has(there.from.node) || !byName.has(there.to.node)) continue;
    const backKey = directionKey({ from: there.to, to: there.from });
    const back = unpaired.get(backKey);
    unpaired.delete(backKey);
    const [out, home] = [edgeOf(there), edgeOf(back)];
    const named = nameOf(there, "--");
    if (out && home) {
      const loss: TwoWayLink["loss"] = [lossOf(there), lossOf(back!)];
      if (out.reach < Reach.LOSSY) sorted.ignored.push({ ...named, reason: "not routed" });
      else if (Math.max(...loss) > maxLoss + COST_ROUNDING) sorted.ignored.push({ ...named, reason: "too lossy" });
      else sorted.usable.push({ named, edges: [out, home], loss });
    } else if (out ?? home) {
      const heard = out ? there : back!;
      sorted.oneWay.push({ ...nameOf(heard, "->"), loss: lossOf(heard) });
    } else sorted.ignored.push({ ...named, reason: "down" });
  }
  return sorted;
}
