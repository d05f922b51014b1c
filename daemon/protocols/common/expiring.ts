// Containers whose entries expire. They need no timer, since nothing happens when an entry leaves.
import type { Millis } from "../../wire/time-value.js";
import type { Clock } from "../host/context.js";
import type { Limit } from "./limit.js";
import { EXPIRED } from "./timers.js";

/** So that a flood at the limit does not cost a search for each message. */
export const PRUNE_INTERVAL: Millis = 1000;

/** Each entry has its own lifetime. */
export class ExpiringMap<Value> {
  private readonly held = new Map<string, { value: Value; expiresAt: Millis }>();
  private prunedAt = EXPIRED;

  /** `heldUntil` can keep an entry beyond its lifetime. */
  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
    private readonly heldUntil: (value: Value) => Millis = () => EXPIRED,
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
    const entry = this.held.get(key);
    return entry ? Math.max(0, Math.max(entry.expiresAt, this.heldUntil(entry.value)) - this.clock.now()) : 0;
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
    for (const [key, { value, expiresAt }] of this.held)
      if (expiresAt <= now && this.heldUntil(value) <= now) this.held.delete(key);
  }
}

/** Members leave a fixed time after they were last added. */
export class ExpiringSet<T> {
  /** In order of expiry. */
  private readonly expiries = new Map<T, Millis>();
  private prunedAt = EXPIRED;

  /** At its limit, the oldest members leave early. */
  constructor(
    private readonly clock: Clock,
    private holdTime: Millis,
    private readonly limit?: Limit,
  ) {}

  /** It may count members that left within the last second. */
  get size(): number {
    const now = this.clock.now();
    if (now - this.prunedAt >= PRUNE_INTERVAL) this.prune(now);
    return this.expiries.size;
  }

  add(member: T): void {
    this.expiries.delete(member);
    if (this.size >= (this.limit?.max ?? Infinity)) this.dropOldest();
    this.expiries.set(member, this.clock.now() + this.holdTime);
  }

  has(member: T): boolean {
    const expiry = this.expiries.get(member);
    return expiry !== undefined && expiry > this.clock.now();
  }

  /** For those that are members already, too. */
  setHoldTime(holdTime: Millis): void {
    if (holdTime === this.holdTime) return;
    this.prune(this.clock.now());
    for (const [member, expiry] of this.expiries) this.expiries.set(member, expiry + holdTime - this.holdTime);
    this.holdTime = holdTime;
    this.prune(this.clock.now());
  }

  expiryOf(member: T): Millis {
    return this.expiries.get(member) ?? EXPIRED;
  }

  delete(member: T): void {
    this.expiries.delete(member);
  }

  members(): T[] {
    if (this.expiries.size === 0) return [];
    this.prune(this.clock.now());
    return [...this.expiries.keys()];
  }

  /** Many at once, because finding a Map's first key means passing over those that were deleted. */
  private dropOldest(): void {
    const keep = Math.floor((this.expiries.size * 15) / 16);
    for (const member of this.expiries.keys()) {
      if (this.expiries.size <= keep) break;
      if (this.has(member)) this.limit?.hit();
      this.expiries.delete(member);
    }
  }

  private prune(now: Millis): void {
    this.prunedAt = now;
    for (const [member, expiry] of this.expiries) {
      if (expiry > now) break;
      this.expiries.delete(member);
    }
  }
}
