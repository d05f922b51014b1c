// A timer finer than Node's whole milliseconds (timerfd_create(2)), on the clock of `realClock`.
import { readSync } from "node:fs";
import { checked, POINTER as LONG, SOCK, systemCall } from "../../../../../daemon/linux/libc.js";
import { whenReadable } from "../../../../../daemon/linux/readable.js";
import type { Millis } from "../../../../../daemon/wire/time-value.js";

const CLOCK_MONOTONIC = 1;
const TFD_TIMER_ABSTIME = 1;

const create = systemCall("int timerfd_create(int, int)");
const setTime = systemCall("int timerfd_settime(int, int, const void *, void *)");

export class FineTimer {
  private readonly descriptor = checked(create(CLOCK_MONOTONIC, SOCK.NONBLOCK | SOCK.CLOEXEC), "make a timer");
  /** A struct itimerspec is four longs, of which the last two are the time. */
  private readonly setting = Buffer.alloc(4 * LONG);
  private dueAt: Millis = Infinity;

  constructor(ring: () => void) {
    const expirations = Buffer.alloc(8);
    whenReadable(this.descriptor, () => {
      try {
        readSync(this.descriptor, expirations);
      } catch {
        // It was set again between expiring and being read.
        return;
      }
      this.dueAt = Infinity;
      ring();
    });
  }

  noLaterThan(time: Millis): void {
    if (time >= this.dueAt) return;
    this.dueAt = time;
    this.setting.writeUInt32LE(Math.floor(time / 1000), 2 * LONG);
    this.setting.writeUInt32LE(Math.floor((time % 1000) * 1e6), 3 * LONG);
    checked(setTime(this.descriptor, TFD_TIMER_ABSTIME, this.setting, null), "set a timer");
  }
}
