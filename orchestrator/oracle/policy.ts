// The rules by which a kernel chooses another table than the main one.
import type { Selection } from "../../daemon/protocols/core/steering.js";
import type { Family } from "../../daemon/wire/address.js";
import type { RouteTable } from "./route-table.js";

export interface PolicyRule extends Selection {
  family: Family;
}

export interface Policy {
  /** In the order in which they are tried. */
  readonly rules: readonly PolicyRule[];
  /** By number. At least those that the rules name. */
  readonly tables: ReadonlyMap<number, RouteTable>;
}

/** `entering` says whether the packet enters the MANET at this node. */
export function selectedTable(policy: Policy, family: Family, dscp: number, entering: boolean): RouteTable | undefined {
  const rule = policy.rules.find((one) => one.family === family && one.dscp === dscp && (entering || !one.entering));
  return rule && policy.tables.get(rule.table);
}
