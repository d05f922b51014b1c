// The parameters of RFC 7181 §5, with the proposed values of §20.
import * as z from "zod";
import { duration } from "../../input/values.js";
import type { Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Timing } from "../common/schedule.js";
import { LONGEST_ON_THE_WIRE, type Refuse, requireOrder, resolveTiming } from "../schemas/timing.js";
import { periodsByDistance, Willingness, type WillingnessPair } from "./parameters.js";

const DEFAULT_INTERVAL: Millis = 5000;
const DEFAULT_MAX_INTERVAL: Millis = 60_000;

/** A Local Attached Network Tuple (§7.2). */
export interface AttachedNetwork {
  prefix: Prefix;
  /** Makes it source-specific. */
  from?: Prefix;
  distance: number;
  metric: number;
}

export const willingness = z.union([
  z.int().min(Willingness.NEVER).max(Willingness.ALWAYS),
  z.enum(["never", "default", "always"]).transform((word) => Willingness[word.toUpperCase() as Uppercase<typeof word>]),
]);
const hopLimit = z.int().min(2).max(255);
const holdTime = duration.refine((time) => time > 0, "must be more than 0").default(30_000);

const size = z.int().min(1);

/** For each family. */
const limitsSchema = z.strictObject({
  routers: size.default(4096),
  topology: size.default(32_768),
  topologyPerRouter: size.default(4096),
  duplicates: size.default(16_384),
  floodRate: size.default(65_536),
  strangerRate: size.default(65_536),
});

export type Olsrv2Limits = z.output<typeof limitsSchema>;

export const olsrv2Schema = z.strictObject({
  limits: limitsSchema.prefault({}),
  tcInterval: duration.optional(),
  tcMinInterval: duration.optional(),
  tcMaxInterval: duration.optional(),
  tcHoldTime: duration.optional(),
  advertisedHoldTime: duration.optional(),
  originatorHoldTime: holdTime,
  receivedHoldTime: holdTime,
  processedHoldTime: holdTime,
  forwardedHoldTime: holdTime,
  periodicJitter: duration.optional(),
  triggeredJitter: duration.optional(),
  forwardJitter: duration.optional(),
  hopLimit: z.union([hopLimit, z.array(hopLimit).min(1).max(64)]).default(255),
  willingness: z
    .union([
      willingness,
      z.strictObject({
        flooding: willingness.default(Willingness.DEFAULT),
        routing: willingness.default(Willingness.DEFAULT),
      }),
    ])
    .default(Willingness.DEFAULT),
  advertise: z.enum(["selectors", "all"]).default("selectors"),
  incremental: z.boolean().default(false),
  repeatChanges: z.boolean().default(true),
  dualStack: z.boolean().default(true),
  claimSourceSpecific: z.enum(["auto", "always"]).default("auto"),
  metricType: z.int().min(0).max(255).default(0),
});

export interface Olsrv2Settings {
  limits: Olsrv2Limits;
  timing: Timing;
  /** How far the interval grows while the topology is stable. */
  tcMaxInterval: Millis;
  tcHoldTime: Millis;
  advertisedHoldTime: Millis;
  originatorHoldTime: Millis;
  receivedHoldTime: Millis;
  processedHoldTime: Millis;
  forwardedHoldTime: Millis;
  forwardJitter: Millis;
  /** A repeating pattern that starts with its largest value. */
  hopLimits: number[];
  willingness: WillingnessPair;
  advertise: "selectors" | "all";
  incremental: boolean;
  /** A TC with a change is sent twice, since the first may overtake the HELLO that names its relay. */
  repeatChanges: boolean;
  dualStack: boolean;
  claimSourceSpecific: "auto" | "always";
  metricType: number;
}

export function resolveOlsrv2(given: z.output<typeof olsrv2Schema>, hello: Timing, refuse: Refuse): Olsrv2Settings {
  const {
    tcInterval: interval = DEFAULT_INTERVAL,
    tcMinInterval: minInterval,
    periodicJitter,
    triggeredJitter,
    hopLimit,
    willingness,
    ...rest
  } = given;
  const timing = resolveTiming(
    "tc",
    { interval, minInterval, periodicJitter, triggeredJitter },
    hello.periodicJitter,
    refuse,
  );
  const { tcHoldTime = 3 * interval, advertisedHoldTime = tcHoldTime, forwardJitter = timing.triggeredJitter } = given;
  const pattern = [hopLimit].flat();
  const start = pattern.indexOf(Math.max(...pattern));
  const hopLimits = [...pattern.slice(start), ...pattern.slice(0, start)];
  if (!periodsByDistance(hopLimits))
    refuse("each distance must see TCs at a regular interval, as with [255, 4, 4]", "hopLimit");
  requireOrder(refuse, ["tcInterval", interval], ["tcHoldTime", tcHoldTime]);
  requireOrder(refuse, ["tcHoldTime", tcHoldTime * hopLimits.length], LONGEST_ON_THE_WIRE);
  requireOrder(refuse, ["forwardJitter", forwardJitter], ["half of tcInterval", interval / 2]);
  // Whoever sets other times means them.
  const usual = interval === DEFAULT_INTERVAL && tcHoldTime === 3 * interval && hopLimits.length === 1;
  const { tcMaxInterval = usual ? DEFAULT_MAX_INTERVAL : interval } = given;
  requireOrder(refuse, ["tcInterval", interval], ["tcMaxInterval", tcMaxInterval]);
  if (tcMaxInterval > interval) {
    if (tcMaxInterval * (tcHoldTime / interval) > LONGEST_ON_THE_WIRE[1])
      refuse(`TCs would be valid beyond ${LONGEST_ON_THE_WIRE[0]}`, "tcMaxInterval");
    if (hopLimits.length > 1) refuse("a pattern of hop limits needs a fixed interval", "tcMaxInterval");
  }
  const pair = typeof willingness === "number" ? { flooding: willingness, routing: willingness } : willingness;
  return {
    ...rest,
    timing,
    tcMaxInterval,
    tcHoldTime,
    advertisedHoldTime,
    forwardJitter,
    hopLimits,
    willingness: pair,
  };
}
