// A part of a network that grows by ears: a node comes with a second way back to the rest, if the network has one.
// So the part has no cut node or bridge that the whole lacks.
import TinyQueue from "tinyqueue";
import { type Block, blocksOf } from "./blocks.js";
import { INTERNET, type MeshGraph } from "./mesh-graph.js";

interface Trail {
  vertex: string;
  before: Trail | undefined;
  /** How many of its nodes nobody asked for. */
  extra: number;
  cost: number;
}

export class Excerpt {
  readonly kept = new Set<string>();
  /** Those that are promised a place, which no ear may take. */
  private readonly reserved = new Set<string>();
  private readonly blocks: Map<string, Block>;

  /** Ears go through `wanted` nodes where they can. Without `detours` there are no ears. */
  constructor(
    private readonly graph: MeshGraph,
    private readonly maxNodes: number,
    private readonly wanted: ReadonlySet<string>,
    private readonly detours: boolean,
  ) {
    this.blocks = blocksOf(graph, (vertex) => vertex !== INTERNET);
  }

  get room(): number {
    return this.maxNodes - this.kept.size - this.reserved.size;
  }

  /** Keeps all of them or none. Each must be next to an earlier one, or to one that is kept. */
  tryToKeep(vertices: readonly string[]): boolean {
    const asked = new Set(vertices.filter((vertex) => vertex !== INTERNET));
    const added: string[] = [];
    for (const vertex of asked) {
      const ear = this.kept.has(vertex) ? [] : this.earThrough(vertex, asked);
      if (!ear) {
        for (const undone of added) this.kept.delete(undone);
        return false;
      }
      for (const member of ear) this.kept.add(member);
      for (const member of ear) added.push(member);
    }
    return true;
  }

  /** Keeps a path, and those of its ears that fit. The caller has made sure of room for the path. */
  insistOn(path: readonly string[]): void {
    for (const vertex of path) if (!this.kept.has(vertex)) this.reserved.add(vertex);
    for (const vertex of this.reserved) {
      for (const member of this.earThrough(vertex, this.reserved) ?? [vertex]) {
        this.kept.add(member);
        this.reserved.delete(member);
      }
    }
  }

  /** The new nodes, or undefined if they do not fit. */
  private earThrough(start: string, asked: ReadonlySet<string>): string[] | undefined {
    const entry = this.graph.findEdge(start, (edge) => this.kept.has(this.graph.opposite(start, edge)));
    const needsEar = this.detours && entry !== undefined && this.blocks.get(entry)!.length > 1;
    const ear = needsEar ? this.wayBack(start, entry, asked) : [start];
    return ear && ear.filter((vertex) => !this.reserved.has(vertex)).length <= this.room ? ear : undefined;
  }

  /** Dijkstra's search for the kept node that the fewest extra nodes lead to, and of those the best links. */
  private wayBack(start: string, entry: string, asked: ReadonlySet<string>): string[] | undefined {
    const { graph, blocks, kept } = this;
    const inBlock = (edge: string): boolean => edge !== entry && blocks.get(edge) === blocks.get(entry);
    const anchor = graph.opposite(start, entry);
    // The first ear of a block is a cycle. A later one that ended where it began would hang on that node.
    const isFirst = !graph.someEdge(anchor, (edge) => inBlock(edge) && kept.has(graph.opposite(anchor, edge)));
    const settled = new Set(isFirst ? [] : [anchor]);
    const queue = new TinyQueue<Trail>(
      [{ vertex: start, before: undefined, extra: 0, cost: 0 }],
      (a, b) => a.extra - b.extra || a.cost - b.cost,
    );
    for (let trail = queue.pop(); trail && trail.extra <= this.room; trail = queue.pop()) {
      if (settled.has(trail.vertex)) continue;
      if (kept.has(trail.vertex)) return verticesOf(trail.before);
      settled.add(trail.vertex);
      for (const edge of graph.filterEdges(trail.vertex, inBlock)) {
        const vertex = graph.opposite(trail.vertex, edge);
        const extra = trail.extra + Number(!kept.has(vertex) && !asked.has(vertex) && !this.wanted.has(vertex));
        queue.push({ vertex, before: trail, extra, cost: trail.cost + graph.getEdgeAttribute(edge, "cost") });
      }
    }
    return undefined;
  }
}

function verticesOf(last: Trail | undefined): string[] {
  const vertices: string[] = [];
  for (let trail = last; trail; trail = trail.before) vertices.push(trail.vertex);
  return vertices.reverse();
}
