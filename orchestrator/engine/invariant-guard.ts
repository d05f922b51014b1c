// Holds a running lab to its scenario's invariants.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { StepFault } from "../api/faults.js";
import { sampleFaults, stepFault } from "../oracle/findings.js";
import { InvariantWatch } from "../oracle/invariants.js";
import { formatSeconds, tellFault } from "../oracle/story.js";
import { type StepResult, toSeconds } from "./result.js";
import { RunFailure, type Stage } from "./stage.js";
import { tellUnseen } from "./stalls.js";
import { afterPause } from "./waiting.js";

export class InvariantGuard {
  private readonly watches: InvariantWatch[];
  private readonly breaches = new Map<InvariantWatch, { message: string; at: Millis; faults: StepFault[] }>();
  private unseen: Millis = 0;

  constructor(private readonly stage: Stage) {
    this.watches = stage.plan.invariants.map((invariant) => new InvariantWatch(invariant));
  }

  /** Until the lab ends. */
  async watch(): Promise<void> {
    const { stage } = this;
    for (;;) {
      const lookedAt = stage.now();
      this.look();
      const due = this.unbroken().map((watch) =>
        watch.invariant.from > stage.elapsed() ? watch.invariant.from : watch.deadline + 1,
      );
      await stage.nextChange(afterPause(stage, lookedAt), stage.journal.startedAt + Math.min(...due));
    }
  }

  results(): StepResult[] {
    if (!this.stage.signal.aborted) this.look();
    return this.watches.map((watch) => {
      const { title, from } = watch.invariant;
      const breach = this.breaches.get(watch);
      const watched = (breach?.at ?? this.stage.elapsed()) - from;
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
    const { stage } = this;
    const watches = this.unbroken();
    if (watches.length === 0) return;
    const faults = [...stage.oracle().faults()];
    const unseen = stage.stalls.unseen - this.unseen;
    this.unseen += unseen;
    for (const watch of watches) {
      const breach = watch.observe(faults, stage.lastChangeAt - stage.journal.startedAt, stage.elapsed(), unseen);
      if (!breach) continue;
      const when = `${breach.lasted > 0 ? ` for ${formatSeconds(breach.lasted)},` : ""} at ${formatSeconds(stage.elapsed())}`;
      const message = tellFault(breach.fault, { ...stage.narrator(undefined), when });
      const others = faults.filter((one) => one !== breach.fault && watch.invariant.never.includes(one.kind));
      this.breaches.set(watch, {
        message,
        at: stage.elapsed(),
        faults: [stepFault(breach.fault), ...sampleFaults(others)],
      });
      stage.fail(new RunFailure(`"${watch.invariant.title}" was broken: ${message}`));
    }
  }
}
