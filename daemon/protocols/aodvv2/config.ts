// The `aodvv2` section. Defaults are those of draft-ietf-manet-aodvv2-16 §11, to which all of this folder's
// section numbers refer.
import * as z from "zod";
import { duration, formatDuration, network, refuse, switchable } from "../../input/values.js";

/** The device into which packets without a route are led. */
export const TRAP_DEVICE = "aodv0";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function aodvv2Schema() {
  const time = duration.refine((value) => value >= 10, "must be at least 10ms");
  const size = z.int().min(1).max(65_535);
  const hops = z.int().min(1).max(255);
  // RFC 3561 §6.4 and §10.
  const ring = z.strictObject({
    start: hops.default(1),
    increment: hops.default(2),
    threshold: hops.default(7),
    hopTime: time.default(40),
  });
  return z
    .strictObject({
      prefixes: z.array(network).min(1),
      firstBoot: z.boolean().default(false),
      activeInterval: time.default(5000),
      maxIdleTime: time.default(200_000),
      maxBlacklistTime: time.default(200_000),
      maxSeqNumLifetime: time.default(300_000),
      rerrTimeout: time.default(3000),
      rreqWaitTime: time.default(2000),
      rrepAckTimeout: time.default(1000),
      rreqHoldDownTime: duration.default(10_000),
      linkTimeout: duration.refine((value) => value >= 500, "must be at least 500ms").default(4000),
      discoveryAttempts: z.int().min(1).max(10).default(3),
      rrepRetries: z.int().min(0).max(10).default(2),
      maxHopCount: hops.default(20),
      controlTrafficLimit: size.default(50),
      bufferPackets: z.int().min(0).max(1024).default(2),
      bufferBytes: z.int().min(0).default(65_536),
      idleInRerr: z.boolean().default(false),
      expandingRing: switchable(ring).optional(),
      precursors: z.boolean().default(false),
      limits: z
        .strictObject({
          routes: size.default(1024),
          neighbors: size.default(256),
          requests: size.default(2048),
          errors: size.default(256),
          discoveries: size.default(128),
          queue: size.default(64),
        })
        .prefault({}),
    })
    .superRefine((settings, context) => {
      // §11.1: a retry must still find the one-way link excluded, and a reply the route of its request.
      for (const key of ["maxBlacklistTime", "maxSeqNumLifetime"] as const) {
        if (settings[key] <= settings.rreqWaitTime)
          refuse(context, `must be longer than rreqWaitTime (${formatDuration(settings.rreqWaitTime)})`, key);
      }
    });
}

export type Aodvv2Settings = z.output<ReturnType<typeof aodvv2Schema>>;
