// What happened, and when. Times are the testbed clock's.
import type { Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { TableRoute } from "../oracle/route-table.js";
import { formatSeconds } from "../oracle/story.js";
import type { LinkUpdate } from "../runtimes/testbed.js";

/** Of each kind, so that a lab which stays for weeks does not grow without end. */
const ENTRIES_KEPT = 500_000;

export class Journal {
  readonly actions: { at: Millis; title: string }[] = [];
  readonly routes: { at: Millis; node: string; destination: Prefix; route: TableRoute | undefined }[] = [];
  readonly links: ({ at: Millis } & LinkUpdate)[] = [];
  /** By node. These go on counting when the lists are full. */
  readonly routeChanges = new Map<string, number>();
  startedAt: Millis = 0;

  constructor(private readonly onAction: (at: Millis, title: string) => void = () => {}) {}

  noteAction(at: Millis, title: string): void {
    this.onAction(at, title);
    this.actions.push({ at, title });
    if (this.actions.length > ENTRIES_KEPT) this.actions.splice(0, ENTRIES_KEPT / 2);
  }

  noteRoute(at: Millis, node: string, destination: Prefix, route: TableRoute | undefined): void {
    this.routeChanges.set(node, (this.routeChanges.get(node) ?? 0) + 1);
    if (this.routes.length < ENTRIES_KEPT) this.routes.push({ at, node, destination, route });
  }

  noteLinks(at: Millis, updates: readonly LinkUpdate[]): void {
    for (const update of updates) if (this.links.length < ENTRIES_KEPT) this.links.push({ at, ...update });
  }

  momentOf(time: Millis): string {
    const action = this.actions.findLast(({ at }) => at <= time);
    if (action) return `${formatSeconds(time - action.at)} after "${action.title}"`;
    return time < this.startedAt ? "before the start" : `${formatSeconds(time - this.startedAt)} after the start`;
  }
}
