// How far each RREQ of a discovery goes, and how long its RREP is waited for (§7.6, and revision 05 §13.1).
import type { Millis } from "../../wire/time-value.js";
import type { Aodvv2Settings } from "./config.js";
import { HOP_COUNT } from "./metric.js";

export interface Attempt {
  hopLimit: number;
  wait: Millis;
}

/**
 * The rings of RFC 3561 §6.4, if they are wanted, and then the whole network with a wait that doubles. The rings begin
 * just beyond `lostMetric`, that of an Invalid route to the target.
 */
export function attemptsOf(settings: Aodvv2Settings, lostMetric: number | undefined): Attempt[] {
  const { expandingRing: ring, maxHopCount, discoveryAttempts, rreqWaitTime } = settings;
  const attempts: Attempt[] = [];
  if (ring) {
    // A route that is known only from an RERR has the largest metric, which tells no distance.
    const known = lostMetric !== undefined && lostMetric < HOP_COUNT.maximum;
    const first = known ? Math.max(ring.start, lostMetric + ring.increment) : ring.start;
    for (let hops = first; hops <= ring.threshold && hops < maxHopCount; hops += ring.increment)
      attempts.push({ hopLimit: hops, wait: 2 * ring.hopTime * (hops + 2) });
  }
  for (let count = 0; count < discoveryAttempts; count++)
    attempts.push({ hopLimit: maxHopCount, wait: rreqWaitTime * 2 ** count });
  return attempts;
}
