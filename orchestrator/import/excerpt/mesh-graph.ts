// The links that routing can use, which are those that work both ways, with one more vertex behind the gateways.
import { UndirectedGraph } from "graphology";
import { dijkstra } from "graphology-shortest-path";
import { isGateway } from "../gateways.js";
import { deliveryOf, type SettledNetwork } from "../merge-links.js";

/** graphology keeps neighbours in plain objects, where an id such as "constructor" would clash. */
export const vertexOf = (id: string): string => `:${id}`;
export const idOf = (vertex: string): string => vertex.slice(1);

export const INTERNET = "internet";

export type MeshGraph = UndirectedGraph<Record<string, never>, { cost: number }>;

export function meshGraph({ nodes, links }: SettledNetwork): MeshGraph {
  const graph: MeshGraph = new UndirectedGraph();
  graph.addNode(INTERNET);
  for (const node of nodes.values()) {
    graph.addNode(vertexOf(node.id));
    if (isGateway(node)) graph.addEdge(vertexOf(node.id), INTERNET, { cost: 1 });
  }
  for (const { from, to, forward, backward } of links) {
    const etx = 1 / (deliveryOf(forward) * deliveryOf(backward));
    if (etx === Infinity) continue;
    graph.updateEdge(vertexOf(from.node), vertexOf(to.node), ({ cost = Infinity }) => ({
      cost: Math.min(cost, forward.cost ?? etx),
    }));
  }
  return graph;
}

/** By ETX, or by fixed costs. No path leads through the Internet, nor over the `lost` edges. */
export function bestPath(graph: MeshGraph, from: string, to: string, lost: string[] = []): string[] | undefined {
  const closed = new Set([...lost, ...(to === INTERNET ? [] : graph.edges(INTERNET))]);
  const path = dijkstra.bidirectional(graph, from, to, (edge, { cost }) => (closed.has(edge) ? Infinity : cost)) as
    string[] | null;
  return path && !edgesOf(graph, path).some((edge) => closed.has(edge)) ? path : undefined;
}

function edgesOf(graph: MeshGraph, path: string[]): string[] {
  return path.slice(1).map((vertex, hop) => graph.edge(path[hop], vertex)!);
}

/** What routing turns to when one node or link of `path` fails. */
export function fallbackPaths(graph: MeshGraph, path: string[]): string[][] {
  // To lose a node that has two links is to lose the link that leads to it, and the one after it.
  const branches = (hop: number): boolean => hop === 0 || graph.degree(path[hop]) > 2;
  const losses = edgesOf(graph, path).flatMap((edge, hop) =>
    branches(hop) ? [...(hop > 0 ? [graph.edges(path[hop])] : []), [edge]] : [],
  );
  return losses.map((lost) => bestPath(graph, path[0]!, path.at(-1)!, lost)).filter((other) => other !== undefined);
}
