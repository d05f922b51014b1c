// The scenario file as it is written. Steps are checked later, when the names in them can be looked up.
import * as z from "zod";
import type { Path } from "../../daemon/input/schema-paths.js";
import type { Source } from "../../daemon/input/source.js";
import {
  bitrate,
  duration,
  family,
  formatVersion,
  linkMetric,
  network,
  orEmpty,
  prefix,
  probability,
  refuse,
} from "../../daemon/input/values.js";
import { intervalSchema, portSchema } from "../../daemon/protocols/dlep/config.js";
import { attachedNetwork } from "../../daemon/router/config-schema.js";
import { addressOf, isLinkLocal, isRoutable } from "../../daemon/wire/address.js";
import { DLEP_PORT } from "../../daemon/wire/dlep/model.js";
import { BACKENDS, independentLoss, type LinkSettings, type Loss, TRAFFIC_KINDS } from "../model/link-settings.js";
import type { ModemSettings } from "../model/topology.js";
import { FAULT_KINDS } from "../oracle/fault.js";
import { formatSeconds, nounOf } from "../oracle/story.js";
import { DAEMONS } from "../routers/registry.js";
import { generatorSchema } from "./generators.js";
import { LIMITS } from "./limits.js";
import { channelsSchema, mobilitySchema, placementShape } from "./mobility-schema.js";
import {
  commandSchema,
  endpointNotation,
  interfaceKey,
  linkNotation,
  nodeKey,
  oneOrMany,
  span,
  text,
} from "./notation.js";
import { definitionsSchema, onFailureSchema, routerNamed } from "./router-definitions.js";
import { wifiSchema } from "./wifi-schema.js";

// A scenario's `modem`: the emulated radio that each MANET interface of a node gets.

const file = z.string().min(1);

const settingsSchema = z.strictObject({
  rate: bitrate.default(100_000_000),
  addresses: z.boolean().default(true),
  families: z.array(family).min(1).optional(),
  port: portSchema().default(DLEP_PORT),
  heartbeatInterval: intervalSchema(5000),
  extensions: z.array(portSchema().max(65_534)).max(256).default([]),
  tls: z.strictObject({ cert: file, key: file, ca: file.optional() }).optional(),
});

const modemSchema = z.preprocess(
  (given) => given ?? {},
  z.union([z.boolean().transform((on) => on && settingsSchema.parse({})), settingsSchema]),
);

export const DEFAULT_MODEM: ModemSettings = settingsSchema.parse({});

const burstsSchema = z
  .strictObject({ mean: probability, burst: z.number().min(1).max(1e6) })
  .transform(({ mean, burst }, context): Loss => {
    const leave = 1 / burst;
    const enter = (leave * mean) / (1 - mean);
    if (enter <= 1) return { enter, leave, good: 0, bad: 1 };
    return refuse(
      context,
      `bursts of ${burst} frames cannot lose more than ${Math.floor((100 * burst) / (burst + 1))}%`,
      "mean",
    );
  });

const chainSchema = z.strictObject({
  enter: probability,
  leave: probability.refine((value) => value > 0, "must be more than 0%, or the link would never recover"),
  good: probability.default(0),
  bad: probability.default(1),
});

const linkDelay = duration.refine((time) => time <= 60_000, "must be at most 60s");

/** The settings that a step may change. */
export const impairmentShape = z
  .object({
    loss: z.union([probability.transform(independentLoss), burstsSchema, chainSchema]),
    delay: linkDelay,
    jitter: linkDelay,
    rate: z.union([
      z.literal("unlimited").transform(() => undefined),
      bitrate.refine((rate) => rate >= 1000 && rate <= 1e10, "must be from 1kbit to 10Gbit"),
    ]),
    queue: z.int().min(1).max(100_000),
    duplicate: probability,
    reorder: probability,
    corrupt: probability,
    retries: z.int().min(0).max(255),
    block: oneOrMany(z.enum(TRAFFIC_KINDS)),
  })
  .partial().shape;

const linkSettingsShape = { ...impairmentShape, cost: linkMetric.optional() };

export type LinkChange = Partial<LinkSettings>;

export const SCENARIO_VERSION = 1;

/** `readScenario` looks it up. */
export const routerName = z.union([z.enum(DAEMONS), z.string()]);

const routerChoiceSchema = z.union([z.enum(["none"]), routerName, z.strictObject({ command: commandSchema })]);

export const mixSchema = z.union([z.literal("alternate"), probability]);

export const interfaceAddress = prefix.refine(
  (given) => isRoutable(addressOf(given)) || isLinkLocal(addressOf(given)),
  "a loopback or multicast address cannot be given to an interface",
);

const mac = z
  .string()
  .toLowerCase()
  .regex(
    /^(?!(?:00:){5}00)[0-9a-f][02468ace](?::[0-9a-f]{2}){5}$/,
    "expected a unicast MAC address, such as 02:00:00:00:00:01",
  );

export const mtu = z.int().min(68).max(65_000);
const families = z
  .array(family)
  .min(1)
  .transform((listed) => [...new Set(listed)]);

export const routerConfigSchema = orEmpty(z.record(z.string(), z.unknown()));
export const networksSchema = z.array(attachedNetwork);

const interfaceShape = {
  addresses: z.union([z.literal("none"), z.array(interfaceAddress)]).optional(),
  mac: mac.optional(),
  mtu: mtu.optional(),
};

export const routeShape = {
  to: network,
  via: endpointNotation.optional(),
  blackhole: z.boolean().default(false),
  metric: z.int().min(1).max(0xffff_ffff).optional(),
};

const nodeSchema = z.strictObject({
  router: routerChoiceSchema.optional(),
  config: routerConfigSchema,
  modem: modemSchema.optional(),
  families: families.optional(),
  networks: networksSchema.default([]),
  ...interfaceShape,
  interfaces: orEmpty(
    z.record(interfaceKey, orEmpty(z.strictObject({ ...interfaceShape, manet: z.boolean().optional() }))),
  ),
  gateway: endpointNotation.optional(),
  routes: z.array(z.strictObject(routeShape)).default([]),
  start: z.union([z.literal("manual"), span]).optional(),
  ...placementShape,
});

const linkEntrySchema = z.union([
  linkNotation.transform((link) => ({
    link,
    segment: undefined,
    pointToPoint: undefined,
    hub: undefined,
    peers: undefined,
  })),
  z
    .strictObject({
      link: linkNotation.optional(),
      segment: z.array(endpointNotation).min(2).optional(),
      pointToPoint: z.array(endpointNotation).length(2).optional(),
      hub: endpointNotation.optional(),
      peers: z.array(endpointNotation).min(1).optional(),
      ...linkSettingsShape,
    })
    .transform((entry, context) => {
      if ([entry.link, entry.segment, entry.pointToPoint, entry.hub].filter(Boolean).length !== 1)
        return refuse(context, 'give one of "link", "segment", "pointToPoint" and "hub"');
      return !entry.hub === !entry.peers ? entry : refuse(context, '"hub" and "peers" go together');
    }),
]);

const stepList = orEmpty(z.array(z.unknown()).max(LIMITS.steps), []);

/** Each holds what it lays over the scenario. `compare` makes a directory of its name. */
export const variantsSchema = orEmpty(
  z.record(
    z
      .string()
      .regex(/^[A-Za-z][\w.-]{0,59}$/, 'a variant\'s name is a letter and up to 59 letters, digits, "_", "." or "-"'),
    orEmpty(z.record(z.string(), z.unknown())),
  ),
);

export const scenarioSchema = z.strictObject({
  version: formatVersion(SCENARIO_VERSION),
  name: text
    .pipe(
      z
        .string()
        .min(1)
        .max(200)
        .regex(/^\P{Cc}*$/u, "must be one line of text"),
    )
    .optional(),
  description: z.string().optional(),
  seed: z.int().min(0).default(1),
  families: families.default(["ipv4", "ipv6"]),
  backend: z.enum(BACKENDS).default("auto"),
  routers: definitionsSchema,
  defaults: orEmpty(
    z.strictObject({
      router: routerChoiceSchema.default("manetd"),
      config: routerConfigSchema,
      link: orEmpty(z.strictObject(linkSettingsShape)),
      mtu: mtu.default(1500),
      modem: modemSchema.optional(),
    }),
  ),
  mix: z.strictObject({ router: routerName, share: mixSchema.default("alternate") }).optional(),
  generate: generatorSchema.optional(),
  nodes: z.preprocess(
    (listed, context) => {
      const unnamed = Array.isArray(listed) ? listed.findIndex((entry) => typeof entry === "object") : -1;
      if (unnamed >= 0)
        return refuse(context, 'a list holds only names; for settings, write a map, as in "a: { mtu: 1400 }"', unnamed);
      const nodes = Array.isArray(listed)
        ? Object.fromEntries(listed.map((name) => [String(name), {}]))
        : (listed ?? {});
      // zod would drop this key without a word.
      return Object.hasOwn(nodes, "__proto__") ? refuse(context, '"__proto__" cannot name a node') : nodes;
    },
    z.record(nodeKey, orEmpty(nodeSchema)),
  ),
  links: orEmpty(z.array(linkEntrySchema), []),
  mobility: mobilitySchema.optional(),
  wifi: wifiSchema.optional(),
  channels: channelsSchema,
  spread: span.default(0),
  oracle: orEmpty(z.strictObject({ optionalLoss: probability.default(0.5), optionalShare: probability.default(0.5) })),
  steps: stepList,
  timeline: stepList,
  invariants: stepList,
  onFailure: onFailureSchema,
  variants: variantsSchema,
});

export type WrittenScenario = z.output<typeof scenarioSchema>;
export type WrittenNode = z.output<typeof nodeSchema>;
export type WrittenRoute = WrittenNode["routes"][number];

/** The daemons that a scenario may name. */
export function daemonsOf({ routers }: WrittenScenario): string[] {
  return [...DAEMONS, ...Object.keys(routers)];
}

/** Parses it, and settles the names of its daemons. */
export function readScenario(source: Source): WrittenScenario {
  const scenario = source.parse(scenarioSchema);
  const daemons = daemonsOf(scenario);
  const settle = (holder: { router?: unknown } | undefined, path: Path, known = [...daemons, "none"]): void => {
    if (typeof holder?.router === "string")
      holder.router = routerNamed(holder.router, known, (message) => source.fail([...path, "router"], message));
  };
  settle(scenario.defaults, ["defaults"]);
  settle(scenario.mix, ["mix"], daemons);
  for (const [name, node] of Object.entries(scenario.nodes)) settle(node, ["nodes", name]);
  return scenario;
}

/** For a node that only a link or the generator names. */
export const UNDESCRIBED_NODE: WrittenNode = nodeSchema.parse({});

// A scenario's `invariants`, as in `{ never: loop, longerThan: 2s }`.

export const invariantSchema = z
  .strictObject({ never: oneOrMany(z.enum(FAULT_KINDS)), longerThan: span.default(0), from: span.default(0) })
  .refine(({ never }) => never.length > 0, "name at least one kind of fault")
  .transform((invariant) => {
    const { never, longerThan, from } = invariant;
    const limits = `${longerThan > 0 ? ` for more than ${formatSeconds(longerThan)}` : ""}${from > 0 ? `, from ${formatSeconds(from)} on` : ""}`;
    return { ...invariant, title: `never ${never.map(nounOf).join(" or ")}${limits}` };
  });
