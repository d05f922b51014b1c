import type { Millis } from "../../daemon/wire/time-value.js";

/** What a run has come to by some time, summed over its routers. Two of these give the rates between them. */
export interface Totals {
  /** From the launch of the routers. */
  at: Millis;
  controlBytes: number;
  routeChanges: number;
  /** Absent in the simulator. */
  cpuSeconds?: number;
  /** The two sums whose ratio is the availability. */
  delivered: number;
  possible: number;
}
