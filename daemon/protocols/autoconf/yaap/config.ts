// The `autoconf` section with `method: yaap`. Defaults are the draft's own, where it gives any.
import * as z from "zod";
import { interfaceName, prefix, refuse } from "../../../input/values.js";
import { familyOf, prefixParts } from "../../../wire/address.js";
import type { CommonSchemas } from "../common/config.js";

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the settings' type is read off the schema
export function yaapSchema({ time, ipv6Pool, common }: CommonSchemas) {
  return z
    .strictObject({
      method: z.literal("yaap"),
      ...common,
      prefix: ipv6Pool(112).default("fd00::/8"),
      request: prefix.refine((given) => familyOf(given) === "ipv6", "this method is for IPv6 alone").optional(),
      hosts: interfaceName.optional(),
      solicitationInterval: time(1000),
      prefixTimeout: time(3000),
      initiatorHoldTime: time(3000),
      requestTimeout: time(8000),
      repeatInterval: time(500),
      repeatTimeout: time(2000),
    })
    .superRefine(({ requestTimeout, initiatorHoldTime, hosts, prefix: site }, context) => {
      if (requestTimeout < 2 * initiatorHoldTime)
        refuse(context, "requestTimeout must be at least twice initiatorHoldTime", "requestTimeout");
      if (hosts !== undefined && prefixParts(site).length >= 64)
        refuse(context, "hosts need a /64 for each router, so the prefix must be shorter than that", "prefix");
    });
}

export type YaapSettings = z.output<ReturnType<typeof yaapSchema>>;
