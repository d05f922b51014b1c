import type { Millis } from "../../wire/time-value.js";
import type { Clock, Row } from "../host/context.js";
import type { ExpiringSet } from "./expiring.js";

/** How a view shows a deadline: in seconds from now, or null once it has passed. */
export function secondsUntil(time: Millis, clock: Clock): number | null {
  const left = time - clock.now();
  return left > 0 && left < Infinity ? Math.round(left) / 1000 : null;
}

export function expiringRows<T>(set: ExpiringSet<T>, clock: Clock, describe: (member: T) => Row): Row[] {
  return set.members().map((member) => ({ ...describe(member), validFor: secondsUntil(set.expiryOf(member), clock) }));
}
