// Schemas for the values that configs and scenarios share. A quantity needs its unit: a guess would be silent.
import * as z from "zod";
import { addressOf, isAddress, isRoutable, networkOf, parsePrefix, type Prefix, withLength } from "../wire/address.js";
import { MAXIMUM_METRIC, MINIMUM_METRIC } from "../wire/link-metric.js";
import type { Millis } from "../wire/time-value.js";

/** Reports a problem with the value being checked, or with one of its keys. */
export function refuse(context: z.core.$RefinementCtx, message: string, ...path: PropertyKey[]): never {
  context.addIssue({ code: "custom", message, path, continue: false });
  return z.NEVER;
}

/** In YAML, a key with nothing after it is null. */
export function orEmpty<T extends z.ZodType>(schema: T, empty: object = {}): z.ZodType<z.output<T>> {
  return z.preprocess((value) => value ?? empty, schema);
}

/** A section that `true` switches on with its defaults, and that `false` turns into none. */
export function switchable<T extends z.ZodType>(schema: T): z.ZodType<z.output<T> | undefined> {
  const off = z.literal(false).transform(() => undefined);
  return z.preprocess((value) => (value === true ? {} : (value ?? {})), z.union([off, schema]));
}

export function oneOrMore<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.union([item.transform((one) => [one]), z.array(item)]);
}

export function quantity(
  what: string,
  units: Record<string, number>,
  examples: (bare: string) => string,
): z.ZodType<number, string | number> {
  return z.union([z.string(), z.number()]).transform((input, context) => {
    const written = String(input).trim();
    const pointed = written.replace(/^(\d+),(?=\d)/, "$1.");
    if (/^[1-9]\d{0,2},\d{3}(?!\d)/.test(written))
      return refuse(context, `"${written}" could be ${pointed} or ${written.replace(",", "")}; write one of those`);
    const [, digits = "", unit = ""] = /^(\d+(?:\.\d*)?|\.\d+)\s*([^\s\d.]*)$/.exec(pointed) ?? [];
    const amount = Number(digits);
    // Case is otherwise free, but "MBps" means bytes, and reading it as bits would be wrong by a factor of eight.
    const known = Object.hasOwn(units, unit.toLowerCase()) && !unit.endsWith("Bps");
    const value = known ? amount * units[unit.toLowerCase()]! : NaN;
    if (Number.isFinite(value)) return Number(value.toPrecision(15));
    if (!digits || unit) return refuse(context, `"${input}" is not ${what}, such as ${examples("5")}`);
    return amount === 0 ? 0 : refuse(context, `${digits} needs a unit, as in ${examples(digits)}`);
  });
}

/** In milliseconds. */
export const duration = quantity(
  "a duration",
  { us: 0.001, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 },
  (bare) => `${bare}s or ${bare}ms`,
);

/** As a fraction: "30%" gives 0.3. */
export const percentage = quantity("a percentage", { "%": 0.01 }, (bare) =>
  Number(bare) <= 1 ? `${Number((Number(bare) * 100).toPrecision(12))}% or ${bare}%` : `${bare}%`,
);

export const probability = percentage.refine((value) => value <= 1, "must be at most 100%");

export const RATE_UNITS: Record<string, number> = Object.fromEntries(
  ["", "k", "m", "g"].flatMap((prefix, power) => ["bit", "bit/s", "bps"].map((unit) => [prefix + unit, 1000 ** power])),
);

/** In bits per second. */
export const bitrate = quantity("a rate", RATE_UNITS, (bare) => `${bare}kbit or ${bare}Mbit`).refine(
  (value) => value > 0,
  "must be more than 0",
);

export function formatDuration(time: Millis): string {
  return time >= 1000 ? `${Number((time / 1000).toFixed(3))}s` : `${Number(time.toFixed(3))}ms`;
}

export const linkMetric = z.int().min(MINIMUM_METRIC).max(MAXIMUM_METRIC);

export const family = z.enum(["ipv4", "ipv6"]);

/** An address with an optional length; host bits may be set, as on an interface. */
export const prefix = z
  .string()
  .transform((text, context) => parsePrefix(text) ?? refuse(context, `"${text}" is not an IPv4 or IPv6 address`));

export const address = prefix.transform((value, context) =>
  isAddress(value) ? value : refuse(context, `write one address with no length, such as ${addressOf(value)}`),
);

export function hostBitsProblem(given: Prefix): string | undefined {
  return networkOf(given) === given ? undefined : `${given} has host bits set (did you mean ${networkOf(given)}?)`;
}

/** A prefix that can be routed to. */
export const network = prefix.transform((value, context) => {
  const problem = hostBitsProblem(value);
  if (problem !== undefined) return refuse(context, problem);
  return isRoutable(value)
    ? value
    : refuse(context, `${withLength(value)} is loopback, link-local, multicast or reserved, and cannot be routed`);
});

/** The kernel's rule: at most 15 octets, with no slash, colon or space. */
export const interfacePattern = z
  .string()
  .regex(/^(?!\.{1,2}$)[!-.0-9;-~]{1,15}$/, "an interface name has 1 to 15 characters, with no slash, colon or space");

export const interfaceName = interfacePattern.regex(/^[^*?]*$/, "name one interface here, and not a pattern");

/** The `version` key of a stored format. A file without one is version 1. */
export function formatVersion(newest: number): z.ZodDefault<z.ZodInt> {
  return z
    .int()
    .min(1)
    .refine((version) => version <= newest, `this release reads up to version ${newest}; upgrade manetlab`)
    .default(1);
}
