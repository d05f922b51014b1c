// What happened, and when. Times are the testbed clock's.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LinkUpdate } from "../../model/topology.js";
import type { TableRoute } from "../../oracle/route-table.js";
import { momentAmong } from "../../oracle/story.js";

/** So that a lab which stays for weeks does not grow without end. */
const ENTRIES_KEPT = 100_000;

const ACTION_TICK: Millis = 0.001;

export interface ChangeListener {
  route(at: Millis, node: string, destination: Prefix, route: TableRoute | undefined): void;
  links(at: Millis, updates: readonly LinkUpdate[]): void;
}

export interface RouteChange {
  node: string;
  destination: Prefix;
}

export class Journal {
  readonly actions: { at: Millis; title: string }[] = [];
  listener: ChangeListener | undefined;
  readonly routeWatchers = new Set<(change: RouteChange) => void>();
  /** By node. */
  readonly routeChanges = new Map<string, number>();
  startedAt: Millis = 0;
  private lastStamp: Millis = -Infinity;

  /** Whole milliseconds, and a fraction that counts the actions within one, so that steps which take no time stay in order. */
  stamp(now: Millis): Millis {
    return (this.lastStamp = Math.max(this.lastStamp, Math.floor(now)));
  }

  /** Gives its stamp. */
  noteAction(now: Millis, title: string): Millis {
    const at = (this.lastStamp = this.stamp(now) + ACTION_TICK);
    this.actions.push({ at, title });
    if (this.actions.length > ENTRIES_KEPT) this.actions.splice(0, ENTRIES_KEPT / 2);
    return at;
  }

  noteRoute(at: Millis, node: string, destination: Prefix, route: TableRoute | undefined): void {
    this.routeChanges.set(node, (this.routeChanges.get(node) ?? 0) + 1);
    for (const watcher of this.routeWatchers) watcher({ node, destination });
    this.listener?.route(at, node, destination, route);
  }

  noteLinks(at: Millis, updates: readonly LinkUpdate[]): void {
    this.listener?.links(at, updates);
  }

  momentOf(time: Millis): string {
    return momentAmong(this.actions, Math.floor(this.startedAt), time);
  }
}
