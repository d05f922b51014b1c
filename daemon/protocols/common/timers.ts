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

  /** For an alarm that only looks at what is due, and sets itself again: rings now if it would before `time`. */
  ringEarly(time: Millis): void {
    if (this.dueAt > time) return;
    this.cancel();
    this.ring();
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.dueAt = Infinity;
  }
}

const ENTRIES_PER_STEP = 1000;
const REST_PER_STEP: Millis = 20;

/**
 * The alarm of a table that is searched for what has expired. A large table rests between searches, or entries that
 * each expire at a time of their own would take the whole processor. A small one is exact.
 */
export class Sweep {
  private readonly alarm: Alarm;
  private restsUntil = EXPIRED;

  /** `size` is the work of one search, in entries. */
  constructor(
    private readonly clock: Clock,
    size: () => number,
    search: () => void,
  ) {
    this.alarm = new Alarm(clock, () => {
      this.restsUntil = clock.now() + Math.floor(size() / ENTRIES_PER_STEP) * REST_PER_STEP;
      search();
    });
  }

  ringEarly(time: Millis): void {
    if (this.restsUntil <= this.clock.now()) this.alarm.ringEarly(time);
  }

  around(time: Millis): void {
    this.alarm.noLaterThan(Math.max(time, this.restsUntil));
  }
}
