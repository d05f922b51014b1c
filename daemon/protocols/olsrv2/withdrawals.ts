// What this router no longer advertises, for as long as some other router may still believe it.
import { type Millis, roundedUp } from "../../wire/time-value.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import type { RouteKey } from "../host/route-key.js";
import type { Content } from "./advertised-content.js";
import { addressInTc, type Advertisement } from "./messages.js";

/** Receivers drop any more than these when a few rounds of TCs have left them out. */
const MOST_NAMED = 1024;

export class Withdrawals {
  /** Until when an earlier TC with content may be valid somewhere. */
  believedUntil = EXPIRED;
  /** The oldest first. */
  private readonly gone = new Map<RouteKey, { advertisement: Advertisement; until: Millis }>();

  constructor(private readonly clock: Clock) {}

  noteValidity(validity: Millis): void {
    this.believedUntil = Math.max(this.believedUntil, this.clock.now() + roundedUp(validity));
  }

  noteChange(before: Content, after: Content): void {
    for (const key of this.gone.keys()) if (after.has(key)) this.gone.delete(key);
    for (const [key, { further, ...rest }] of before) {
      if (after.has(key)) continue;
      const advertisement = { ...rest, metric: undefined, further: further && { ...further, metrics: [] } };
      this.gone.set(key, { advertisement, until: this.believedUntil });
    }
    for (const key of this.gone.keys()) if (this.gone.size > MOST_NAMED) this.gone.delete(key);
  }

  /**
   * An INCOMPLETE TC withdraws nothing by leaving it out, so it names each with no metric (RFC 7181 §16.3.3.2). An
   * address that it still lists for another purpose would lend its metric.
   */
  named(content: Content): Advertisement[] {
    for (const [key, { until }] of this.gone) if (until <= this.clock.now()) this.gone.delete(key);
    const addressOf = ({ address, from }: Advertisement): string => addressInTc(address, from);
    const listed = new Set([...content.values()].map(addressOf));
    return [...this.gone.values()]
      .map(({ advertisement }) => advertisement)
      .filter((one) => !listed.has(addressOf(one)));
  }
}
