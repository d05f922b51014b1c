// The `redistribute` section: which of the kernel's routes are announced as attached networks.
import * as z from "zod";
import { interfaceName, linkMetric } from "../../input/values.js";
import type { PrefixRule } from "../common/prefix-filter.js";
import { ruleSchema } from "../schemas/prefix-rule.js";

/** As `ip route` names them. */
const PROTOCOLS = { kernel: 2, boot: 3, static: 4, ra: 9, dhcp: 16, babel: 42, bgp: 186, ospf: 188 } as const;
const MAIN_TABLE = 254;

export interface RedistributionRule extends PrefixRule {
  interface?: string;
  protocol?: number;
  table: number;
  type: "unicast" | "blackhole" | "unreachable" | "prohibit";
  metric: number;
  distance: number;
}

export function redistributeSchema(): z.ZodType<RedistributionRule[]> {
  const named = z.enum(Object.keys(PROTOCOLS) as (keyof typeof PROTOCOLS)[]).transform((name) => PROTOCOLS[name]);
  const main = z.literal("main").transform(() => MAIN_TABLE);
  return z.array(
    ruleSchema({
      interface: interfaceName.optional(),
      protocol: z.union([z.int().min(0).max(255), named]).optional(),
      table: z.union([z.int().min(1).max(0xffff_ffff), main]).default(MAIN_TABLE),
      type: z.enum(["unicast", "blackhole", "unreachable", "prohibit"]).default("unicast"),
      metric: linkMetric.default(1),
      distance: z.int().min(0).max(255).default(1),
    }),
  );
}
