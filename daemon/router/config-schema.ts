// The config file as it is written. `config.ts` fills in what depends on other settings.
import * as z from "zod";
import {
  address,
  family,
  formatVersion,
  interfaceName,
  interfacePattern,
  linkMetric,
  network,
  orEmpty,
  refuse,
  switchable,
} from "../input/values.js";
import { aodvv2Schema } from "../protocols/aodvv2/config.js";
import { autoconfSchema } from "../protocols/autoconf/config.js";
import { dlepSchema } from "../protocols/dlep/config.js";
import { LOG_LEVELS } from "../protocols/host/context.js";
import { IPV6_DEFAULT } from "../protocols/host/route-key.js";
import { metricSchema } from "../protocols/metrics/config.js";
import { topologiesSchema } from "../protocols/multi-topology/config.js";
import { multicastSchema } from "../protocols/multicast/config.js";
import { multipathSchema } from "../protocols/multipath/config.js";
import { nhdpInterfaceSchema, nhdpSchema } from "../protocols/nhdp/config.js";
import { odmrpSchema } from "../protocols/odmrp/config.js";
import { type AttachedNetwork, olsrv2Schema } from "../protocols/olsrv2/config.js";
import { redistributeSchema } from "../protocols/redistribution/config.js";
import { ruleSchema } from "../protocols/schemas/prefix-rule.js";
import { smfSchema } from "../protocols/smf/config.js";
import { familyOf, isLinkLocal, isRoutable } from "../wire/address.js";
import { securitySchema } from "./security/settings.js";
import { snmpSchema } from "./snmp-settings.js";

// The `log` and `prometheus` sections.

const level = z.enum(LOG_LEVELS);

const fullLogSchema = z.strictObject({
  level: level.default("info"),
  format: z.enum(["text", "json"]).default("text"),
  limit: z.union([z.int().min(1), z.literal(false)]).default(50),
});

const logSchema = z
  .union([level.transform((word) => fullLogSchema.parse({ level: word }, { jitless: true })), fullLogSchema])
  .prefault({});

const prometheusSchema = z.strictObject({
  address: address.default("127.0.0.1"),
  port: z.int().min(1).max(65_535).default(9138),
});

export type LogSettings = z.output<typeof fullLogSchema>;
export type PrometheusSettings = z.output<typeof prometheusSchema>;

export const CONFIG_VERSION = 1;

/** Built only for a config that has it. zod looks inside a bare `z.lazy` to learn whether its key may be absent. */
function lazySection<T>(schema: () => z.ZodType<T>): z.ZodOptional<z.ZodType<T>> {
  return z.preprocess((value) => value, z.lazy(schema)).optional();
}

/** For a protocol that is off unless its section is there. */
function optionalSection<T>(schema: () => z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return lazySection(() => switchable(schema()));
}

const announceSchema = lazySection(() => z.array(ruleSchema({})));

const acceptSchema = lazySection(() =>
  z.array(
    ruleSchema({ originator: network.optional() }).superRefine(({ prefix, originator }, context) => {
      if (prefix && originator && familyOf(prefix) !== familyOf(originator))
        refuse(context, "a router announces each family's networks under its originator in that family", "originator");
    }),
  ),
);

const peer = address.refine((given) => isRoutable(given) || isLinkLocal(given), "must be a neighbour's address");

/** Each gets a copy of every packet. */
const MAX_PEERS = 1024;

const interfaceSchema = z.strictObject({
  manet: z.boolean().default(true),
  nhdp: orEmpty(nhdpInterfaceSchema),
  metric: metricSchema.optional(),
  peers: z.array(peer).min(1).max(MAX_PEERS).optional(),
  announce: announceSchema,
});

const attachedSchema = z
  .strictObject({
    prefix: network,
    from: network.optional(),
    metric: linkMetric.default(1),
    distance: z.int().min(0).max(255).default(1),
  })
  .superRefine(({ prefix, from }, context) => {
    if (from === undefined) return;
    if (familyOf(prefix) !== "ipv6" || familyOf(from) !== "ipv6")
      refuse(context, "only IPv6 has source-specific routes", "from");
    if (from === IPV6_DEFAULT) refuse(context, "that is every source; leave it out", "from");
  });

export const attachedNetwork: z.ZodType<AttachedNetwork> = z.union([
  network.transform((prefix) => ({ prefix, metric: 1, distance: 1 })),
  attachedSchema,
]);

export const RT_TABLE = { main: 254, local: 255 } as const;

const tableSchema = z
  .union([z.int().min(1).max(0xffff_ffff), z.literal("main").transform(() => RT_TABLE.main)])
  .refine((table) => table !== RT_TABLE.local, "255 is the kernel's table of local addresses");

const policyRuleSchema = z
  .strictObject({
    table: tableSchema,
    priority: z.int().min(1).max(0xffff_ffff),
    from: network.optional(),
    to: network.optional(),
    iif: interfaceName.optional(),
    fwmark: z.int().min(1).max(0xffff_ffff).optional(),
    suppressPrefixLength: z.int().min(0).max(128).optional(),
  })
  .superRefine(({ from, to }, context) => {
    if (from && to && familyOf(from) !== familyOf(to)) refuse(context, 'must be of the family of "from"', "to");
  });

const kernelSchema = z.strictObject({
  table: tableSchema.default(RT_TABLE.main),
  defaultRouteTable: tableSchema.optional(),
  rules: z.union([z.boolean(), z.array(policyRuleSchema).max(256)]).default(false),
  // Numbers below 5 mark the kernel's and the administrator's routes, which we would take for our own.
  protocol: z.int().min(5).max(255).default(138),
  metric: z.int().min(1).max(0xffff_ffff).default(2048),
  sysctls: z.boolean().default(true),
  // A socket filter has at most 4,096 instructions, and each source takes two.
  limits: z.strictObject({ sources: z.int().min(1).max(2000).default(512) }).prefault({}),
});

export const configSchema = orEmpty(
  z.strictObject({
    version: formatVersion(CONFIG_VERSION),
    interfaces: z.union([z.array(interfacePattern), z.record(interfacePattern, orEmpty(interfaceSchema))]).default([]),
    families: z.array(family).min(1).default(["ipv4", "ipv6"]),
    networks: z.array(attachedNetwork).default([]),
    redistribute: lazySection(redistributeSchema),
    accept: acceptSchema,
    announce: announceSchema,
    originators: z.array(address).max(2).default([]),
    transport: z.enum(["udp", "ip"]).default("udp"),
    metric: metricSchema.prefault("dat"),
    nhdp: orEmpty(nhdpSchema),
    olsrv2: switchable(olsrv2Schema),
    autoconf: optionalSection(autoconfSchema),
    dlep: optionalSection(dlepSchema),
    smf: optionalSection(smfSchema),
    odmrp: optionalSection(odmrpSchema),
    multicast: optionalSection(multicastSchema),
    aodvv2: optionalSection(aodvv2Schema),
    security: switchable(securitySchema).optional(),
    snmp: optionalSection(snmpSchema),
    topologies: lazySection(topologiesSchema),
    multipath: optionalSection(multipathSchema),
    throttle: z.boolean().default(false),
    kernel: orEmpty(kernelSchema),
    prometheus: switchable(prometheusSchema).optional(),
    log: logSchema,
  }),
);

export type WrittenConfig = z.output<typeof configSchema>;
export type WrittenInterface = z.output<typeof interfaceSchema>;
export type KernelSettings = z.output<typeof kernelSchema>;
