// Biconnected components, by Hopcroft and Tarjan's search without recursion. graphology has none.
import type { MeshGraph } from "./mesh-graph.js";

/** Edges of which any two lie on a cycle. A block of one edge is a bridge. */
export type Block = readonly string[];

/** By edge, in the part of the graph whose vertices `has` accepts and the `roots` reach. */
export function blocksOf(
  graph: MeshGraph,
  has: (vertex: string) => boolean,
  roots = graph.filterNodes(has),
): Map<string, Block> {
  const blocks = new Map<string, Block>();
  const depths = new Map<string, number>();
  const unassigned: string[] = [];
  const path: { vertex: string; edges: string[]; low: number; firstEdge: number }[] = [];
  const enter = (vertex: string): void => {
    depths.set(vertex, path.length);
    path.push({ vertex, edges: graph.edges(vertex), low: path.length, firstEdge: unassigned.length - 1 });
  };
  for (const root of roots) {
    if (!depths.has(root)) enter(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const parentDepth = path.length - 2;
      const edge = top.edges.pop();
      if (edge === undefined) {
        path.pop();
        const parent = path.at(-1);
        if (parent) parent.low = Math.min(parent.low, top.low);
        const block = parent && top.low >= parentDepth ? unassigned.splice(top.firstEdge) : [];
        for (const member of block) blocks.set(member, block);
        continue;
      }
      const next = graph.opposite(top.vertex, edge);
      const depth = depths.get(next);
      if (!has(next) || (depth !== undefined && depth >= parentDepth)) continue;
      unassigned.push(edge);
      if (depth === undefined) enter(next);
      else top.low = Math.min(top.low, depth);
    }
  }
  return blocks;
}
