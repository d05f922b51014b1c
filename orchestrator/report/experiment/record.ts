// What is kept of each run of an experiment. It is all that summaries, the gate and a later baseline need.
import * as z from "zod";
import { RUNTIMES } from "../../model/result.js";

export const EXPERIMENT_VERSION = 1;

const dimensionSchema = z.object({ name: z.string(), values: z.array(z.string()) });

/** "variant", "router", or a path of `--vary`. */
export type Dimension = z.output<typeof dimensionSchema>;

/** One value of each dimension, by its name. */
export type Cell = Record<string, string>;

export const headerSchema = z.object({
  version: z.literal(EXPERIMENT_VERSION),
  experiment: z.string(),
  dimensions: z.array(dimensionSchema),
  seeds: z.array(z.number()),
});

const totalsSchema = z.object({
  at: z.number(),
  controlBytes: z.number(),
  routeChanges: z.number(),
  cpuSeconds: z.number().optional(),
  delivered: z.number(),
  possible: z.number(),
});

export const runSchema = z.object({
  cell: z.record(z.string(), z.string()),
  seed: z.number(),
  directory: z.string(),
  verdict: z.enum(["passed", "failed", "inconclusive"]),
  failure: z.string().optional(),
  /** Absent if it never had a network, and so has no report. */
  runtime: z.enum(RUNTIMES).optional(),
  runSeconds: z.number().optional(),
  routers: z.number(),
  /** Its routers find routes only for traffic. */
  onDemand: z.boolean(),
  /** Those that need no window. */
  figures: z.record(z.string(), z.number()),
  totals: z.array(totalsSchema),
  /** Runs that share this were on one machine, at about one time. */
  invocation: z.string(),
  /** Runs that share this and the seed had the same inputs and programs. */
  fingerprint: z.string(),
});

export type RunRecord = z.output<typeof runSchema>;

export interface Experiment extends z.output<typeof headerSchema> {
  runs: RunRecord[];
}

/** The last dimension changes fastest. */
export function cellsOf(dimensions: readonly Dimension[]): Cell[] {
  return dimensions.reduce<Cell[]>(
    (cells, { name, values }) => cells.flatMap((cell) => values.map((value) => ({ ...cell, [name]: value }))),
    [{}],
  );
}

export function labelOf(cell: Cell): string {
  const parts = Object.entries(cell).map(([name, value]) =>
    name === "router" || name === "variant" ? value : `${name}=${value}`,
  );
  return parts.join(" ") || "scenario";
}
