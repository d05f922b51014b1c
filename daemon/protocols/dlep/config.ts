// The `dlep` section: how a router finds its modems, and what it asks of them.
import * as z from "zod";
import type { Problem } from "../../input/problems.js";
import { address, bitrate, duration, family, interfaceName, orEmpty, refuse } from "../../input/values.js";
import { isLinkLocal, isMulticast, isRoutable } from "../../wire/address.js";
import { isMac } from "../../wire/mac.js";
import type { Millis } from "../../wire/time-value.js";

/** RFC 8175 §7.1 and §7.3.1 allow no less, and the wire no more. */
export function intervalSchema(byDefault: Millis): z.ZodType<Millis> {
  return duration
    .refine((time) => time >= 1000, "must be at least 1s")
    .refine((time) => time <= 0xffff_ffff, "must be at most 49 days")
    .default(byDefault);
}

export const portSchema = (): z.ZodInt => z.int().min(1).max(65_535);

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type comes from it
export function dlepSchema() {
  const file = z.string().min(1);
  const size = z.int().min(1);
  const unicast = address.refine((given) => isRoutable(given) || isLinkLocal(given), "must be a modem's address");
  const peer = z.strictObject({ address: unicast, port: portSchema().optional() });
  const link = z
    .strictObject({
      via: interfaceName.optional(),
      peers: z
        .array(z.union([unicast.transform((given) => peer.parse({ address: given }, { jitless: true })), peer]))
        .default([]),
      discovery: z.boolean().optional(),
    })
    .superRefine(({ peers, discovery }, context) => {
      if (discovery === false && peers.length === 0) refuse(context, 'without discovery, give "peers"', "discovery");
    });
  const tls = z
    .strictObject({
      ca: file,
      cert: file.optional(),
      key: file.optional(),
      name: z.string().min(1).optional(),
      required: z.boolean().default(true),
    })
    .superRefine(({ cert, key }, context) => {
      if (!cert !== !key) refuse(context, 'give both "cert" and "key", or neither');
    });
  const request = z
    .strictObject({ receiveRate: bitrate, transmitRate: bitrate, latency: duration })
    .partial()
    .refine((given) => Object.keys(given).length > 0, 'give "receiveRate", "transmitRate" or "latency"');
  // Eight octets would pass for an IPv6 address, but never for a group.
  const interest = z.string().transform((given, context) => {
    if (isMac(given)) return given.toLowerCase();
    const group = address.safeParse(given).data;
    return group && isMulticast(group) ? group : refuse(context, "must be a multicast group, or a MAC address");
  });
  return z.strictObject({
    interfaces: z.record(interfaceName, orEmpty(link)).optional(),
    families: z.array(family).min(1).default(["ipv4", "ipv6"]),
    discoveryInterval: intervalSchema(2000),
    heartbeatInterval: intervalSchema(5000),
    missedHeartbeats: z.int().min(2).default(3),
    peerType: z.string().max(256).default("manetd"),
    // The range for experiments (§9.1). Any other number would promise messages that are not implemented.
    extensions: z.array(z.int().min(65_520).max(65_534)).max(15).default([]),
    tls: tls.optional(),
    announce: z.array(interest).default([]),
    request: request.optional(),
    hysteresis: z.number().min(0).max(1).default(0.1),
    limits: z
      .strictObject({
        modems: size.default(1),
        destinations: size.default(4096),
        addresses: size.max(1024).default(64),
      })
      .prefault({}),
  });
}

export type DlepSettings = z.output<ReturnType<typeof dlepSchema>>;
export type ModemLinkSettings = NonNullable<DlepSettings["interfaces"]>[string];

export function dlepProblems(
  dlep: DlepSettings | undefined,
  interfaces: ReadonlyMap<string, { manet: boolean }>,
): Problem[] {
  return Object.keys(dlep?.interfaces ?? {})
    .filter((name) => !interfaces.get(name)?.manet)
    .map((name) => ({
      path: ["dlep", "interfaces", name],
      atKey: true,
      message: `"${name}" is not a MANET interface; name the one whose traffic the modem carries, and any other as "via"`,
    }));
}

const HELLO_TIMERS = { helloInterval: 2000, helloMinInterval: 100, periodicJitter: 50, triggeredJitter: 50 };
const TC_TIMERS = { tcInterval: 5000, tcMinInterval: 100, periodicJitter: 50, triggeredJitter: 50, forwardJitter: 50 };

const keepsTo = (timers: object, given: object): boolean =>
  Object.entries(timers).every(([key, time]) => ((given as Record<string, unknown>)[key] ?? time) === time);

/**
 * A modem reports a lost link at once, and the proposed timers would then hold the update for a second or two. So with
 * DLEP these take their place, in a section that has no other timers of its own.
 */
export function promptHellos<Section extends object>(dlep: DlepSettings | undefined, given: Section): Section {
  const { helloMinInterval, periodicJitter } = HELLO_TIMERS;
  return dlep && keepsTo(HELLO_TIMERS, given) ? { ...given, helloMinInterval, periodicJitter } : given;
}

export function promptTcs<Section extends object>(dlep: DlepSettings | undefined, given: Section): Section {
  return dlep && keepsTo(TC_TIMERS, given) ? { ...given, tcMinInterval: TC_TIMERS.tcMinInterval } : given;
}
