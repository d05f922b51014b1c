// Two sides of a graph, refined as Fiduccia and Mattheyses do: vertices change sides one at a time, the most gainful
// first and even at a loss, and the best state on the way is kept.
import TinyQueue from "tinyqueue";
import { leastBy } from "../../../daemon/protocols/common/collections.js";

/** `edges` has the weight of the edge to each neighbour. */
export type WeightedGraph = readonly { weight: number; edges: ReadonlyMap<number, number> }[];

/** The weight of side 1, and by how much it may miss that. */
export interface Goal {
  target: number;
  slack: number;
}

interface Score {
  /** How far the weights are beyond the slack. It counts before the cut. */
  excess: number;
  cut: number;
}

interface Move {
  vertex: number;
  gain: number;
  /** Of equal gains the latest goes first, which keeps the moves together. */
  order: number;
}

/** A pass ends after so many moves that bring nothing. */
const PATIENCE = 60;

export function weightOf(graph: WeightedGraph): number {
  return graph.reduce((total, { weight }) => total + weight, 0);
}

export class Bisection implements Score {
  /** By vertex, 0 or 1. */
  readonly sides: Uint8Array;
  cut = 0;
  /** By vertex: how much less the cut would be with it on the other side. */
  private readonly gains: Float64Array;
  /** Of side 1 over its target. */
  private surplus: number;

  /** Refines the given sides. From a single vertex, that grows a side around it. */
  constructor(
    private readonly graph: WeightedGraph,
    private readonly goal: Goal,
    sideOf: (vertex: number) => number,
  ) {
    this.sides = new Uint8Array(graph.length);
    this.gains = new Float64Array(graph.length);
    this.surplus = -goal.target;
    graph.forEach(({ edges }, vertex) => edges.forEach((weight) => (this.gains[vertex]! -= weight)));
    for (const vertex of graph.keys()) if (sideOf(vertex) === 1) this.flip(vertex);
    while (this.improve());
  }

  get excess(): number {
    return this.excessOf(this.surplus);
  }

  beats({ excess, cut }: Score): boolean {
    return Math.abs(this.excess - excess) > 1e-9 ? this.excess < excess : this.cut < cut;
  }

  /** Gives the side at least so many vertices, whatever that does to the balance. */
  fill(side: number, count: number): void {
    const { graph, sides, gains } = this;
    for (let held = sides.filter((own) => own === side).length; held < count; held++) {
      const others = [...graph.keys()].filter((vertex) => sides[vertex] !== side);
      this.flip(leastBy(others, (a, b) => graph[a]!.weight - graph[b]!.weight || gains[b]! - gains[a]!)!);
    }
  }

  private excessOf(surplus: number): number {
    return Math.max(0, Math.abs(surplus) - this.goal.slack);
  }

  private surplusAfter(vertex: number): number {
    return this.surplus + (this.sides[vertex] ? -1 : 1) * this.graph[vertex]!.weight;
  }

  private flip(vertex: number): void {
    const { sides, gains } = this;
    this.surplus = this.surplusAfter(vertex);
    this.cut -= gains[vertex]!;
    gains[vertex]! *= -1;
    const side = (sides[vertex]! ^= 1);
    this.graph[vertex]!.edges.forEach((weight, other) => (gains[other]! += (sides[other] === side ? -2 : 2) * weight));
  }

  /** One pass, in which no vertex moves twice. Gives whether it found anything better. */
  private improve(): boolean {
    const { graph, sides, gains } = this;
    const locked = new Uint8Array(graph.length);
    let order = 0;
    const offers: Move[][] = [[], []];
    for (const vertex of graph.keys()) offers[sides[vertex]!]!.push({ vertex, gain: gains[vertex]!, order });
    const queues = offers.map((moves) => new TinyQueue(moves, (a, b) => b.gain - a.gain || b.order - a.order));
    const bestFrom = (side: number): Move | undefined => {
      const queue = queues[side]!;
      for (let move; (move = queue.peek()); queue.pop())
        if (!locked[move.vertex] && move.gain === gains[move.vertex]) return move;
      return undefined;
    };
    const start: Score = { excess: this.excess, cut: this.cut };
    let best = start;
    let since: number[] = [];
    while (since.length < PATIENCE) {
      // The heavier side may always give, so that two moves can make a swap.
      const heavier = Number(this.surplus > 0);
      const [forth, back] = [bestFrom(heavier), bestFrom(1 - heavier)];
      const fits = back && this.excessOf(this.surplusAfter(back.vertex)) === 0;
      const move = fits && (!forth || back.gain > forth.gain) ? back : forth;
      if (!move) break;
      locked[move.vertex] = 1;
      this.flip(move.vertex);
      for (const vertex of graph[move.vertex]!.edges.keys())
        if (!locked[vertex]) queues[sides[vertex]!]!.push({ vertex, gain: gains[vertex]!, order: ++order });
      since.push(move.vertex);
      if (this.beats(best)) [best, since] = [{ excess: this.excess, cut: this.cut }, []];
    }
    for (const vertex of since) this.flip(vertex);
    return best !== start;
  }
}
