// Waits on a condition of the network. It is checked when something changes, never by polling.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { StepFault } from "../../model/faults.js";
import type { FlowFigures } from "../../model/flow.js";
import { toSeconds } from "../../model/result.js";
import type { Oracle } from "../../oracle/oracle.js";
import { formatSeconds, type Narrator } from "../../oracle/story.js";
import type { LabState } from "./lab-state.js";
import { inSlices } from "./slices.js";
import { tellUnseen } from "./stalls.js";

export const DEFAULT_WITHIN: Millis = 60_000;

const MIN_PAUSE: Millis = 20;

/** Of work ahead, which need not be done again, no more than this counts towards the pause after a check. */
const LONGEST_RESTED_FOR: Millis = 500;

/** What drops packets can go away with no route event to tell of it. */
const RECONFIRM_PAUSE: Millis = 250;

export interface Problem {
  message: string;
  faults?: StepFault[];
}

export type Refutation = (narrator: Narrator) => Problem;

export interface Condition {
  /** What is wrong, or nothing. */
  problem(oracle: Oracle, narrator: Narrator): string | undefined;
  /** A cheaper way to learn only whether anything is. */
  holds?(oracle: Oracle): boolean;
  /** Work in small parts, after which `holds` is quick. */
  workAhead?(oracle: Oracle): Iterator<unknown>;
  /** The same as data, if it is not just what the oracle finds. */
  faults?(oracle: Oracle, narrator: Narrator): StepFault[];
  /** What is wrong although the routes are right. It may give up once they are not, and its answer is then ignored. */
  confirm?(oracle: Oracle, stillHolds: () => boolean): Promise<Refutation | undefined>;
}

export interface Timing {
  within?: Millis;
  for?: Millis;
}

/** Counts from one start, so that the time which each change takes does not add up. `what` names it if it is late. */
export function intervalTimer(labState: LabState, what: string): (offset: Millis, next?: Millis) => Promise<void> {
  const start = labState.now();
  return async (offset, next = Infinity) => {
    await labState.sleep(start + offset - labState.now());
    labState.stalls.notePlayed(what, labState.now() - start - offset, next - offset);
  };
}

/** When to check again at the earliest: the lab must leave most of the processor to the daemons. */
export function afterPause(labState: LabState, checkedAt: Millis): Millis {
  return labState.now() + Math.max(MIN_PAUSE, 4 * (labState.now() - checkedAt));
}

type Verdict = Outcome & { heldSince?: Millis };

/**
 * The condition must begin to hold within `within`, and then hold for all of `for`. If it breaks while there is time
 * left it may begin again; but with no `within`, the user has asked for it to stay, and the first break fails.
 */
export function awaitCondition(labState: LabState, condition: Condition, timing: Timing): Promise<Verdict> {
  return new Wait(labState, condition, timing).run();
}

class Wait {
  private readonly start: Millis;
  private readonly holdTime: Millis;
  private deadline: Millis;
  private heldSince: Millis | undefined;
  /** When packets last showed the condition to be false. It cannot have held since before that. */
  private refutedAt: Millis;
  /** How many commands had run when this hold was last confirmed. A command can drop packets and change no route. */
  private confirmedAfter: number | undefined;
  private unseen: Millis;

  constructor(
    private readonly labState: LabState,
    private readonly condition: Condition,
    private readonly timing: Timing,
  ) {
    labState.sync();
    this.unseen = labState.stalls.unseen;
    this.refutedAt = this.start = labState.now();
    this.deadline = this.start + (timing.within ?? DEFAULT_WITHIN);
    this.holdTime = timing.for ?? 0;
  }

  async run(): Promise<Verdict> {
    const { labState, holdTime } = this;
    for (;;) {
      const checkedAt = labState.now();
      await labState.catchUp();
      const ahead = Math.min(LONGEST_RESTED_FOR, await this.workAhead());
      // On a cluster the routes are known as of `checkedAt`, and waiting for them was no work of the lab's.
      const heardAt = labState.now();
      const oracle = labState.oracle();
      const holds = this.holds(oracle);
      const earliest = afterPause(labState, heardAt - ahead);
      const doubt = this.doubt(holds, heardAt);
      if (doubt) return doubt;
      if (!holds) {
        if (checkedAt >= this.deadline) return this.failed(this.problemOf(oracle), checkedAt);
        this.interrupt();
        await labState.nextChange(earliest, this.deadline);
        continue;
      }
      const heldSince = (this.heldSince ??= Math.max(this.refutedAt, labState.lastChangeAt));
      const over = checkedAt >= heldSince + holdTime;
      const changedAt = labState.lastChangeAt;
      const problem = await this.confirm(oracle, over);
      if (problem) {
        if (labState.now() >= this.deadline) return this.failed(problem, checkedAt);
        this.interrupt();
        this.refutedAt = labState.now();
        await labState.nextChange(labState.now() + MIN_PAUSE, labState.now() + RECONFIRM_PAUSE);
      } else if (over) {
        return this.passed(heldSince);
      } else {
        if (this.timing.within === undefined) this.deadline = this.start;
        const missedChange = labState.lastChangeAt !== changedAt || this.needsConfirming();
        await labState.nextChange(earliest, Math.min(heldSince + holdTime, missedChange ? earliest : Infinity));
      }
    }
  }

  /** Not during a hold, in which a fault could come and go between two slices. Gives how long it took. */
  private async workAhead(): Promise<Millis> {
    const { condition, labState } = this;
    if (!condition.workAhead || this.heldSince !== undefined) return 0;
    const [began, oracle] = [labState.now(), labState.oracle()];
    const stillWanted = (): boolean => labState.now() < this.deadline && labState.oracle() === oracle;
    await inSlices(labState, condition.workAhead(oracle), stillWanted);
    return labState.now() - began;
  }

  private holds(oracle: Oracle): boolean {
    const { condition, labState } = this;
    return condition.holds?.(oracle) ?? condition.problem(oracle, labState.narrator(this.start)) === undefined;
  }

  private problemOf(oracle: Oracle): Problem {
    const narrator = this.labState.narrator(this.start);
    return { message: this.condition.problem(oracle, narrator)!, faults: this.condition.faults?.(oracle, narrator) };
  }

  private needsConfirming(): boolean {
    return this.condition.confirm !== undefined && this.confirmedAfter !== this.labState.commandsRun;
  }

  /** At the start of a hold, at its end, and after any command between. */
  private async confirm(oracle: Oracle, over: boolean): Promise<Problem | undefined> {
    const { labState, condition } = this;
    if (!condition.confirm || !(over || this.needsConfirming())) return undefined;
    const commands = labState.commandsRun;
    let broken: Problem | undefined;
    const refutation = await condition.confirm(oracle, () => {
      const present = labState.oracle();
      broken ??= this.holds(present) ? undefined : this.problemOf(present);
      return !broken;
    });
    // What breaks after the end of a hold that was confirmed is not this step's business.
    if (broken) return over && this.confirmedAfter !== undefined ? undefined : broken;
    if (!refutation) this.confirmedAfter = commands;
    return refutation?.(labState.narrator(this.start));
  }

  private interrupt(): void {
    this.heldSince = this.confirmedAfter = undefined;
  }

  /** After a stall in which routes changed. While there is time, the hold just begins again. */
  private doubt(holds: boolean, checkedAt: Millis): Verdict | undefined {
    const { heldSince, labState } = this;
    const unseen = labState.stalls.unseen - this.unseen;
    this.unseen += unseen;
    if (unseen === 0) return undefined;
    if (checkedAt < this.deadline) return void this.interrupt();
    if (!holds && heldSince !== undefined && checkedAt <= heldSince + this.holdTime) return undefined;
    const watching = heldSince === undefined ? "whether it held in time" : "whether it held throughout";
    return { passed: false, inconclusive: true, message: tellUnseen(unseen, watching), faults: [] };
  }

  private passed(heldSince: Millis): Verdict {
    const { start, holdTime } = this;
    const began = heldSince === start ? "held at once" : `held after ${formatSeconds(heldSince - start)}`;
    const message = holdTime > 0 ? `${began}, and for ${formatSeconds(holdTime)}` : began;
    const measured = { heldAfterSeconds: toSeconds(heldSince - start) };
    return { passed: true, message, duration: heldSince - start + holdTime, heldSince, measured };
  }

  private failed({ message, faults }: Problem, checkedAt: Millis): Verdict {
    const { heldSince, holdTime } = this;
    const hadHeld = heldSince !== undefined && (this.confirmedAfter !== undefined || !this.condition.confirm);
    const broke = hadHeld
      ? `\nit had held for ${formatSeconds(checkedAt - heldSince)} of ${formatSeconds(holdTime)}`
      : "";
    return { passed: false, message: message + broke, faults };
  }
}

// What a step found.

export interface Outcome {
  passed: boolean;
  message: string;
  /** If it is known better than by the clock. */
  duration?: Millis;
  measured?: Record<string, number>;
  /** Of the traffic that it judged. */
  flow?: FlowFigures;
  /** Without these, a step that fails is given whatever faults the oracle then sees. */
  faults?: StepFault[];
  /** It did not pass only because a stall kept the lab from judging. */
  inconclusive?: true;
}
