// Which table a route goes into, and the policy rules that lead to those tables.
import type { RouteTarget } from "../protocols/host/route-key.js";
import { type Family, familyOf, isDefaultRoute, type Prefix } from "../wire/address.js";
import { type KernelSettings, RT_TABLE } from "./config-schema.js";
import type { Config } from "./config.js";
import { type MainRoute, type Place, throwRoutes } from "./throw-routes.js";

/** As `ip rule` has it. */
export interface PolicyRule {
  family: Family;
  priority: number;
  table: number;
  from?: Prefix;
  to?: Prefix;
  iif?: string;
  fwmark?: number;
  suppressPrefixLength?: number;
}

/** The main table's rule has 32,766, and those that route by DSCP 32,000. */
const PRIORITY = { beforeMain: 32_500, afterMain: 32_800 } as const;

/** A default route for some sources only is no way out for the others, and must be able to beat the main table's. */
export function tableFor(kernel: KernelSettings, { destination, from, table }: RouteTarget): number {
  const isApart = from === undefined && isDefaultRoute(destination);
  return table ?? (isApart ? kernel.defaultRouteTable : undefined) ?? kernel.table;
}

/** The inverse of `tableFor`. */
export function placeIn(kernel: KernelSettings, target: RouteTarget, table: number): Pick<RouteTarget, "table"> {
  return table === tableFor(kernel, target) ? {} : { table };
}

export function policyRules({ kernel, families }: Pick<Config, "kernel" | "families">): PolicyRule[] {
  const written = kernel.rules === true ? usualRules(kernel) : kernel.rules || [];
  return families.flatMap((family) =>
    written
      .filter(({ from, to }) => [from, to].every((prefix) => prefix === undefined || familyOf(prefix) === family))
      .map((rule) => ({ ...rule, family, from: unlessAll(rule.from), to: unlessAll(rule.to) })),
  );
}

/** "from 0.0.0.0/0" only chooses the family, and the kernel does not keep it. */
function unlessAll(prefix: Prefix | undefined): Prefix | undefined {
  return prefix !== undefined && isDefaultRoute(prefix) ? undefined : prefix;
}

function usualRules({ table, defaultRouteTable = table }: KernelSettings): Omit<PolicyRule, "family">[] {
  return [
    { table, priority: PRIORITY.beforeMain },
    ...(defaultRouteTable === table ? [] : [{ table: defaultRouteTable, priority: PRIORITY.afterMain }]),
  ].filter((rule) => rule.table !== RT_TABLE.main);
}

/**
 * So that an aggregate from the mesh does not hide a LAN. Under the usual rules the two tables act as one, and under a
 * user's own, those say which default route wins.
 */
export function meshTableThrows(
  selected: readonly Place[],
  main: readonly MainRoute[],
  kernel: KernelSettings,
): Place[] {
  return throwRoutes(selected, main, kernel).filter(
    ({ destination }) => kernel.rules === true || !isDefaultRoute(destination),
  );
}
