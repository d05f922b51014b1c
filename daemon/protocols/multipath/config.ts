// The parameters of RFC 8218 §5.1, with the defaults of §9.
import * as z from "zod";
import { dscpListSchema } from "../../input/dscp.js";
import { duration } from "../../input/values.js";
import type { Millis } from "../../wire/time-value.js";
import { tableSchema } from "../multi-topology/config.js";

/** AF41, the class of interactive video. */
const DEFAULT_DSCP = 34;

export interface MultipathSettings {
  /** The DSCPs whose flows each keep to one path, and those whose packets take the paths in turn. */
  perFlow: number[];
  perPacket: number[];
  paths: number;
  cutoff: number;
  /** The factors of the metric functions fp and fe. */
  pathPenalty: number;
  adjacentPenalty: number;
  maxSourceHops: number;
  tcInterval?: Millis;
  holdTime?: Millis;
  /** Whether plain routers forward IPv4 packets that have a source route, which Linux does not by default. */
  plainRelays: boolean;
  /** Whether SOURCE_ROUTE in an IPv6 TC is believed without our confirming TLV. */
  trustIpv6Tcs: boolean;
  mtu?: number;
  table: number;
  limits: { routers: number; flows: number };
}

export function multipathSchema(): z.ZodType<MultipathSettings> {
  const limit = z.int().min(1).default(4096);
  return z
    .strictObject({
      perFlow: dscpListSchema().optional(),
      perPacket: dscpListSchema().default([]),
      paths: z.int().min(1).max(16).default(3),
      cutoff: z.number().min(1).default(1.5),
      pathPenalty: z.number().min(1).max(1000).default(4),
      adjacentPenalty: z.number().min(1).max(1000).default(2),
      maxSourceHops: z.int().min(2).max(10).default(10),
      tcInterval: duration.optional(),
      holdTime: duration.optional(),
      plainRelays: z.boolean().default(false),
      trustIpv6Tcs: z.boolean().default(false),
      mtu: z.int().min(576).max(65_535).optional(),
      table: tableSchema().default(8218),
      limits: z.strictObject({ routers: limit, flows: limit }).prefault({}),
    })
    .transform(({ perFlow, ...rest }) => ({
      ...rest,
      perFlow: perFlow ?? (rest.perPacket.length > 0 ? [] : [DEFAULT_DSCP]),
    }));
}

/** SR_TC_INTERVAL and SR_HOLD_TIME. */
export function idleTiming(settings: MultipathSettings, tcInterval: Millis): { interval: Millis; validity: Millis } {
  const { tcInterval: interval = 10 * tcInterval, holdTime = 3 * interval } = settings;
  return { interval, validity: holdTime };
}
