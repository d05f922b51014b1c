import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import type { Limit } from "./limit.js";
import { EXPIRED } from "./timers.js";

/** So that a flood at the limit does not cost a search for each message. */
const PRUNE_INTERVAL: Millis = 1000;

/** Each entry has its own lifetime. Needs no timer, since nothing happens when one leaves. */
export class ExpiringMap<Value> {
  private readonly held = new Map<string, { value: Value; expiresAt: Millis }>();
  private prunedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
  ) {}

  /** False if the key is new and there is no room for it. */
  set(key: string, value: Value, lifetime: Millis): boolean {
    const now = this.clock.now();
    if (now - this.prunedAt >= PRUNE_INTERVAL) this.prune(now);
    if (!this.held.has(key) && !this.limit.allows(this.held.size + 1)) return false;
    this.held.set(key, { value, expiresAt: now + lifetime });
    return true;
  }

  get(key: string): Value | undefined {
    return this.remaining(key) > 0 ? this.held.get(key)!.value : undefined;
  }

  remaining(key: string): Millis {
    return Math.max(0, (this.held.get(key)?.expiresAt ?? EXPIRED) - this.clock.now());
  }

  /** For tables that people read. */
  secondsLeft(key: string): number {
    return Math.ceil(this.remaining(key) / 1000);
  }

  delete(key: string): void {
    this.held.delete(key);
  }

  clear(): void {
    this.held.clear();
  }

  entries(): [string, Value][] {
    this.prune(this.clock.now());
    return [...this.held].map(([key, { value }]) => [key, value]);
  }

  private prune(now: Millis): void {
    this.prunedAt = now;
    for (const [key, { expiresAt }] of this.held) if (expiresAt <= now) this.held.delete(key);
  }
}
