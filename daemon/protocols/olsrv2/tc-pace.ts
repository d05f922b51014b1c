// TC_INTERVAL and T_HOLD_TIME grow while the network has no news, as RFC 7181 §5.5 allows. Any news, anyone's, brings
// them back: a router that has just come then learns the whole topology as soon as it would at a fixed pace.
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../core/context.js";
import type { Olsrv2Settings } from "./config.js";

type PaceSettings = Pick<Olsrv2Settings, "timing" | "tcHoldTime" | "tcMaxInterval">;

/** After news, this many intervals and one more pass before any grows: a TC may be lost while MPRs settle. */
const STEADY_ROUNDS = 2;

/** A slow TC stays valid for this many more rounds, since it would take longer to replace. */
export const SPARE_ROUNDS = 2;

export interface TcTimes {
  interval: Millis;
  validity: Millis;
}

export class TcPace {
  private newsAt: Millis;

  constructor(
    private readonly clock: Clock,
    private readonly settings: () => PaceSettings,
  ) {
    this.newsAt = clock.now();
  }

  get slowed(): boolean {
    return this.times().interval > this.settings().timing.interval;
  }

  noteNews(): void {
    this.newsAt = this.clock.now();
  }

  /** For a TC whose successor may be kept back for so long. */
  timesAllowing(wait: Millis): TcTimes {
    const usual = this.times();
    return wait > 0
      ? this.times(
          Math.max(
            this.clock.now() - this.newsAt,
            STEADY_ROUNDS * this.settings().timing.interval + usual.interval + wait,
          ),
        )
      : usual;
  }

  /** For a TC that is sent now. It is valid until as many later ones are due as at a fixed pace, or more. */
  times(quietFor: Millis = this.clock.now() - this.newsAt): TcTimes {
    const { timing, tcHoldTime, tcMaxInterval } = this.settings();
    if (tcMaxInterval <= timing.interval) return { interval: timing.interval, validity: tcHoldTime };
    const intervalAfter = (quiet: Millis): Millis =>
      Math.min(tcMaxInterval, Math.max(timing.interval, quiet - STEADY_ROUNDS * timing.interval));
    const interval = intervalAfter(quietFor);
    const rounds = Math.floor(tcHoldTime / timing.interval) + (interval > timing.interval ? SPARE_ROUNDS : 0);
    let validity = 0;
    for (let round = 0; round < rounds; round++) validity += intervalAfter(quietFor + validity);
    return { interval, validity: Math.max(tcHoldTime, validity) };
  }
}
