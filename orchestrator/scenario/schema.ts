// The scenario file as it is written. Steps are checked later, when the names in them can be looked up.
import * as z from "zod";
import { family, formatVersion, network, orEmpty, prefix, probability, refuse } from "../../daemon/input/values.js";
import { attachedNetwork } from "../../daemon/router/config-schema.js";
import { addressOf, isLinkLocal, isRoutable } from "../../daemon/wire/address.js";
import { BACKENDS } from "../model/link-settings.js";
import { DAEMONS } from "../routers/registry.js";
import { generatorSchema } from "./generators.js";
import { LIMITS } from "./limits.js";
import { linkSettingsShape } from "./link-schema.js";
import { mobilitySchema, placementShape } from "./mobility-schema.js";
import { modemSchema } from "./modem-schema.js";
import { commandSchema, endpointNotation, interfaceKey, linkNotation, nodeKey, span, text } from "./notation.js";

export const SCENARIO_VERSION = 1;

const routerChoiceSchema = z.union([z.enum([...DAEMONS, "none"]), z.strictObject({ command: commandSchema })]);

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

const mtu = z.int().min(68).max(65_000);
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
  linkNotation.transform((link) => ({ link, segment: undefined })),
  z
    .strictObject({
      link: linkNotation.optional(),
      segment: z.array(endpointNotation).min(2).optional(),
      ...linkSettingsShape,
    })
    .transform((entry, context) =>
      !entry.link === !entry.segment ? refuse(context, 'give either "link" or "segment"') : entry,
    ),
]);

const stepList = orEmpty(z.array(z.unknown()).max(LIMITS.steps), []);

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
  defaults: orEmpty(
    z.strictObject({
      router: routerChoiceSchema.default("manetd"),
      config: routerConfigSchema,
      link: orEmpty(z.strictObject(linkSettingsShape)),
      mtu: mtu.default(1500),
      modem: modemSchema.optional(),
    }),
  ),
  mix: z.strictObject({ router: z.enum(DAEMONS), share: mixSchema.default("alternate") }).optional(),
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
  spread: span.default(0),
  oracle: orEmpty(z.strictObject({ optionalLoss: probability.default(0.5), optionalShare: probability.default(0.5) })),
  steps: stepList,
  timeline: stepList,
  invariants: stepList,
});

export type WrittenScenario = z.output<typeof scenarioSchema>;
export type WrittenNode = z.output<typeof nodeSchema>;
export type WrittenRoute = WrittenNode["routes"][number];

/** For a node that only a link or the generator names. */
export const UNDESCRIBED_NODE: WrittenNode = nodeSchema.parse({});
