// Holds a running lab to its scenario's invariants.
import type { Millis } from "../../daemon/wire/time-value.js";
import { sampleFaults } from "../oracle/findings.js";
import { InvariantWatch } from "../oracle/invariants.js";
import { formatSeconds, tellFault } from "../oracle/story.js";
import { type StepResult, toSeconds } from "./result.js";
import { RunFailure, type Stage } from "./stage.js";
import { afterPause } from "./waiting.js";

export class InvariantGuard {
  private readonly watches: InvariantWatch[];
  private readonly breaches = new Map<InvariantWatch, { message: string; at: Millis }>();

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
      const { title, from, never } = watch.invariant;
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
      if (result.passed) return result;
      // A breach ends the run, so the faults that made it are those of this moment.
      const faults = [...this.stage.oracle().faults()].filter(({ kind }) => never.includes(kind));
      return { ...result, faults: sampleFaults(faults) };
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
    for (const watch of watches) {
      const breach = watch.observe(faults, stage.lastChangeAt - stage.journal.startedAt, stage.elapsed());
      if (!breach) continue;
      const when = `${breach.lasted > 0 ? ` for ${formatSeconds(breach.lasted)},` : ""} at ${formatSeconds(stage.elapsed())}`;
      const message = tellFault(breach.fault, { ...stage.narrator(undefined), when });
      this.breaches.set(watch, { message, at: stage.elapsed() });
      stage.fail(new RunFailure(`"${watch.invariant.title}" was broken: ${message}`));
    }
  }
}
