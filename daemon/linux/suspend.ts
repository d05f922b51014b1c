// The monotonic clock, and so every timer of Node's, stops while the machine is suspended. CLOCK_BOOTTIME goes on, but
// is dear to read from here. So it is read only now and then, and `realClock` is told how far it has drawn ahead.
import { readSync } from "node:fs";
import type { Millis } from "../wire/time-value.js";
import { checked, POINTER, SOCK, systemCall } from "./libc.js";
import { whenReadable } from "./readable.js";
import { noteSuspended, realClock } from "./real-clock.js";

const CLOCK_BOOTTIME = 7;

/** A longer suspend ends with this timer due, and so is noticed on waking. A shorter one is, within this time. */
const PERIOD_SECONDS = 5;

/** A struct timespec is two of these, and a struct itimerspec is a period and then a first expiry. */
const LONG = POINTER;

const getTime = systemCall("int clock_gettime(int, void *)");
const createTimer = systemCall("int timerfd_create(int, int)");
const setTimer = systemCall("int timerfd_settime(int, int, const void *, void *)");

const timespec = Buffer.alloc(2 * LONG);

function sinceBoot(): Millis {
  getTime(CLOCK_BOOTTIME, timespec);
  return timespec.readUInt32LE(0) * 1000 + timespec.readUInt32LE(LONG) / 1e6;
}

/** For as long as the process runs, which this keeps alive. */
export function watchForSuspend(): void {
  const timer = checked(createTimer(CLOCK_BOOTTIME, SOCK.NONBLOCK | SOCK.CLOEXEC), "make a timer");
  const setting = Buffer.alloc(4 * LONG);
  for (const at of [0, 2 * LONG]) setting.writeUInt32LE(PERIOD_SECONDS, at);
  checked(setTimer(timer, 0, setting, null), "set a timer");
  // The clocks are read in one order here and in the other below, so that a delay between them never adds time.
  const offset = realClock.now() - sinceBoot();
  const expirations = Buffer.alloc(8);
  whenReadable(timer, () => {
    readSync(timer, expirations);
    const missed = sinceBoot() + offset - realClock.now();
    if (missed > 0) noteSuspended(missed);
  });
}
