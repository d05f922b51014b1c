// Waits on a condition of the network. It is looked at when something changes, never by polling.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { StepFault } from "../api/faults.js";
import { formatSeconds, type Narrator } from "../oracle/story.js";
import type { SteeredOracle } from "../oracle/topologies.js";
import type { Outcome } from "../steps/step.js";
import { toSeconds } from "./result.js";
import type { Stage } from "./stage.js";

export const DEFAULT_WITHIN: Millis = 60_000;

const LEAST_PAUSE: Millis = 20;

export interface Condition {
  /** What is wrong, or nothing. */
  problem(oracle: SteeredOracle, narrator: Narrator): string | undefined;
  /** A cheaper way to learn only whether anything is. */
  holds?(oracle: SteeredOracle): boolean;
  /** The same as data, if it is not just what the oracle finds. */
  faults?(oracle: SteeredOracle, narrator: Narrator): StepFault[];
}

export interface Patience {
  within?: Millis;
  for?: Millis;
}

/** Counts from one start, so that the time which each change takes does not add up. */
export function metronome(stage: Stage): (offset: Millis) => Promise<void> {
  const start = stage.now();
  return (offset) => stage.sleep(start + offset - stage.now());
}

/** When to look again at the earliest: the lab must leave most of the processor to the daemons. */
export function afterPause(stage: Stage, lookedAt: Millis): Millis {
  return stage.now() + Math.max(LEAST_PAUSE, 4 * (stage.now() - lookedAt));
}

/**
 * The condition must begin to hold within `within`, and then hold for all of `for`. If it breaks while there is time
 * left it may begin again; but with no `within`, the user has asked for it to stay, and the first break fails.
 */
export async function awaitCondition(
  stage: Stage,
  condition: Condition,
  patience: Patience,
): Promise<Outcome & { heldSince?: Millis }> {
  const { within = DEFAULT_WITHIN, for: lasting = 0 } = patience;
  const start = stage.now();
  let deadline = start + within;
  let heldSince: Millis | undefined;
  for (;;) {
    const lookedAt = stage.now();
    const oracle = stage.oracle();
    const narrator = stage.narrator(start);
    if (condition.holds?.(oracle) ?? condition.problem(oracle, narrator) === undefined) {
      heldSince ??= Math.max(start, stage.lastChangeAt);
      if (patience.within === undefined) deadline = start;
      if (lookedAt >= heldSince + lasting) {
        const began = heldSince === start ? "held at once" : `held after ${formatSeconds(heldSince - start)}`;
        const message = lasting > 0 ? `${began}, and for ${formatSeconds(lasting)}` : began;
        const measured = { heldAfterSeconds: toSeconds(heldSince - start) };
        return { passed: true, message, duration: heldSince - start + lasting, heldSince, measured };
      }
    } else if (lookedAt >= deadline) {
      const broke =
        heldSince === undefined
          ? ""
          : `\nit had held for ${formatSeconds(lookedAt - heldSince)} of ${formatSeconds(lasting)}`;
      const message = `${condition.problem(oracle, narrator)}${broke}`;
      return { passed: false, message, faults: condition.faults?.(oracle, narrator) };
    } else {
      heldSince = undefined;
    }
    await stage.nextChange(afterPause(stage, lookedAt), heldSince === undefined ? deadline : heldSince + lasting);
  }
}
