// The lab's copy of the routes in a kernel's main table that are for some sources only.
import { entryOf } from "../../daemon/protocols/core/collections.js";
import { type Address, contains, type Prefix, prefixParts } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { type InstalledRoute, RouteTable, type TableRoute } from "./route-table.js";

const lengthOf = (prefix: Prefix): number => prefixParts(prefix).length;

export class SourcedTables {
  /** By the prefix of the sources. */
  readonly tables = new Map<Prefix, RouteTable>();

  constructor(private readonly changed: () => void) {}

  tableFor(from: Prefix): RouteTable {
    return entryOf(this.tables, from, () => new RouteTable(this.changed));
  }

  replaceAll(routes: readonly { from: Prefix; route: TableRoute }[], now: Millis): void {
    for (const from of new Set([...this.tables.keys(), ...routes.map((one) => one.from)])) {
      const own = routes.flatMap((one) => (one.from === from ? one.route : []));
      this.tableFor(from).replaceAll(own, now);
      if (own.length === 0) this.tables.delete(from);
    }
  }

  /** The longest destination wins, and then the longest source. `plain` is the best route for every source. */
  lookUp(source: Address, destination: Address, plain: InstalledRoute | undefined): InstalledRoute | undefined {
    const matching = [...this.tables].filter(([from]) => contains(from, source));
    let best = plain;
    for (const [, table] of matching.sort(([a], [b]) => lengthOf(a) - lengthOf(b))) {
      const route = table.lookUp(destination);
      if (route && (!best || lengthOf(route.destination) >= lengthOf(best.destination))) best = route;
    }
    return best;
  }
}
