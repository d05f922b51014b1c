// What a step found.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { StepFault } from "../../model/faults.js";

export interface Outcome {
  passed: boolean;
  message: string;
  /** If it is known better than by the clock. */
  duration?: Millis;
  measured?: Record<string, number>;
  /** Without these, a step that fails is given whatever faults the oracle then sees. */
  faults?: StepFault[];
  /** It did not pass only because a stall kept the lab from judging. */
  inconclusive?: true;
}
