// NHDP-MIB and OLSRv2-MIB over a managed router. It does no I/O, so it serves a simulated router too.
import { entryOf } from "../../protocols/common/collections.js";
import { Alarm } from "../../protocols/common/timers.js";
import type { SnmpSettings } from "../../router/snmp-settings.js";
import { FAMILIES } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { ManagedRouter } from "../managed-router.js";
import { compareOids, isUnder, type Oid, SnmpError, ValueType, type Varbind } from "./agentx/pdu.js";
import { type Objects, Responder, type Transaction } from "./agentx/responder.js";
import { CATALOG, type MibObject } from "./mib/catalog.js";
import type { Rows } from "./mib/table.js";
import { type Subject, View } from "./mib/view.js";
import { Notifier } from "./notifier.js";
import { Olsrv2Switch } from "./change.js";
import { type Assignment, prepareSet } from "./set.js";
import { RouterWatch } from "./watch/router-watch.js";

export const CONTEXTS = ["", ...FAMILIES] as const;

export interface MasterLink {
  /** When its sysUpTime was zero. */
  startedAt(): Millis;
  /** Returns whether it could be sent. */
  notify(notification: Oid, varbinds: Varbind[]): boolean;
}

export class Agent {
  private readonly watch: RouterWatch;
  private readonly contexts: Map<string, ContextObjects>;
  private readonly unsubscribe: () => void;

  /** `settings` serve until the config that has them is running. */
  constructor(
    private readonly managed: ManagedRouter,
    settings: SnmpSettings,
    master: MasterLink,
  ) {
    const watch = (this.watch = new RouterWatch(managed));
    const subject: Subject = {
      managed,
      watch,
      olsrv2Switch: new Olsrv2Switch(managed),
      settings: () => managed.config.snmp ?? settings,
      masterStartedAt: () => master.startedAt(),
    };
    watch.listener = new Notifier(subject, (notification, varbinds) => master.notify(notification, varbinds));
    this.contexts = new Map(CONTEXTS.map((name) => [name, new ContextObjects(new View(subject, name))]));
    this.unsubscribe = managed.subscribe(({ kind }) => {
      // A change that is refused may have replaced the router too.
      if (!kind.startsWith("config.")) return;
      if (managed.config.olsrv2) subject.olsrv2Switch.waiting = undefined;
      this.forget();
      watch.poll();
    });
  }

  /** One for each session. */
  newResponder(): Responder {
    return new Responder(
      (context) => this.contexts.get(context),
      (error) => this.noteFailure(error),
    );
  }

  close(): void {
    this.unsubscribe();
    this.watch.close();
    this.forget();
  }

  private forget(): void {
    for (const objects of this.contexts.values()) objects.forget();
  }

  private noteFailure(error: unknown): void {
    const { router, host } = this.managed;
    router.count("snmp.refused");
    // The manager learns only the error's name.
    if (error instanceof SnmpError) host.log("info", `refused an SNMP request: ${error.message}`);
    else host.log("error", `an SNMP request failed: ${error instanceof Error ? error.stack : String(error)}`);
  }
}

// Finds instances by name, and in the order of a walk, within one context.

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

class ContextObjects implements Objects {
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
    const row = this.find(object, name)?.row ?? rows.rowToCreate?.(this.view, name.slice(oid.length));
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
      watch.pollIfStale();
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
