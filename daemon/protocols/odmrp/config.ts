// The `odmrp` section. The drafts name the parameters, and give no values.
import * as z from "zod";
import { refuse } from "../../input/values.js";
import type { Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { groupsSchema, timeBetween } from "../multicast/config.js";
import { requireOrder } from "../schemas/timing.js";

export interface OdmrpSettings {
  groups?: Prefix[];
  asym: boolean;
  /** Who passes Join Queries on: every router, or SMF's relays. */
  flooding: "classic" | "smf";
  refreshInterval: Millis;
  forwardingTimeout: Millis;
  routeTimeout: Millis;
  sourceTimeout: Millis;
  ackTimeout: Millis;
  preAckTimeout: Millis;
  /** How often a Join Reply is sent in all. */
  replyAttempts: number;
  blacklistTimeout: Millis;
  addressTimeout: Millis;
  jitter: Millis;
  /** How long a new source's packets wait for a first Join Reply, and then for those of members further off. */
  holdTime: Millis;
  settleTime: Millis;
  loopHopLimit: number;
  loopTimeout: Millis;
  /** `floodRate` is of the Join Queries and Loop Discoveries that the router sends in a second. */
  limits: Record<"sessions" | "neighbors" | "loops" | "heldPackets" | "floodRate", number>;
}

export function odmrpSchema(): z.ZodType<OdmrpSettings> {
  const time = timeBetween(10, 3_600_000, "10ms to 1h");
  const wait = timeBetween(0, 60_000, "0s to 60s");
  const limit = z.int().min(1);
  return z
    .strictObject({
      groups: groupsSchema().optional(),
      asym: z.boolean().default(false),
      flooding: z.enum(["classic", "smf"]).default("classic"),
      refreshInterval: time.default(3000),
      forwardingTimeout: time.optional(),
      routeTimeout: time.optional(),
      sourceTimeout: time.optional(),
      ackTimeout: time.default(250),
      preAckTimeout: time.default(1000),
      replyAttempts: limit.max(100).default(3),
      blacklistTimeout: time.default(30_000),
      addressTimeout: time.default(30_000),
      jitter: wait.default(20),
      holdTime: wait.default(2000),
      settleTime: wait.default(250),
      loopHopLimit: limit.max(255).default(8),
      loopTimeout: time.default(1000),
      limits: z
        .strictObject({
          sessions: limit.default(1024),
          neighbors: limit.default(1024),
          loops: limit.default(1024),
          heldPackets: limit.default(512),
          floodRate: limit.default(500),
        })
        .prefault({}),
    })
    .transform((written, context): OdmrpSettings => {
      const { refreshInterval: round, ackTimeout, replyAttempts, asym, loopTimeout, jitter } = written;
      const { forwardingTimeout = 3 * round, routeTimeout = 3 * round, sourceTimeout = 2 * round } = written;
      const blame = (message: string): void => refuse(context, message);
      const verdict: [string, Millis] = [
        `replyAttempts times ackTimeout${asym ? ", plus loopTimeout" : ""}`,
        replyAttempts * ackTimeout + (asym ? loopTimeout : 0),
      ];
      // Or a new round would begin before a one-way link had been found out.
      requireOrder(blame, verdict, ["refreshInterval", round]);
      requireOrder(blame, ["refreshInterval", round], ["forwardingTimeout", forwardingTimeout]);
      requireOrder(blame, ["refreshInterval", round], ["routeTimeout", routeTimeout]);
      requireOrder(blame, ["twice the jitter", 2 * jitter], ["ackTimeout", ackTimeout]);
      return { ...written, forwardingTimeout, routeTimeout, sourceTimeout };
    });
}
