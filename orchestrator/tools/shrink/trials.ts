// Runs smaller drafts, and keeps the last that failed as the scenario did.
import { createHash } from "node:crypto";
import { InputError } from "../../../daemon/input/errors.js";
import type { RunPlan } from "../../engine/load-plan.js";
import type { StepFault } from "../../model/faults.js";
import type { RunResult } from "../../model/result.js";
import { type RunOptions, runPlan } from "../run.js";
import { type Draft, scenarioOf } from "./draft.js";
import { mend } from "./mend.js";
import { isLike, type Symptom, symptomsOf } from "./symptom.js";

/** A scenario that was seen to fail. */
export interface Specimen {
  draft: Draft;
  plan: RunPlan;
  result: RunResult;
  fault: StepFault | undefined;
}

export interface TrialOptions extends Pick<RunOptions, "runtime" | "image" | "olsrd2" | "signal"> {
  retries: number;
  onRun(): void;
  onSmaller(specimen: Specimen): void;
}

export class Trials {
  private readonly tried = new Set<string>();
  private readonly names: ReadonlySet<string>;

  constructor(
    public best: Specimen,
    private readonly symptom: Symptom,
    private readonly options: TrialOptions,
  ) {
    this.names = new Set(best.plan.nodes.keys());
  }

  /** Whether it failed alike, and so is now the best. */
  async attempt(candidate: Draft): Promise<boolean> {
    const { retries, runtime, olsrd2, signal } = this.options;
    signal?.throwIfAborted();
    const mended = mend(candidate, { olsrd2 });
    if (!mended || !this.isNew(mended.draft)) return false;
    if (await this.run(mended)) return true;
    for (let retry = 1; retry <= retries; retry++) {
      // In the simulator, only another seed can end differently.
      const seed = mended.plan.seed + (runtime === "sim" ? retry : 0);
      const again = mend({ ...mended.draft, settings: { ...mended.draft.settings, seed } }, { olsrd2 });
      if (again && (await this.run(again))) return true;
    }
    return false;
  }

  private isNew(draft: Draft): boolean {
    const digest = createHash("sha256")
      .update(JSON.stringify(scenarioOf(draft)))
      .digest("base64");
    return this.tried.size < this.tried.add(digest).size;
  }

  private async run({ draft, plan }: Pick<Specimen, "draft" | "plan">): Promise<boolean> {
    const { runtime, image, signal } = this.options;
    this.options.onRun();
    const result = await runPlan(plan, { runtime, image, signal }).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
    });
    // On a machine that could not keep time, a healthy network fails too.
    if (!result || result.overloaded || result.inconclusive) return false;
    const seen = symptomsOf(result, this.names).find((symptom) => isLike(this.symptom, symptom));
    if (!seen) return false;
    this.best = { draft, plan, result, fault: seen.fault };
    this.options.onSmaller(this.best);
    return true;
  }
}
