// The bound on a table that peers can grow, and the account of what it has kept out.
import type { Millis } from "../../wire/time-value.js";
import type { ProtocolContext } from "../host/context.js";
import { EXPIRED } from "./timers.js";

const WARNING_INTERVAL: Millis = 60_000;

export class Limit {
  private readonly counter: string;
  private warnedAt = EXPIRED;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "count" | "log">,
    private readonly section: string,
    private readonly key: string,
    public max: number,
  ) {
    this.counter = `limit.${section}.${key}`;
  }

  /** Something was refused, or dropped to make room. */
  hit(): void {
    const { clock, count, log } = this.context;
    count(this.counter);
    if (clock.now() - this.warnedAt < WARNING_INTERVAL) return;
    this.warnedAt = clock.now();
    log(
      "warn",
      `${this.section}.limits.${this.key} (${this.max}) is keeping entries out; raise it unless this is a flood`,
    );
  }

  /** Whether the table may grow to this size. A refusal is counted. */
  allows(size: number): boolean {
    if (size > this.max) this.hit();
    return size <= this.max;
  }
}

/** A table that is over its new limit takes nothing more until it has shrunk. */
export function resizeLimits<Key extends string>(limits: Record<Key, Limit>, settings: Record<Key, number>): void {
  for (const key of Object.keys(limits) as Key[]) limits[key].max = settings[key];
}

/** One for each key of a section's `limits`. */
export function limitsOf<Key extends string>(
  context: Pick<ProtocolContext, "clock" | "count" | "log">,
  section: string,
  settings: Record<Key, number>,
): Record<Key, Limit> {
  const entries = Object.entries<number>(settings).map(([key, max]) => [key, new Limit(context, section, key, max)]);
  return Object.fromEntries(entries) as Record<Key, Limit>;
}
