// Networks of a regular shape. Nodes are numbered from 1, and every link goes both ways.
import * as z from "zod";
import { refuse } from "../../daemon/input/values.js";
import type { Random } from "../model/random.js";
import { LIMITS } from "./limits.js";

export type Pair = [number, number];

export interface Generator {
  nodes: number;
  pairs(random: Random): Iterable<Pair>;
}

const count = (min: number): z.ZodInt =>
  z
    .int()
    .min(min)
    .refine((nodes) => nodes <= LIMITS.nodes, `more than the limit of ${LIMITS.nodes} nodes`);

function* chain(nodes: number): Iterable<Pair> {
  for (let node = 1; node < nodes; node++) yield [node, node + 1];
}

function* star(nodes: number): Iterable<Pair> {
  for (let node = 2; node <= nodes; node++) yield [1, node];
}

function* mesh(nodes: number): Iterable<Pair> {
  for (let a = 1; a < nodes; a++) for (let b = a + 1; b <= nodes; b++) yield [a, b];
}

/** Row by row. */
function* grid(columns: number, nodes: number): Iterable<Pair> {
  for (let node = 1; node <= nodes; node++) {
    if (node % columns !== 0) yield [node, node + 1];
    if (node + columns <= nodes) yield [node, node + columns];
  }
}

/** A random tree, so that the network is connected, and then random pairs until the mean degree is reached. */
function* connectedRandom(nodes: number, degree: number, random: Random): Iterable<Pair> {
  const wanted = Math.min(Math.round((nodes * degree) / 2), (nodes * (nodes - 1)) / 2);
  const anyUpTo = (last: number): number => 1 + Math.floor(random() * last);
  const seen = new Set<number>();
  for (let grown = 2; grown <= nodes || seen.size < wanted; grown++) {
    const [a, b] = grown <= nodes ? [anyUpTo(grown - 1), grown] : [anyUpTo(nodes), anyUpTo(nodes)];
    if (a >= b || seen.has(a * nodes + b)) continue;
    seen.add(a * nodes + b);
    yield [a, b];
  }
}

const sized = (min: number, pairs: (nodes: number) => Iterable<Pair>): z.ZodType<Generator> =>
  count(min).transform((nodes) => ({ nodes, pairs: () => pairs(nodes) }));

const GENERATORS = {
  chain: sized(1, chain),
  ring: sized(3, (nodes) => [...chain(nodes), [nodes, 1]]),
  star: sized(2, star),
  mesh: sized(2, mesh),
  nodes: sized(1, () => []),
  grid: z.union([z.string(), z.int()]).transform((size, context): Generator => {
    const [, columns = 0, rows = columns] = (/^(\d+)(?:\s*[x×]\s*(\d+))?$/i.exec(String(size)) ?? [])
      .filter(Boolean)
      .map(Number);
    const nodes = columns * rows;
    if (!(nodes > 0)) return refuse(context, `"${size}" is not a size, such as 7x7`);
    if (nodes > LIMITS.nodes) return refuse(context, `more than the limit of ${LIMITS.nodes} nodes`);
    return { nodes, pairs: () => grid(columns, nodes) };
  }),
  random: z
    .union([
      count(2).transform((nodes) => ({ nodes, degree: 4 })),
      z.strictObject({ nodes: count(2), degree: z.number().positive().default(4) }),
    ])
    .transform(({ nodes, degree }): Generator => ({
      nodes,
      pairs: (random) => connectedRandom(nodes, degree, random),
    })),
};

export const generatorSchema = z
  .strictObject(GENERATORS)
  .partial()
  .transform((chosen, context) => {
    const [generator, another] = Object.values(chosen);
    return generator && !another ? generator : refuse(context, `give one of ${Object.keys(GENERATORS).join(", ")}`);
  });
