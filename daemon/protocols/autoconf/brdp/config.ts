// The `autoconf` section with `method: brdp`. Defaults are the draft's own, where it gives any.
import * as z from "zod";
import { oneOrMore, refuse } from "../../../input/values.js";
import type { CommonSchemas } from "../common/config.js";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function brdpSchema({ time, count, underBorder }: CommonSchemas) {
  const service = z.string().refine((name) => name !== "" && Buffer.byteLength(name) <= 64, "must have 1 to 64 octets");
  return z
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
    });
}

export type BrdpSettings = z.output<ReturnType<typeof brdpSchema>>;
