// The single points of failure that a part of a network has, and the whole does not.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { type Block, blocksOf } from "./blocks.js";
import { INTERNET, type MeshGraph } from "./mesh-graph.js";

export interface WeakPoint {
  /** A cut node, or the two ends of a bridge. */
  place: string[];
  /** The edges that fail with it. */
  lost: string[];
  /** A vertex from each of the pieces that it parts. */
  sides: string[];
}

/** With `internet`, those that part nodes from every gateway. */
export function weakPoints(graph: MeshGraph, kept: ReadonlySet<string>, internet: boolean): WeakPoint[] {
  const roots = internet ? [INTERNET] : [...kept];
  const whole = blocksOf(graph, (vertex) => internet || vertex !== INTERNET, roots);
  const part = blocksOf(graph, (vertex) => (vertex === INTERNET ? internet : kept.has(vertex)), roots);
  const cutNodes = [...kept].flatMap((vertex) => {
    const sidesByBlock = new Map<Block, Map<Block, string>>();
    for (const edge of graph.edges(vertex).filter((own) => part.has(own)))
      entryOf(sidesByBlock, whole.get(edge)!, () => new Map()).set(part.get(edge)!, graph.opposite(vertex, edge));
    return [...sidesByBlock.values()]
      .filter((sides) => sides.size > 1)
      .map((sides) => ({ place: [vertex], lost: graph.edges(vertex), sides: [...sides.values()] }));
  });
  const bridges = [...part]
    .filter(([edge, block]) => block.length === 1 && whole.get(edge)!.length > 1 && !graph.hasExtremity(edge, INTERNET))
    .map(([edge]) => ({ place: graph.extremities(edge), lost: [edge], sides: graph.extremities(edge) }));
  return [...cutNodes, ...bridges];
}
