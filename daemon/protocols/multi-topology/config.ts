// The topologies beside the default one (RFC 7722 §5), by name.
import * as z from "zod";
import { dscpListSchema } from "../../input/dscp.js";
import { interfaceName, linkMetric, network, orEmpty } from "../../input/values.js";
import type { Prefix } from "../../wire/address.js";
import { metricSchema, type MetricSettings } from "../metrics/config.js";
import { willingness } from "../olsrv2/config.js";

const FIRST_TABLE = 7700;

export interface TopologySettings {
  name: string;
  metricType: number;
  dscp: number[];
  table: number;
  metric: MetricSettings;
  /** To be a routing MPR. OLSRv2's own, unless given. */
  willingness?: number;
  /** Those that have this metric type. Every MANET interface, unless given. */
  interfaces?: Record<string, { metric?: MetricSettings }>;
  /** Where an attached network's figures differ from those in the default topology. */
  networks: { prefix: Prefix; metric?: number; distance?: number }[];
}

export function tableSchema(): z.ZodType<number> {
  return z
    .int()
    .min(1)
    .max(0xffff_ffff)
    .refine((table) => table < 253 || table > 255, "253 to 255 are the kernel's own tables");
}

/** `false` leaves out one topology, or all. */
export function topologiesSchema(): z.ZodType<TopologySettings[] | undefined> {
  const onInterface = orEmpty(z.strictObject({ metric: metricSchema.optional() }));
  const topology = z.strictObject({
    metricType: z.int().min(0).max(255),
    dscp: dscpListSchema().default([]),
    table: tableSchema().optional(),
    metric: metricSchema.prefault("hop-count"),
    willingness: willingness.optional(),
    interfaces: z
      .union([
        z.array(interfaceName).transform((names) => Object.fromEntries(names.map((name) => [name, {}]))),
        z.record(interfaceName, onInterface),
      ])
      .optional(),
    networks: z
      .array(
        z.strictObject({
          prefix: network,
          metric: linkMetric.optional(),
          distance: z.int().min(0).max(255).optional(),
        }),
      )
      .default([]),
  });
  return z.union([z.literal(false), z.record(z.string(), z.union([z.literal(false), topology]))]).transform((named) => {
    const list = Object.entries(named || {}).flatMap(([name, own]) =>
      own ? [{ name, ...own, table: own.table ?? FIRST_TABLE + own.metricType }] : [],
    );
    return list.length > 0 ? list : undefined;
  });
}

/** Nothing for an interface that lacks the topology's metric type. */
export function metricOn({ interfaces, metric }: TopologySettings, name: string): MetricSettings | undefined {
  return interfaces === undefined
    ? metric
    : Object.hasOwn(interfaces, name)
      ? (interfaces[name]!.metric ?? metric)
      : undefined;
}
