// Back-off. TC_INTERVAL grows while a router has nothing new to say and nobody lacks what it said, as RFC 7181 §5.5
// allows. T_HOLD_TIME is always that of the longest interval, so a change never makes routes easier to lose.
import { MAXIMUM_TIME, type Millis } from "../../wire/time-value.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import type { Olsrv2Settings } from "./config.js";

type BackoffSettings = Pick<Olsrv2Settings, "timing" | "tcHoldTime" | "tcMaxInterval">;

/** After a change, this many intervals and one more pass before any grows: a TC may be lost while MPRs settle. */
const STEADY_ROUNDS = 2;

/** So many more after a withdrawal or a start, since a router that misses them all keeps a wrong route. */
const WITHDRAWAL_ROUNDS = 3;

/** A slow TC stays valid for this many more rounds, since it would take longer to replace. */
const SPARE_ROUNDS = 12;

/** Each interval is so many times as long as the quiet before it. */
const GROWTH = 3;

/** A TC that only withdraws keeps no route alive, so its interval grows so many times as long. */
const EMPTY_STRETCH = 4;

export interface TcTimes {
  interval: Millis;
  validity: Millis;
}

export class TcBackoff {
  private changedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly settings: () => BackoffSettings,
  ) {
    this.reset();
  }

  get isOn(): boolean {
    const { timing, tcMaxInterval } = this.settings();
    return tcMaxInterval > timing.interval;
  }

  reset(withdrawing = false): void {
    const more = withdrawing ? WITHDRAWAL_ROUNDS * this.settings().timing.interval : 0;
    this.changedAt = Math.max(this.changedAt, this.clock.now() + more);
  }

  /** For a TC that is sent now, and whose successor may be kept back for `wait` beyond its time. */
  times(wait: Millis = 0, empty = false): TcTimes {
    const { timing, tcHoldTime, tcMaxInterval } = this.settings();
    if (!this.isOn) return { interval: timing.interval, validity: tcHoldTime };
    const quiet = this.clock.now() - this.changedAt - STEADY_ROUNDS * timing.interval;
    return {
      interval: Math.min((empty ? EMPTY_STRETCH : 1) * tcMaxInterval, Math.max(timing.interval, GROWTH * quiet) + wait),
      validity: Math.min(MAXIMUM_TIME, tcMaxInterval * (tcHoldTime / timing.interval + SPARE_ROUNDS)),
    };
  }
}
