// What the config and the running protocol both need of RFC 7181 §5. It is apart from config.ts, which loads the schema
// library.
import type { Millis, TimeByDistance } from "../../wire/time-value.js";

/** §5.4.8. */
export const Willingness = { NEVER: 0, DEFAULT: 7, ALWAYS: 15 } as const;

export interface WillingnessPair {
  flooding: number;
  routing: number;
}

// Patterns of TC_HOP_LIMIT, which refresh near routers more often than far ones (RFC 7181 §5.4.7).

export interface Reach {
  withinHops: number;
  /** Every how many TCs one gets this far. */
  period: number;
}

/** Nearest first, or undefined if some distance would see uneven gaps. The pattern starts with its largest value. */
export function periodsByDistance(pattern: readonly number[]): Reach[] | undefined {
  const reaches = [...new Set(pattern)]
    .sort((a, b) => a - b)
    .map((withinHops) => ({
      withinHops,
      period: pattern.length / pattern.filter((limit) => limit >= withinHops).length,
    }));
  const regular = ({ withinHops, period }: Reach): boolean =>
    pattern.every((limit, index) => limit >= withinHops === (index % period === 0));
  return reaches.every(regular) ? reaches : undefined;
}

export function stretchedByDistance(time: Millis, pattern: readonly number[]): TimeByDistance {
  const steps = periodsByDistance(pattern)!.map(({ withinHops, period }) => ({ withinHops, time: time * period }));
  return { nearer: steps.slice(0, -1), time: steps.at(-1)!.time };
}
