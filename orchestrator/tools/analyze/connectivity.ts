// What the loss of each node or medium would strand. Both are vertices of one graph, so a loss strands what it
// dominates. Articulation points would not do: a node that does not relay can be reached, but not passed.
import { UndirectedGraph } from "graphology";
import { connectedComponents } from "graphology-components";
import { dominatorTree, NONE } from "./dominators.js";

/** As vertices, nodes keep their numbers and the media follow. */
export interface Mesh {
  /** By node. */
  relays: readonly boolean[];
  gateways: readonly number[];
  /** The nodes that each link or segment joins. */
  media: readonly (readonly number[])[];
}

/** Neither counts a lost node itself. */
export interface Stranding {
  /** Nodes that are parted from the largest piece that is left. */
  splitsOff: number;
  /** Nodes that had a way to a gateway, and have none left. */
  withoutGateway: number;
}

export interface Connectivity {
  nodes: Stranding[];
  media: Stranding[];
  /** Largest first. */
  parts: number[][];
  /** The nodes that have no way to a gateway as it is. */
  offline: number[];
}

interface Piece {
  vertices: number[];
  relays: number[];
}

interface Dependence {
  /** Each after those that it depends on. */
  reached: number[];
  /** By vertex: how many others, of those that count, have no way from the roots but through it. */
  dependants: Int32Array;
}

function dependence(mesh: Mesh, roots: readonly number[], counts: (vertex: number) => boolean): Dependence {
  const { relays, media } = mesh;
  const ownMedia = relays.map((): number[] => []);
  // A way ends at a root, which therefore need not relay.
  const isRoot = new Set(roots);
  for (const [index, members] of media.entries())
    for (const node of members) if (relays[node] || isRoot.has(node)) ownMedia[node]!.push(relays.length + index);
  const { reached, dominator } = dominatorTree([...ownMedia, ...media], roots);
  const dependants = new Int32Array(dominator.length);
  for (const vertex of reached.toReversed())
    if (dominator[vertex] !== NONE) dependants[dominator[vertex]!]! += dependants[vertex]! + Number(counts(vertex));
  return { reached, dependants };
}

/** The relays and their media. */
function backboneOf({ relays, media }: Mesh): UndirectedGraph {
  const backbone = new UndirectedGraph();
  for (const node of relays.keys()) if (relays[node]) backbone.addNode(node);
  for (const [index, members] of media.entries())
    for (const node of members) if (relays[node]) backbone.mergeEdge(node, relays.length + index);
  return backbone;
}

/** Those with most relays first. */
function piecesOf(backbone: UndirectedGraph, { relays }: Mesh): Piece[] {
  return connectedComponents(backbone)
    .map((keys) => keys.map(Number))
    .map((vertices) => ({ vertices, relays: vertices.filter((vertex) => relays[vertex]) }))
    .filter((piece) => piece.relays.length > 0)
    .sort((a, b) => b.relays.length - a.relays.length);
}

/** A node that does not relay is listed with one of the parts that it touches, or else alone. */
function partsOf({ relays, media }: Mesh, partOf: ReadonlyMap<number, number>, pieces: readonly Piece[]): number[][] {
  const attached = new Map<number, number | undefined>();
  for (const [index, members] of media.entries())
    for (const node of members) attached.set(node, attached.get(node) ?? partOf.get(relays.length + index));
  const parts = pieces.map((): number[] => []);
  for (const node of relays.keys()) (parts[partOf.get(node) ?? attached.get(node) ?? parts.length] ??= []).push(node);
  return parts.sort((a, b) => b.length - a.length);
}

export function connectivityOf(mesh: Mesh): Connectivity {
  const { relays, gateways, media } = mesh;
  const isNode = (vertex: number): boolean => vertex < relays.length;
  const backbone = backboneOf(mesh);
  const pieces = piecesOf(backbone, mesh);
  const partOf = new Map(pieces.flatMap(({ vertices }, part) => vertices.map((vertex) => [vertex, part] as const)));

  // A part's centroid is the last vertex that holds over half its relays. It is in the largest piece after any other loss.
  const anchors = pieces.map((piece) => piece.relays[0]!);
  const centroids = [...anchors];
  const trial = dependence(mesh, anchors, (vertex) => relays[vertex] === true);
  for (const vertex of trial.reached) {
    const part = partOf.get(vertex);
    const held = trial.dependants[vertex]! + Number(relays[vertex] === true);
    if (part !== undefined && 2 * held > pieces[part]!.relays.length) centroids[part] = vertex;
  }
  const splitsOff = dependence(mesh, centroids, isNode).dependants;

  // The loss of a centroid itself is seen from the largest piece that it leaves.
  for (const centroid of centroids) backbone.dropNode(centroid);
  for (const { relays: left } of piecesOf(backbone, mesh).reverse()) anchors[partOf.get(left[0]!)!] = left[0]!;
  const fromLargest = dependence(mesh, anchors, isNode).dependants;
  for (const centroid of centroids) splitsOff[centroid] = fromLargest[centroid]!;

  const uplink = dependence(mesh, gateways, isNode);
  const online = new Set(uplink.reached);
  const strandingBy = (vertex: number): Stranding => ({
    splitsOff: splitsOff[vertex]!,
    withoutGateway: uplink.dependants[vertex]!,
  });
  return {
    nodes: relays.map((_, node) => strandingBy(node)),
    media: media.map((_, index) => strandingBy(relays.length + index)),
    parts: partsOf(mesh, partOf, pieces),
    offline: [...relays.keys()].filter((node) => !online.has(node)),
  };
}
