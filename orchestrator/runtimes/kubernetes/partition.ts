// A balanced minimum cut, by multilevel recursive bisection: the graph is contracted until it is small, cut there, and
// the cut is refined at each level on the way back.
import type { Random } from "../../model/random.js";
import { Bisection, type Goal, type WeightedGraph, weightOf } from "./bisection.js";

/** By this part of the smaller share, a bisection may miss it. */
const SLACK = 0.02;

/** In vertices. */
const SMALL = 24;

/** A contraction that keeps more of the vertices has run out of edges. */
const STUCK = 0.9;

/** The best of several is kept: of whole bisections, fewer where the graph is large; and of cuts of a small graph. */
const TRIES = { most: 24, least: 2, verticesAndEdges: 40_000, small: 3 };

/** Gives each vertex's index into `shares`. No share goes without while another has two vertices. */
export function partition(graph: WeightedGraph, shares: readonly number[], random: Random): number[] {
  const total = sum(shares);
  if (shares.length === 1) return graph.map(() => 0);
  if (graph.length <= shares.length) {
    const [vertices, takers] = [graph.map(({ weight }) => weight), shares].map(largestFirst) as [number[], number[]];
    return graph.map((_, vertex) => takers[vertices.indexOf(vertex)]!);
  }
  const half = shares.length >> 1;
  const groups = [shares.slice(0, half), shares.slice(half)];
  const weight = weightOf(graph);
  const target = (weight * sum(groups[1]!)) / total;
  const best = bestBisection(
    graph,
    { target, slack: Math.max(0.5, SLACK * Math.min(target, weight - target)) },
    random,
  );
  for (const [side, { length }] of groups.entries()) best.fill(side, length);
  const parts: number[] = [];
  for (const [side, group] of groups.entries()) {
    let count = 0;
    const numbers = Array.from(best.sides, (own) => (own === side ? count++ : -1));
    const inner = partition(contract(graph, numbers, count), group, random);
    for (const [vertex, number] of numbers.entries()) if (number >= 0) parts[vertex] = side * half + inner[number]!;
  }
  return parts;
}

/** Vertices with the same number, from 0 up to `length`, become one. Those with -1 are left out. */
export function contract(graph: WeightedGraph, numbers: readonly number[], length: number): WeightedGraph {
  const contracted = Array.from({ length }, () => ({ weight: 0, edges: new Map<number, number>() }));
  graph.forEach(({ weight, edges }, vertex) => {
    const own = numbers[vertex]!;
    if (own < 0) return;
    const merged = contracted[own]!;
    merged.weight += weight;
    edges.forEach((strength, neighbor) => {
      const other = numbers[neighbor]!;
      if (other !== own && other >= 0) merged.edges.set(other, (merged.edges.get(other) ?? 0) + strength);
    });
  });
  return contracted;
}

function bestBisection(graph: WeightedGraph, goal: Goal, random: Random): Bisection {
  const size = sum(graph.map(({ edges }) => 1 + edges.size));
  const tries = Math.max(TRIES.least, Math.min(TRIES.most, Math.floor(TRIES.verticesAndEdges / size)));
  return bestOf(tries, () => bisect(graph, goal, random));
}

function bisect(graph: WeightedGraph, goal: Goal, random: Random): Bisection {
  const { numbers, count } = clusters(graph, random);
  if (graph.length > SMALL && count < STUCK * graph.length) {
    const coarse = contract(graph, numbers, count);
    // Large vertices cannot balance finely, and a finer level makes up for that.
    const slack = Math.max(goal.slack, weightOf(graph) / count / 2);
    const { sides } = bisect(coarse, { ...goal, slack }, random);
    return new Bisection(graph, goal, (vertex) => sides[numbers[vertex]!]!);
  }
  return bestOf(TRIES.small, () => {
    const seed = Math.floor(random() * graph.length);
    return new Bisection(graph, goal, (vertex) => Number(vertex === seed));
  });
}

/** Each vertex joins the neighbour that holds it most for its weight. Pairs alone would barely shrink a star. */
function clusters(graph: WeightedGraph, random: Random): { numbers: number[]; count: number } {
  const heaviest = (2 * weightOf(graph)) / SMALL;
  const numbers = graph.map(() => -1);
  const weights: number[] = [];
  for (const vertex of largestFirst(graph.map(random))) {
    if (numbers[vertex]! >= 0) continue;
    const { weight, edges } = graph[vertex]!;
    let [partner, best] = [vertex, 0];
    edges.forEach((strength, neighbor) => {
      const other = numbers[neighbor]! < 0 ? graph[neighbor]!.weight : weights[numbers[neighbor]!]!;
      const hold = (strength / other) * (1 + random() / 4);
      if (weight + other > heaviest || hold <= best) return;
      partner = neighbor;
      best = hold;
    });
    if (numbers[partner]! < 0) numbers[partner] = weights.push(graph[partner]!.weight) - 1;
    if (partner !== vertex) weights[(numbers[vertex] = numbers[partner]!)]! += weight;
  }
  return { numbers, count: weights.length };
}

function bestOf(length: number, attempt: () => Bisection): Bisection {
  return Array.from({ length }, attempt).reduce((best, next) => (next.beats(best) ? next : best));
}

function largestFirst(values: readonly number[]): number[] {
  return [...values.keys()].sort((a, b) => values[b]! - values[a]!);
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
