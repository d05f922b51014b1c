// Finds instances by name, and in the order of a walk, within one context.
import { entryOf } from "../../protocols/common/collections.js";
import { Alarm } from "../../protocols/common/timers.js";
import type { Millis } from "../../wire/time-value.js";
import { compareOids, isUnder, type Oid } from "./agentx/oid.js";
import { SnmpError, ValueType, type Varbind } from "./agentx/pdu.js";
import type { Objects, Transaction } from "./agentx/responder.js";
import { CATALOG, type MibObject } from "./mib/catalog.js";
import type { Rows } from "./mib/table.js";
import type { View } from "./mib/view.js";
import { type Assignment, prepareSet } from "./set.js";

/** A walk asks for one instance at a time, so a table's rows are listed and sorted once for all in this time. */
const LISTING_LIFE: Millis = 1000;

interface Listed {
  oid: Oid;
  row: unknown;
}

/** How many of the sorted items come before `oid`, or are it unless it is included. */
function countBefore(items: readonly { oid: Oid }[], oid: Oid, include: boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareOids(items[middle]!.oid, oid) < (include ? 0 : 1)) low = middle + 1;
    else high = middle;
  }
  return low;
}

function objectOver(name: Oid): MibObject | undefined {
  const object = CATALOG[countBefore(CATALOG, name, false) - 1];
  return object && isUnder(name, object.oid) ? object : undefined;
}

export class ContextObjects implements Objects {
  private readonly listings = new Map<Rows, Listed[]>();
  private readonly expiry: Alarm;

  constructor(readonly view: View) {
    this.expiry = new Alarm(view.subject.managed.host.clock, () => this.forget());
  }

  get(name: Oid): Varbind {
    const object = objectOver(name);
    const listed = object && this.find(object, name);
    if (listed) return this.varbind(object, listed);
    return { name, type: object ? ValueType.NO_SUCH_INSTANCE : ValueType.NO_SUCH_OBJECT };
  }

  next(start: Oid, include: boolean): Varbind | undefined {
    for (let at = Math.max(0, countBefore(CATALOG, start, false) - 1); at < CATALOG.length; at++) {
      const object = CATALOG[at]!;
      const within = isUnder(start, object.oid);
      if (!within && compareOids(object.oid, start) < 0) continue;
      const listing = this.listing(object.rows);
      const listed = listing[within ? countBefore(listing, start.slice(object.oid.length), include) : 0];
      if (listed) return this.varbind(object, listed);
    }
    return undefined;
  }

  prepare(varbinds: readonly Varbind[]): Transaction {
    this.forget();
    return prepareSet(this.view, varbinds, (varbind) => this.assignment(varbind));
  }

  forget(): void {
    this.listings.clear();
    this.expiry.cancel();
  }

  /** The checks of RFC 3416 §4.2.5, in its order. */
  private assignment({ name, type, datum }: Varbind): Assignment {
    const object = objectOver(name);
    if (!object?.column.write || !this.view.subject.settings().writable) throw new SnmpError("notWritable");
    const { column, rows, oid } = object;
    if (type !== column.syntax.type) throw new SnmpError("wrongType");
    const value = column.syntax.decode!(datum!);
    const row = this.find(object, name)?.row ?? rows.prospect?.(this.view, name.slice(oid.length));
    if (row === undefined) throw new SnmpError("noCreation");
    return (change) => column.write!(change, value, row);
  }

  private find({ oid, rows }: MibObject, name: Oid): Listed | undefined {
    const index = name.slice(oid.length);
    const listing = this.listing(rows);
    const listed = listing[countBefore(listing, index, true)];
    return listed && compareOids(listed.oid, index) === 0 ? listed : undefined;
  }

  private listing(rows: Rows): Listed[] {
    return entryOf(this.listings, rows, () => {
      const { watch, managed } = this.view.subject;
      watch.lookIfStale();
      const listed = rows.list(this.view).map((row) => ({ oid: rows.index(row), row }));
      listed.sort((a, b) => compareOids(a.oid, b.oid));
      this.expiry.noLaterThan(managed.host.clock.now() + LISTING_LIFE);
      return listed;
    });
  }

  private varbind({ oid, column }: MibObject, { oid: index, row }: Listed): Varbind {
    const datum = column.syntax.encode(column.read(row), this.view.subject.masterStartedAt());
    return { name: oid.concat(index), type: column.syntax.type, datum };
  }
}
