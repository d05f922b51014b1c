import * as z from "zod";
import { network, refuse } from "../../input/values.js";
import { prefixParts } from "../../wire/address.js";
import type { PrefixRule } from "../common/prefix-filter.js";

/** A rule is a map of these keys and `more`, or just a prefix. */
export function ruleSchema<More extends z.ZodRawShape>(
  more: More,
): z.ZodType<PrefixRule & z.output<z.ZodObject<More>>> {
  const length = z.int().min(0).max(128).optional();
  const shape = { prefix: network.optional(), minLength: length, maxLength: length, deny: z.boolean().default(false) };
  const rule = z.strictObject({ ...shape, ...more }).superRefine((written, context) => {
    const { prefix, minLength, maxLength } = written as PrefixRule;
    const { length: shortest = 0, bytes } = prefix === undefined ? {} : prefixParts(prefix);
    const longest = 8 * (bytes?.length ?? 16);
    for (const [key, value] of Object.entries({ minLength, maxLength })) {
      if (value !== undefined && (value < shortest || value > longest))
        refuse(context, `must be from ${shortest} to ${longest} within ${prefix}`, key);
    }
    if ((minLength ?? 0) > (maxLength ?? longest)) refuse(context, "must not exceed maxLength", "minLength");
  });
  const either = z.union([network.transform((prefix) => rule.parse({ prefix }, { jitless: true })), rule]);
  return either as z.ZodType<PrefixRule & z.output<z.ZodObject<More>>>;
}
