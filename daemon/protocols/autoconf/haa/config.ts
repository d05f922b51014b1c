// The `autoconf` section with `method: haa`. Defaults are the draft's own, where it gives any.
import * as z from "zod";
import type { CommonSchemas } from "../common/config.js";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function haaSchema({ time, count, underBorder }: CommonSchemas) {
  return z.strictObject({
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
  });
}

export type HaaSettings = z.output<ReturnType<typeof haaSchema>>;
