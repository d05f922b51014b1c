import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import { EXPIRED } from "./timers.js";

/** Or rounding could cost a burst its last member. */
const TOLERANCE: Millis = 1e-6;

/** A token bucket: so many a second, of which `burst`'s worth may go at once. */
export class TokenBucket {
  /** When the next may go. */
  nextAt = EXPIRED;
  private readonly spacing: Millis;

  constructor(
    private readonly clock: Clock,
    perSecond: number,
    private readonly burst: Millis = 200,
  ) {
    this.spacing = 1000 / perSecond;
  }

  take(): boolean {
    const now = this.clock.now();
    if (now + TOLERANCE < this.nextAt) return false;
    this.nextAt = Math.max(this.nextAt, now - Math.max(0, this.burst - this.spacing)) + this.spacing;
    return true;
  }
}
