// Rate limits. A `RateLimiter` polices what comes in, by fixed periods. A `TokenBucket` spaces out what is sent.
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import type { Limit } from "./limit.js";
import { EXPIRED } from "./timers.js";

/** So much in each period for each key. Whoever takes keys from the wire must bound how many a period can bring. */
export class RateLimiter {
  private readonly spent = new Map<string, number>();
  private renewedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly limit: Pick<Limit, "max" | "hit">,
    private readonly period: Millis = 1000,
  ) {}

  /** When the period that was last used ends. */
  get renewsAt(): Millis {
    return this.renewedAt + this.period;
  }

  isSpent(key = ""): boolean {
    const now = this.clock.now();
    if (now - this.renewedAt >= this.period) {
      this.renewedAt = now;
      if (this.spent.size > 0) this.spent.clear();
    }
    return (this.spent.get(key) ?? 0) >= this.limit.max;
  }

  /** Whether any is left, so one thing that is larger than the whole limit can pass. A refusal is counted. */
  remains(key = ""): boolean {
    if (!this.isSpent(key)) return true;
    this.limit.hit();
    return false;
  }

  take(key = "", amount = 1): boolean {
    if (!this.remains(key)) return false;
    this.charge(key, amount);
    return true;
  }

  /** For a cost that shows only afterwards. */
  charge(key: string, amount: number): void {
    this.spent.set(key, (this.spent.get(key) ?? 0) + amount);
  }
}

/** Or rounding could cost a burst its last member. */
const TOLERANCE: Millis = 1e-6;

/** So many a second, of which `burst`'s worth may go at once. */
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
