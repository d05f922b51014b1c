// The lab's copy of a kernel's rules that select by DSCP, and of the tables that they name.
import type { KernelRoute } from "../../../daemon/linux/netlink/routes.js";
import { listRules } from "../../../daemon/linux/netlink/rules.js";
import type { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import { dscpOfMark, MARK_MASK } from "../../../daemon/linux/steering/marks.js";
import type { Policy, PolicyRule } from "../../oracle/policy.js";
import { RouteTable, type TableRoute } from "../../oracle/route-table.js";

export class KernelPolicy implements Policy {
  rules: PolicyRule[] = [];
  tables = new Map<number, RouteTable>();
  private changed = false;

  /** A rule matches the DSCP itself, or the mark into which manetd copies it. Returns whether anything changed. */
  read(netlink: NetlinkSocket, routes: readonly KernelRoute[], translate: (route: KernelRoute) => TableRoute): boolean {
    const rules = listRules(netlink).flatMap(({ family, table, mark, mask, dscp: own }) => {
      const dscp = mask === MARK_MASK ? dscpOfMark(mark) : own;
      return dscp === undefined ? [] : [{ family, dscp, table }];
    });
    this.changed = JSON.stringify(rules) !== JSON.stringify(this.rules);
    this.rules = rules;
    this.tables = new Map(
      rules.map(({ table }) => [table, this.tables.get(table) ?? new RouteTable(() => (this.changed = true))]),
    );
    for (const [id, table] of this.tables)
      table.replaceAll(
        routes.filter((route) => route.table === id && !route.selective).map(translate),
        realClock.now(),
      );
    return this.changed;
  }
}
