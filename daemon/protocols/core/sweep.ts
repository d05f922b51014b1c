import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import { Alarm, EXPIRED } from "./alarm.js";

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
  constructor(clock: Clock, size: () => number, search: () => void) {
    this.alarm = new Alarm(clock, () => {
      this.restsUntil = clock.now() + Math.floor(size() / ENTRIES_PER_STEP) * REST_PER_STEP;
      search();
    });
  }

  around(time: Millis): void {
    this.alarm.noLaterThan(Math.max(time, this.restsUntil));
  }
}
