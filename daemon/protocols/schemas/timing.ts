// The constraints on the times of a periodic message, which several sections of the config share.
import { formatDuration } from "../../input/values.js";
import { MAXIMUM_TIME, type Millis } from "../../wire/time-value.js";
import type { Timing } from "../common/schedule.js";

/** Reports that a setting breaks a constraint. Where several keys are involved, any that the user wrote is blamed. */
export type Refuse = (message: string, ...keys: string[]) => void;

/** Demands that one named time is no longer than another. */
export function requireOrder(refuse: Refuse, [lowKey, low]: [string, Millis], [highKey, high]: [string, Millis]): void {
  if (low <= high) return;
  refuse(`${lowKey} (${formatDuration(low)}) must not exceed ${highKey} (${formatDuration(high)})`, lowKey, highKey);
}

export const LONGEST_ON_THE_WIRE: [string, Millis] = ["the longest time that RFC 5497 can carry", MAXIMUM_TIME];

/** Fills in the proposed values, and checks the constraints of RFC 5148 §5.4. */
export function resolveTiming(
  message: "hello" | "tc",
  given: Partial<Timing> & { interval: Millis },
  defaultJitter: Millis,
  refuse: Refuse,
): Timing {
  const { interval, minInterval = interval / 4 } = given;
  const periodicJitter = given.periodicJitter ?? Math.min(defaultJitter, interval / 4, minInterval || Infinity);
  const triggeredJitter = given.triggeredJitter ?? periodicJitter;
  const [intervalKey, minKey] = [`${message}Interval`, `${message}MinInterval`];
  if (interval < 10) refuse(`${intervalKey} must be at least 10ms`, intervalKey);
  requireOrder(refuse, [minKey, minInterval], [intervalKey, interval]);
  for (const jitter of Object.entries({ periodicJitter, triggeredJitter })) {
    requireOrder(refuse, jitter, [`half of ${intervalKey}`, interval / 2]);
    if (minInterval > 0) requireOrder(refuse, jitter, [minKey, minInterval]);
  }
  return { interval, minInterval, periodicJitter, triggeredJitter };
}
