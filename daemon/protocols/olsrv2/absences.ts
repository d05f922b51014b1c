// Which routers have come within reach without what this router last said. Its TCs are seldom due, so they would wait long.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";

/** A router may have been cut off for this long before routes show it. */
const UNNOTICED: Millis = 30_000;

/** One that has been away for longer is taken for a stranger. */
const REMEMBERED_FOR: Millis = 60_000;

export class Absences {
  private present: ReadonlySet<Address> = new Set();
  /** The oldest first. */
  private readonly leftAt = new Map<Address, Millis>();

  constructor(private readonly clock: Clock) {}

  /** Returns whether any of these routers is new, or was away at `newsAt`. */
  note(reached: ReadonlySet<Address>, newsAt: Millis): boolean {
    const now = this.clock.now();
    for (const [router, at] of this.leftAt) {
      if (now - at < REMEMBERED_FOR) break;
      this.leftAt.delete(router);
    }
    let [lacking, stayed] = [false, 0];
    reached.forEach((router) => {
      if (this.present.has(router)) return void stayed++;
      lacking ||= (this.leftAt.get(router) ?? -Infinity) - UNNOTICED <= newsAt;
      this.leftAt.delete(router);
    });
    if (stayed < this.present.size)
      for (const router of this.present) if (!reached.has(router)) this.leftAt.set(router, now);
    this.present = reached;
    return lacking;
  }
}
