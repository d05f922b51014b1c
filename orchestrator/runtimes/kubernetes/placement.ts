// Which machine holds which node: few links cross, and each machine's share of the nodes is its share of the cores.
import { UndirectedGraph } from "graphology";
import { connectedComponents } from "graphology-components";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { randomStream } from "../../model/random.js";
import type { Direction } from "../../model/topology.js";
import { type Mobility, radioLinks } from "../../scenario/mobility.js";
import type { Plan } from "../../scenario/plan.js";
import type { WeightedGraph } from "./bisection.js";
import { contract, partition } from "./partition.js";

/** Movement that never rests is followed for so long. */
const HORIZON: Millis = 300_000;

/** Sampling ends at whichever comes first. */
const SAMPLED = { moments: 16, links: 100_000 };

/** `cores` has an entry for each machine. Gives each node's index into it. */
export function placeNodes(plan: Plan, cores: readonly number[]): Map<string, number> {
  const parts = indivisibleParts(plan);
  const partOf: number[] = [];
  for (const [part, members] of parts.entries()) for (const member of members) partOf[member] = part;
  const graph = contract(graphOf(plan), partOf, parts.length);
  const machines = partition(graph, cores, randomStream(plan.seed, "placement"));
  return new Map([...plan.nodes.keys()].map((name, index) => [name, machines[partOf[index]!]!]));
}

/** The most machines that the plan can use. */
export function divisibleParts(plan: Plan): number {
  return indivisibleParts(plan).length;
}

function indexesOf({ nodes }: Plan): Map<string, number> {
  return new Map([...nodes.keys()].map((name, index) => [name, index]));
}

/**
 * The nodes whose radios may come to hear or disturb each other, since one process must model their air. A radio is
 * heard over its links, and by every radio of its channel that has a position, as a step can move that anywhere.
 */
function indivisibleParts(plan: Plan): number[][] {
  const indexes = indexesOf(plan);
  const graph = new UndirectedGraph();
  for (const index of indexes.values()) graph.addNode(index);
  const placed = (plan.mobility?.channels ?? []).flatMap((radios) =>
    radios.map((radio): Direction => ({ from: radio.interface, to: radios[0]!.interface })),
  );
  for (const { from, to } of [...plan.links, ...plan.addedLinks, ...placed])
    if (from.wifi) graph.mergeEdge(indexes.get(from.node), indexes.get(to.node));
  return connectedComponents(graph).map((members) => members.map(Number));
}

/** A direction weighs as many of the sampled moments as it exists in. */
function graphOf(plan: Plan): WeightedGraph {
  const indexes = indexesOf(plan);
  const graph = [...indexes].map(() => ({ weight: 1, edges: new Map<number, number>() }));
  const add = ({ from, to }: Direction, weight: number): void => {
    const [a, b] = [indexes.get(from.node)!, indexes.get(to.node)!];
    const sum = (graph[a]!.edges.get(b) ?? 0) + weight;
    graph[a]!.edges.set(b, sum);
    graph[b]!.edges.set(a, sum);
  };
  const samples = plan.mobility ? sampleMovement(plan.mobility) : [[]];
  for (const link of samples.flat()) add(link, 1);
  for (const link of [...plan.links, ...plan.addedLinks]) add(link, samples.length);
  return graph;
}

function sampleMovement(mobility: Mobility): Direction[][] {
  // No link of a Wi-Fi channel can be cut.
  const cuttable = { ...mobility, channels: mobility.channels.filter(([radio]) => !radio?.interface.wifi) };
  const first = [...radioLinks(cuttable, 0)];
  const span = mobility.restsAt === Infinity ? HORIZON : mobility.restsAt;
  const length = span > 0 ? Math.min(SAMPLED.moments - 1, Math.ceil(SAMPLED.links / first.length)) : 0;
  return [first, ...Array.from({ length }, (_, index) => [...radioLinks(cuttable, (span * (index + 1)) / length)])];
}
