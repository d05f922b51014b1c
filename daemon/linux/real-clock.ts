import type { Clock, Timer } from "../protocols/host/context.js";
import type { Millis } from "../wire/time-value.js";

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Node counts whole milliseconds, and so is often early by a part of one. Only a short wait is worth waking twice. */
const SHORT: Millis = 50;

/** A timer this late waits for the sockets to be read, since the HELLO that it is about to miss may be lying there. */
const STALL: Millis = 100;

/** Timers that are late together count once, and only so much, so that one stall does not pass for a shortage. */
const LAG = { sampleEvery: 50, max: 400, gain: 1 / 4 } as const;

let lag: Millis = 0;
let sampledAt: Millis = -Infinity;

function noteLateness(lateness: Millis, time: Millis): void {
  if (time - sampledAt < LAG.sampleEvery) return;
  sampledAt = time;
  lag += LAG.gain * (Math.min(lateness, LAG.max) - lag);
}

let held: Millis | undefined;
let suspended: Millis = 0;

function now(): Millis {
  if (held !== undefined) return held;
  const time = process.hrtime();
  return time[0] * 1000 + time[1] / 1e6 + suspended;
}

/** The clock stands still while this runs, as it does in the simulator. A packet would otherwise read it dozens of times. */
export function atOneTime(action: () => void): void {
  held = now();
  try {
    action();
  } finally {
    held = undefined;
  }
}

function soon(action: () => void): Timer {
  const immediate = setImmediate(action);
  return { cancel: () => clearImmediate(immediate) };
}

/** Those that wait on a timer of Node's, which knows nothing of a suspend. */
const waiting = new Set<RealTimer>();

class RealTimer implements Timer {
  private timeout: NodeJS.Timeout;
  private deferred: Timer | undefined;
  readonly due: Millis;

  constructor(
    delay: Millis,
    private readonly action: () => void,
  ) {
    this.due = now() + delay;
    this.timeout = this.arm(delay);
    waiting.add(this);
  }

  cancel(): void {
    waiting.delete(this);
    clearTimeout(this.timeout);
    this.deferred?.cancel();
  }

  rearm(): void {
    clearTimeout(this.timeout);
    this.timeout = this.arm(Math.max(0, this.due - now()));
  }

  private arm(left: Millis): NodeJS.Timeout {
    return setTimeout(() => this.ring(), Math.min(LONGEST_TIMER, Math.ceil(left) + Number(left > SHORT)));
  }

  private ring(): void {
    const { due, action } = this;
    const still = due - now();
    if (still > 0) return void (this.timeout = this.arm(still));
    waiting.delete(this);
    noteLateness(-still, due - still);
    if (still < -STALL) this.deferred = soon(action);
    else action();
  }
}

/** Moves the clock on by time that it has missed. The timers that fall due by that fire in their order. */
export function noteSuspended(duration: Millis): void {
  suspended += duration;
  for (const timer of [...waiting].sort((a, b) => a.due - b.due)) timer.rearm();
}

/** Monotonic, so a step of the wall clock does nothing. A timer never fires early, as Node's own can by a little. */
export const realClock: Clock = {
  now,
  lag: () => lag,
  after: (delay, action) => (delay <= 0 ? soon(action) : new RealTimer(delay, action)),
};
