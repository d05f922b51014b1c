// The `log` and `prometheus` sections.
import * as z from "zod";
import { address } from "../input/values.js";
import { LOG_LEVELS } from "../protocols/host/context.js";

const level = z.enum(LOG_LEVELS);

const fullLogSchema = z.strictObject({
  level: level.default("info"),
  format: z.enum(["text", "json"]).default("text"),
  limit: z.union([z.int().min(1), z.literal(false)]).default(50),
});

export const logSchema = z
  .union([level.transform((word) => fullLogSchema.parse({ level: word }, { jitless: true })), fullLogSchema])
  .prefault({});

export const prometheusSchema = z.strictObject({
  address: address.default("127.0.0.1"),
  port: z.int().min(1).max(65_535).default(9138),
});

export type LogSettings = z.output<typeof fullLogSchema>;
export type PrometheusSettings = z.output<typeof prometheusSchema>;
