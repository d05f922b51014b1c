// The single points of failure that a part of a network has, and the whole does not.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { type Block, blocksOf } from "./blocks.js";
import { INTERNET, type MeshGraph } from "./mesh-graph.js";

export interface WeakPoints {
  /** Each with one neighbour from each of the pieces that its loss parts. */
  cutNodes: { vertex: string; sides: string[] }[];
  cutLinks: string[];
}

/** With `internet`, those that part nodes from every gateway. */
export function weakPoints(graph: MeshGraph, kept: ReadonlySet<string>, internet: boolean): WeakPoints {
  const whole = blocksOf(graph, (vertex) => internet || vertex !== INTERNET);
  const part = blocksOf(graph, (vertex) => (vertex === INTERNET ? internet : kept.has(vertex)));
  const cutNodes = [...kept].flatMap((vertex) => {
    const sidesByBlock = new Map<Block, Map<Block, string>>();
    for (const edge of graph.edges(vertex).filter((own) => part.has(own)))
      entryOf(sidesByBlock, whole.get(edge)!, () => new Map()).set(part.get(edge)!, graph.opposite(vertex, edge));
    return [...sidesByBlock.values()].flatMap((sides) =>
      sides.size > 1 ? { vertex, sides: [...sides.values()] } : [],
    );
  });
  const cutLinks = [...part].flatMap(([edge, block]) =>
    block.length === 1 && whole.get(edge)!.length > 1 && !graph.hasExtremity(edge, INTERNET) ? edge : [],
  );
  return { cutNodes, cutLinks };
}
