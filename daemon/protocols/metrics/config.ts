import * as z from "zod";
import { address, bitrate, duration, linkMetric } from "../../input/values.js";

/** RFC 7779 §7.1. A link of unknown speed counts as the slowest, as it does in olsrd2. */
const datSchema = z.strictObject({
  type: z.literal("dat"),
  bitrate: z.union([bitrate, z.literal("auto")]).default(1000),
  neighbors: z.record(address, bitrate).default({}),
  memoryLength: z.int().min(1).max(4096).default(256),
  refreshInterval: duration.refine((time) => time >= 10, "must be at least 10ms").default(1000),
  helloTimeoutFactor: z.number().min(1).default(1.2),
  restartDetection: z.int().gt(8).max(65_535).default(256),
  hysteresis: z.number().min(0).max(1).default(0.1),
});

const fixedSchema = z.strictObject({
  type: z.literal("fixed"),
  value: linkMetric.default(1),
  neighbors: z.record(address, linkMetric).default({}),
});

const latencySchema = z.strictObject({
  type: z.literal("latency"),
  unknown: duration.default(100),
  perHop: duration.default(0.1),
});

const fullSchema = z.discriminatedUnion("type", [
  datSchema,
  fixedSchema,
  latencySchema,
  z.strictObject({ type: z.literal("hop-count") }),
]);

export const metricSchema = z.union([
  z.enum(["dat", "hop-count", "latency"]).transform((type) => fullSchema.parse({ type }, { jitless: true })),
  fullSchema,
]);

export type DatSettings = z.output<typeof datSchema>;
export type LatencySettings = z.output<typeof latencySchema>;
export type MetricSettings = z.output<typeof fullSchema>;
