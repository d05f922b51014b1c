import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import { EXPIRED } from "./alarm.js";
import type { Limit } from "./limit.js";

const PERIOD: Millis = 1000;

/** So much a second for each key. Whoever takes keys from the wire must bound how many there are in a second. */
export class RateLimiter {
  private readonly spent = new Map<string, number>();
  private renewedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
  ) {}

  isSpent(key = ""): boolean {
    const now = this.clock.now();
    if (now - this.renewedAt >= PERIOD) {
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
