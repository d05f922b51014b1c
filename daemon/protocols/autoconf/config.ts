// The `autoconf` section. Defaults are the drafts' own, where they give any.
import * as z from "zod";
import { inProperCase } from "../../input/letter-case.js";
import { address, duration, hostBitsProblem, interfaceName, oneOrMore, prefix, refuse } from "../../input/values.js";
import {
  contains,
  type Family,
  familyOf,
  isAddress,
  networkOf,
  overlaps,
  type Prefix,
  prefixParts,
} from "../../wire/address.js";
import { USUAL_LOCAL_PREFIX } from "./scope.js";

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

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' types are inferred from it
function buildSchema() {
  const time = (usual: number, least = 10, most = 86_400_000): z.ZodDefault<typeof duration> =>
    duration
      .refine((given) => given >= least && given <= most, `must be from ${least}ms to ${most / 1000}s`)
      .default(usual);
  const count = (usual: number, least = 1, most = 255): z.ZodDefault<z.ZodInt> =>
    z.int().min(least).max(most).default(usual);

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
  const service = z.string().refine((name) => name !== "" && Buffer.byteLength(name) <= 64, "must have 1 to 64 octets");

  const declarations = {
    interval: time(5000),
    hopLimit: count(255),
    passive: z.boolean().default(true),
  };
  const watch = z.strictObject({ ...declarations, gradualEntry: z.boolean().default(false) });
  const size = (usual: number): z.ZodDefault<z.ZodInt> => z.int().min(1).default(usual);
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
    mad: z.preprocess((given) => (given === true ? {} : given === false ? undefined : given), watch.optional()),
  };
  const underBorder = {
    ...common,
    prefix: ipv6Pool(64).optional(),
    localPrefix: ipv6Pool(64).default(USUAL_LOCAL_PREFIX),
    uplink: interfaceName.optional(),
    request: ipv6Address.optional(),
  };

  return z.discriminatedUnion("method", [
    z.strictObject({
      method: z.literal("perkins"),
      ...common,
      prefix: poolsOrDraft.optional(),
      request: requests,
      nodeTraversalTime: time(40, 1),
      diameter: count(10),
      hopLimit: count(32),
      retries: count(3, 0),
    }),
    z.strictObject({
      method: z.literal("mad"),
      limits,
      prefix: pools.optional(),
      request: requests,
      ...declarations,
      gradualEntry: z.boolean().default(true),
    }),
    z
      .strictObject({
        method: z.literal("yaap"),
        ...common,
        prefix: ipv6Pool(112).default("fd00::/8"),
        request: prefix.refine((given) => familyOf(given) === "ipv6", "this method is for IPv6 alone").optional(),
        hosts: interfaceName.optional(),
        solicitationInterval: time(1000),
        prefixTimeout: time(3000),
        initiatorHoldTime: time(3000),
        requestTimeout: time(8000),
        repeatInterval: time(500),
        repeatTimeout: time(2000),
      })
      .superRefine(({ requestTimeout, initiatorHoldTime, hosts, prefix: site }, context) => {
        if (requestTimeout < 2 * initiatorHoldTime)
          refuse(context, "requestTimeout must be at least twice initiatorHoldTime", "requestTimeout");
        if (hosts !== undefined && prefixParts(site).length >= 64)
          refuse(context, "hosts need a /64 for each router, so the prefix must be shorter than that", "prefix");
      }),
    z.strictObject({
      method: z.literal("haa"),
      ...underBorder,
      advertisementWait: time(1000),
      slowInterval: time(10_000),
      requestInterval: time(2000),
      retries: count(3, 0),
      hopLimit: count(32),
      defaultNodeLifetime: time(30_000, 2000),
      lifetime: time(60_000, 2000, 65_535_000),
      checkInterval: time(30_000),
    }),
    z
      .strictObject({
        method: z.literal("brdp"),
        ...underBorder,
        metric: count(0, 0, 0xffff_fffe),
        services: oneOrMore(service)
          .refine((names) => names.length <= 8, "give at most 8")
          .default([]),
        authorization: z.boolean().default(false),
        emergency: z.boolean().default(false),
        dhcp: z.boolean().default(false),
        minInterval: time(1000),
        maxInterval: time(3000, 30, 1_800_000),
        maxOptions: count(8, 1, 12),
        increment: z.int().min(1).max(0xff_ffff).optional(),
        hysteresis: z.number().min(0).max(1).default(0.1),
        addresses: count(2, 1, 8),
        settleTime: time(3000, 0),
        lingerTime: time(10_000, 0),
      })
      .superRefine(({ minInterval, maxInterval, authorization, services }, context) => {
        if (minInterval > maxInterval) refuse(context, "minInterval must not exceed maxInterval", "minInterval");
        if (authorization && services.length === 0)
          refuse(context, 'a border router that needs authorization must name its "services"', "authorization");
      }),
  ]);
}

export type AutoconfSettings = z.output<ReturnType<typeof buildSchema>>;
export type MethodName = AutoconfSettings["method"];
export type SettingsOf<Name extends MethodName> = Extract<AutoconfSettings, { method: Name }>;
export type WatchSettings = NonNullable<SettingsOf<"perkins">["mad"]>;

export const autoconfSchema: () => z.ZodType<AutoconfSettings> = buildSchema;
