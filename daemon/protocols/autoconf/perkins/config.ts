// The `autoconf` section with `method: perkins`. Defaults are the draft's own, where it gives any.
import * as z from "zod";
import type { CommonSchemas } from "../common/config.js";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function perkinsSchema({ time, count, poolsOrDraft, requests, common }: CommonSchemas) {
  return z.strictObject({
    method: z.literal("perkins"),
    ...common,
    prefix: poolsOrDraft.optional(),
    request: requests,
    nodeTraversalTime: time(40, 1),
    diameter: count(10),
    hopLimit: count(32),
    retries: count(3, 0),
  });
}

export type PerkinsSettings = z.output<ReturnType<typeof perkinsSchema>>;
