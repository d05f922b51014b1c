import type { Millis } from "../../wire/time-value.js";
import type { Clock, Timer } from "../host/context.js";

/** A time before every clock's start. */
export const EXPIRED: Millis = -Infinity;

/** One movable deadline. A whole information base expires on one of these, rather than on a timer per tuple. */
export class Alarm {
  private timer: Timer | undefined;
  private dueAt: Millis = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly ring: () => void,
  ) {}

  setAt(time: Millis): void {
    this.cancel();
    if (time === Infinity) return;
    this.dueAt = time;
    this.timer = this.clock.after(Math.max(0, time - this.clock.now()), () => {
      this.timer = undefined;
      this.dueAt = Infinity;
      this.ring();
    });
  }

  /** Brings the deadline forward, and never puts it off. */
  noLaterThan(time: Millis): void {
    if (time < this.dueAt) this.setAt(time);
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.dueAt = Infinity;
  }
}
