import type { Clock, Timer } from "../protocols/host/context.js";
import type { Millis } from "../wire/time-value.js";

/** A clock whose timers can all be cancelled at once, so that no protocol needs to keep a list of its own. */
export class StoppableClock implements Clock {
  private readonly pending = new Set<Timer>();

  /** Protocols throttle by the lag that they see, so they see none unless `throttles` says so. */
  constructor(
    private readonly inner: Clock,
    private readonly throttles: () => boolean,
  ) {}

  now(): Millis {
    return this.inner.now();
  }

  lag(): Millis {
    return this.throttles() ? (this.inner.lag?.() ?? 0) : 0;
  }

  after(delay: Millis, action: () => void): Timer {
    const timer = this.inner.after(delay, () => {
      this.pending.delete(timer);
      action();
    });
    this.pending.add(timer);
    return {
      cancel: () => {
        this.pending.delete(timer);
        timer.cancel();
      },
    };
  }

  cancelAll(): void {
    for (const timer of this.pending) timer.cancel();
    this.pending.clear();
  }
}
