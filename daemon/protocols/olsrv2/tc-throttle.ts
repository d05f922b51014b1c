// Throttling. Each TC costs every router some work, so routers that are short of processor time would bury one another,
// and lose their links. Such a router holds its TCs back, but never beyond the interval that the last one stated.
import type { Millis } from "../../wire/time-value.js";
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";

/** Timers are this late on a machine that is merely in use. */
const NORMAL_LAG: Millis = 10;

const WAIT_PER_LAG = 100;

/** The flood that follows a wait may bring the shortage back. */
const REMEMBERED_FOR: Millis = 30_000;

const RECHECK_DELAY: Millis = 200;

export class TcThrottle {
  private waitingSince: Millis | undefined;
  private promisedBy: Millis = Infinity;
  private longest = { wait: 0, at: EXPIRED };

  constructor(private readonly context: Pick<ProtocolContext, "clock" | "count" | "random">) {}

  /** For a TC that is due: after how long to ask again, or 0 if it is to go now. */
  postponement(): Millis {
    const { clock, count } = this.context;
    const now = clock.now();
    const left = Math.min((this.waitingSince ?? now) + this.wait(), this.promisedBy) - now;
    if (left <= 0) {
      this.waitingSince = undefined;
      return 0;
    }
    if (this.waitingSince === undefined) count("tc.postponed");
    this.waitingSince ??= now;
    return Math.min(left, RECHECK_DELAY * (1 + this.context.random()));
  }

  /** What a TC should add to the interval that it states. */
  headroom(): Millis {
    this.wait();
    return this.longest.wait;
  }

  promise(interval: Millis): void {
    this.promisedBy = this.context.clock.now() + interval;
  }

  private wait(): Millis {
    const { clock } = this.context;
    const wait = WAIT_PER_LAG * Math.max(0, (clock.lag?.() ?? 0) - NORMAL_LAG);
    if (wait >= this.longest.wait || clock.now() - this.longest.at > REMEMBERED_FOR)
      this.longest = { wait, at: clock.now() };
    return wait;
  }
}
