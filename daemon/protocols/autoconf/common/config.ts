// What the methods share of the `autoconf` section.
import * as z from "zod";
import { inProperCase } from "../../../input/letter-case.js";
import {
  address,
  duration,
  hostBitsProblem,
  interfaceName,
  oneOrMore,
  prefix,
  refuse,
  switchable,
} from "../../../input/values.js";
import { contains, familyOf, isAddress, networkOf, overlaps, prefixParts } from "../../../wire/address.js";
import type { Family, Prefix } from "../../../wire/address.js";
import { DEFAULT_LOCAL_PREFIX } from "./default-pools.js";

/** Perkins §9. Its temporary addresses come from these, whatever the pool. */
export const TEMPORARY_RANGE: Record<Family, Prefix> = { ipv4: "169.254.0.0/21", ipv6: "fec0:0:0:ffff::/96" };

const DRAFT_POOLS: Prefix[] = ["169.254.0.0/16", "fec0:0:0:ffff::/64"];

const NOT_UNICAST = ["0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3", "::/8", "fe80::/10", "ff00::/8"];

function poolProblem(pool: Prefix): string | undefined {
  if (isAddress(pool)) return `${pool} is one address; give a prefix with its length`;
  if (networkOf(pool) !== pool) return hostBitsProblem(pool);
  const special = NOT_UNICAST.find((range) => overlaps(range, pool));
  if (special) return `${pool} is not a unicast prefix that can be routed: it overlaps ${special}`;
  return contains(TEMPORARY_RANGE.ipv6, pool) ? `${pool} is kept for temporary addresses` : undefined;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function commonSchemas() {
  const time = (byDefault: number, min = 10, max = 86_400_000): z.ZodDefault<typeof duration> =>
    duration
      .refine((given) => given >= min && given <= max, `must be from ${min}ms to ${max / 1000}s`)
      .default(byDefault);
  const count = (byDefault: number, min = 1, max = 255): z.ZodDefault<z.ZodInt> =>
    z.int().min(min).max(max).default(byDefault);

  const onePerFamily = (given: Prefix[]): boolean => new Set(given.map(familyOf)).size === given.length;

  const pool = prefix.transform((given, context) => {
    const problem = poolProblem(given);
    return problem === undefined ? given : refuse(context, problem);
  });
  const ipv6Pool = (longest: number): z.ZodType<Prefix> =>
    pool
      .refine((given) => familyOf(given) === "ipv6", "this method is for IPv6 alone")
      .refine((given) => prefixParts(given).length <= longest, `must be a /${longest} or shorter`);
  const poolList = z.array(pool).refine(onePerFamily, "give at most one prefix for each family");
  const pools = z.union([pool.transform((one) => [one]), poolList]);
  // A union would blame every bad pool for not being the word.
  const poolsOrDraft = z.unknown().transform((given, context): Prefix[] => {
    if (given === "draft" || inProperCase(given, ["draft"])) return DRAFT_POOLS;
    const parsed = poolList.safeParse([given].flat());
    return parsed.data ?? refuse(context, parsed.error.issues[0]!.message);
  });
  const ipv6Address = address.refine((given) => familyOf(given) === "ipv6", "this method is for IPv6 alone");
  const requests = oneOrMore(address).refine(onePerFamily, "give at most one address for each family").default([]);

  const declarations = {
    interval: time(5000),
    hopLimit: count(255),
    passive: z.boolean().default(true),
  };
  const watch = z.strictObject({ ...declarations, gradualEntry: z.boolean().default(false) });
  const size = (byDefault: number): z.ZodDefault<z.ZodInt> => z.int().min(1).default(byDefault);
  const limits = z
    .strictObject({
      duplicates: size(8192),
      addresses: size(8192),
      requests: size(1024),
      neighbors: size(256),
      registry: size(4096),
      cache: size(256),
    })
    .prefault({});
  const common = {
    limits,
    mad: switchable(watch).optional(),
  };
  const underBorder = {
    ...common,
    prefix: ipv6Pool(64).optional(),
    localPrefix: ipv6Pool(64).default(DEFAULT_LOCAL_PREFIX),
    uplink: interfaceName.optional(),
    request: ipv6Address.optional(),
  };

  return { time, count, pools, poolsOrDraft, ipv6Pool, requests, declarations, limits, common, underBorder };
}

export type CommonSchemas = ReturnType<typeof commonSchemas>;
export type AutoconfLimits = z.output<CommonSchemas["limits"]>;
/** Of MAD, which can watch over any method's addresses. */
export type WatchSettings = NonNullable<z.output<CommonSchemas["common"]["mad"]>>;
