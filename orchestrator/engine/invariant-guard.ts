// Holds a running lab to its scenario's invariants.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { StepFault } from "../model/faults.js";
import { type StepResult, toSeconds } from "../model/result.js";
import { sampleFaults, stepFault } from "../oracle/findings.js";
import { InvariantWatch } from "../oracle/invariant-watch.js";
import { formatSeconds, tellFault } from "../oracle/story.js";
import { type LabState, RunFailure } from "./state/lab-state.js";
import { tellUnseen } from "./state/stalls.js";
import { afterPause } from "./state/waiting.js";

export class InvariantGuard {
  private readonly watches: InvariantWatch[];
  private readonly breaches = new Map<InvariantWatch, { message: string; at: Millis; faults: StepFault[] }>();
  private unseen: Millis = 0;

  constructor(private readonly labState: LabState) {
    this.watches = labState.plan.invariants.map((invariant) => new InvariantWatch(invariant));
  }

  /** Until the lab ends. */
  async watch(): Promise<void> {
    const { labState } = this;
    for (;;) {
      const lookedAt = labState.now();
      this.look();
      const due = this.unbroken().map((watch) =>
        watch.invariant.from > labState.elapsed() ? watch.invariant.from : watch.deadline + 1,
      );
      await labState.nextChange(afterPause(labState, lookedAt), labState.journal.startedAt + Math.min(...due));
    }
  }

  results(): StepResult[] {
    if (!this.labState.signal.aborted) this.look();
    return this.watches.map((watch) => {
      const { title, from } = watch.invariant;
      const breach = this.breaches.get(watch);
      const watched = (breach?.at ?? this.labState.elapsed()) - from;
      const held = watch.longest > 0 ? `the longest lasted ${formatSeconds(watch.longest)}` : "there was none";
      const result = {
        title,
        passed: !breach && watched >= 0,
        seconds: toSeconds(Math.max(0, watched)),
        message: breach?.message ?? (watched < 0 ? "the run ended before it applied" : held),
        at: toSeconds(from),
        measured: { longestSeconds: toSeconds(watch.longest) },
      };
      if (!result.passed) return { ...result, faults: breach?.faults ?? [] };
      if (!watch.inDoubt) return result;
      return { ...result, passed: false, inconclusive: true, message: tellUnseen(this.unseen, "for such a fault") };
    });
  }

  private unbroken(): InvariantWatch[] {
    return this.watches.filter((watch) => !this.breaches.has(watch));
  }

  private look(): void {
    const { labState } = this;
    const watches = this.unbroken();
    if (watches.length === 0) return;
    const faults = [...labState.oracle().faults()];
    const unseen = labState.stalls.unseen - this.unseen;
    this.unseen += unseen;
    for (const watch of watches) {
      const breach = watch.observe(
        faults,
        labState.lastChangeAt - labState.journal.startedAt,
        labState.elapsed(),
        unseen,
      );
      if (!breach) continue;
      const when = `${breach.lasted > 0 ? ` for ${formatSeconds(breach.lasted)},` : ""} at ${formatSeconds(labState.elapsed())}`;
      const message = tellFault(breach.fault, { ...labState.narrator(undefined), when });
      const others = faults.filter((one) => one !== breach.fault && watch.invariant.never.includes(one.kind));
      this.breaches.set(watch, {
        message,
        at: labState.elapsed(),
        faults: [stepFault(breach.fault), ...sampleFaults(others)],
      });
      labState.fail(new RunFailure(`"${watch.invariant.title}" was broken: ${message}`));
    }
  }
}
