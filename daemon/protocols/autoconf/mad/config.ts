// The `autoconf` section with `method: mad`. Defaults are the draft's own, where it gives any.
import * as z from "zod";
import type { CommonSchemas } from "../common/config.js";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function madSchema({ pools, requests, declarations, limits }: CommonSchemas) {
  return z.strictObject({
    method: z.literal("mad"),
    limits,
    prefix: pools.optional(),
    request: requests,
    ...declarations,
    gradualEntry: z.boolean().default(true),
  });
}

export type MadSettings = z.output<ReturnType<typeof madSchema>>;
