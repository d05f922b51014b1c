// The parameters of RFC 6130 §5, with the proposed values of §15.
import * as z from "zod";
import { duration, switchable } from "../../input/values.js";
import type { Millis } from "../../wire/time-value.js";
import type { Timing } from "../common/schedule.js";
import { LONGEST_ON_THE_WIRE, type Refuse, requireOrder, resolveTiming } from "../schemas/timing.js";

/** Enough for a link that loses four HELLOs in five. */
const DEFAULT_MAX_HOLD_TIME: Millis = 56_000;

const DEFAULT_INTERVAL: Millis = 2000;

const quality = z.number().min(0).max(1);

const linkQualitySchema = z.strictObject({
  accept: quality.default(0.8),
  reject: quality.default(0.3),
  initial: quality.default(0.5),
  pending: z.boolean().optional(),
  gain: z.number().gt(0).max(1).default(0.25),
});

const adaptiveSchema = z.strictObject({ shortest: duration, longest: duration }).partial();

export const nhdpInterfaceSchema = z
  .strictObject({
    helloInterval: duration,
    helloMinInterval: duration,
    helloFastInterval: duration,
    refreshInterval: duration,
    helloHoldTime: duration,
    helloMaxHoldTime: duration,
    linkHoldTime: duration,
    periodicJitter: duration,
    triggeredJitter: duration,
    linkQuality: switchable(linkQualitySchema),
    adaptive: switchable(adaptiveSchema),
  })
  .partial();

const size = z.int().min(1);

/** For each family, over all interfaces. */
const limitsSchema = z.strictObject({
  links: size.default(512),
  addresses: size.default(4096),
  twoHops: size.default(32_768),
  twoHopsPerLink: size.default(4096),
  lostAddresses: size.default(1024),
  linksPerSource: size.default(8),
  helloRate: size.default(128),
  strangerRate: size.default(128),
});

export type NhdpLimits = z.output<typeof limitsSchema>;

export const nhdpSchema = nhdpInterfaceSchema.extend({
  limits: limitsSchema.prefault({}),
  neighborHoldTime: duration.optional(),
  addressHoldTime: duration.optional(),
});

export type LinkQualitySettings = Required<z.output<typeof linkQualitySchema>>;

export interface NhdpInterfaceSettings {
  timing: Timing;
  /** In place of the interval, while links come and go or one loses most HELLOs. */
  fastInterval: Millis;
  /** Every HELLO is complete, so this only bounds the others. */
  refreshInterval: Millis;
  helloHoldTime: Millis;
  /** How far the hold time grows while a link loses packets. */
  helloMaxHoldTime: Millis;
  linkHoldTime: Millis;
  linkQuality: LinkQualitySettings | undefined;
  /** The bounds within which the HELLO interval moves. */
  adaptive?: { shortest: Millis; longest: Millis };
}

export interface NhdpSettings {
  neighborHoldTime: Millis;
  addressHoldTime: Millis;
  limits: NhdpLimits;
}

export function resolveNhdpInterface(
  given: z.output<typeof nhdpInterfaceSchema>,
  refuse: Refuse,
): NhdpInterfaceSettings {
  const {
    helloInterval: interval = DEFAULT_INTERVAL,
    helloMinInterval: minInterval,
    periodicJitter,
    triggeredJitter,
  } = given;
  const { refreshInterval = interval, helloHoldTime = 3 * refreshInterval, linkHoldTime = helloHoldTime } = given;
  const timing = resolveTiming(
    "hello",
    { interval, minInterval, periodicJitter, triggeredJitter },
    interval / 4,
    refuse,
  );
  requireOrder(refuse, ["helloInterval", interval], ["refreshInterval", refreshInterval]);
  const refreshKey = given.refreshInterval === undefined ? "helloInterval" : "refreshInterval";
  requireOrder(refuse, [refreshKey, refreshInterval], ["helloHoldTime", helloHoldTime]);
  requireOrder(refuse, ["helloHoldTime", helloHoldTime], LONGEST_ON_THE_WIRE);
  // Whoever sets other times means them.
  const usual =
    interval === DEFAULT_INTERVAL && refreshInterval === interval && helloHoldTime === 3 * interval && !given.adaptive;
  const { helloMaxHoldTime = usual ? DEFAULT_MAX_HOLD_TIME : undefined } = given;
  const { helloFastInterval: fastInterval = usual ? Math.max(interval / 2, timing.minInterval) : interval } = given;
  if (given.helloFastInterval !== undefined) {
    if (fastInterval < 10) refuse("helloFastInterval must be at least 10ms", "helloFastInterval");
    requireOrder(refuse, ["helloMinInterval", timing.minInterval], ["helloFastInterval", fastInterval]);
    requireOrder(refuse, ["helloFastInterval", fastInterval], ["helloInterval", interval]);
  }
  if (helloMaxHoldTime !== undefined) {
    requireOrder(refuse, ["helloHoldTime", helloHoldTime], ["helloMaxHoldTime", helloMaxHoldTime]);
    requireOrder(refuse, ["helloMaxHoldTime", helloMaxHoldTime], LONGEST_ON_THE_WIRE);
  }
  const settings = {
    timing,
    fastInterval,
    refreshInterval,
    helloHoldTime,
    helloMaxHoldTime: helloMaxHoldTime ?? helloHoldTime,
    linkHoldTime,
    linkQuality: resolveLinkQuality(given.linkQuality, refuse),
  };
  if (!given.adaptive) return settings;
  const { shortest = Math.max(10, interval / 4), longest = interval * 4 } = given.adaptive;
  const blame: Refuse = (message) => refuse(message, "adaptive");
  if (shortest < 10) blame("shortest must be at least 10ms");
  requireOrder(blame, ["shortest", shortest], ["helloInterval", interval]);
  requireOrder(blame, ["helloInterval", interval], ["longest", longest]);
  requireOrder(blame, ["the longest hold time", (helloHoldTime * longest) / interval], LONGEST_ON_THE_WIRE);
  return { ...settings, adaptive: { shortest, longest } };
}

export function resolveNhdp(given: z.output<typeof nhdpSchema>, defaults: NhdpInterfaceSettings): NhdpSettings {
  const { neighborHoldTime = defaults.linkHoldTime, addressHoldTime = neighborHoldTime } = given;
  return { neighborHoldTime, addressHoldTime, limits: given.limits };
}

/** §5.3.3 and §14.2. */
function resolveLinkQuality(
  given: z.output<typeof nhdpInterfaceSchema>["linkQuality"],
  refuse: Refuse,
): LinkQualitySettings | undefined {
  if (!given) return undefined;
  const { accept, reject, initial, gain, pending = initial < accept } = given;
  if (reject > accept) refuse(`reject (${reject}) must not exceed accept (${accept})`, "linkQuality");
  if (pending && initial >= accept) refuse("a link that starts at or above accept cannot be pending", "linkQuality");
  if (!pending && initial < reject) refuse("a link that starts below reject must be pending", "linkQuality");
  return { accept, reject, initial, pending, gain };
}
