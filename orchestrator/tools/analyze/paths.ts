// The best paths of a pair, by the oracle's two measures: the cost of `optimal`, and the delivery of `availability`.
import { leastBy } from "../../../daemon/protocols/common/collections.js";
import {
  cheapestPaths,
  COST_ROUNDING,
  type Edge,
  type Graph,
  lossCost,
  Reach,
  type Vertex,
} from "../../oracle/graph.js";
import type { PairPaths, Route } from "./format.js";
import { edgeName, type TwoWayLink } from "./links.js";

export function bestPaths(
  graph: Graph,
  links: readonly TwoWayLink[],
  source: Vertex,
  targets: readonly Vertex[],
): Pick<PairPaths, "cheapest" | "mostReliable"> {
  const usable = new Set(links.flatMap(({ edges }) => edges));
  const bestBy = (measure: (edge: Edge) => number): Route | null => {
    const costOf = (edge: Edge): number => (usable.has(edge) ? measure(edge) : Infinity);
    const best = cheapestPaths(graph, targets, Reach.LOSSY, costOf)[source.index];
    if (!best) return null;
    const edges: Edge[] = [];
    for (let at = best; at.next; at = at.next) {
      const parallel = at.vertex.out.filter(({ to }) => to === at.next!.vertex);
      edges.push(leastBy(parallel, (a, b) => costOf(a) - costOf(b))!);
    }
    return {
      nodes: [source.name, ...edges.map(({ to }) => to.name)],
      cost: edges.reduce((sum, { cost }) => sum + cost, 0),
      delivery: edges.reduce((product, { delivery }) => product * delivery, 1),
      hops: edges.map((edge) => ({ link: edgeName(edge), cost: edge.cost, delivery: edge.delivery })),
    };
  };
  const cheapest = bestBy(({ cost }) => cost);
  // Clean links lose nothing, so the number of hops decides among the paths that deliver alike.
  const reliable = bestBy((edge) => lossCost(edge) + COST_ROUNDING);
  const isBetter = cheapest && reliable && reliable.delivery > cheapest.delivery * (1 + COST_ROUNDING);
  return { cheapest, mostReliable: isBetter ? reliable : cheapest };
}
