// Cuts a failing scenario down to the least that still fails in the same way.
import { InputError, MachineError } from "../../../daemon/input/errors.js";
import { formatDuration } from "../../../daemon/input/values.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { type LoadOptions, loadPlan, type RunPlan } from "../../engine/load-plan.js";
import type { RunResult } from "../../model/result.js";
import type { Settings } from "../../routers/driver.js";
import type { RuntimeOptions } from "../../runtimes/common/testbed.js";
import { countLinks } from "../../scenario/plan.js";
import { runPlan } from "../run.js";
import { draftOf, scenarioOf } from "./draft.js";
import { reduceAll } from "./passes.js";
import type { ShrinkOptions as SearchOptions, Shrunk } from "./shrunk.js";
import { type FailingRun, symptomsOf, Trials } from "./trials.js";

const DEFAULT_BUDGET: Millis = 15 * 60_000;

export interface ShrinkOptions
  extends SearchOptions, LoadOptions, Pick<RuntimeOptions, "runtime" | "image" | "machines" | "signal"> {}

/** If the budget ends first, it gives the best so far, and is not `complete`. */
export async function shrinkScenario(
  scenario: string | object,
  { budget = DEFAULT_BUDGET, ...given }: ShrinkOptions = {},
): Promise<Shrunk & { complete: boolean }> {
  const plan = await loadPlan(scenario, given);
  const label = plan.recipe.file ?? plan.name;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), budget);
  const options = { ...given, signal: AbortSignal.any([deadline.signal, ...(given.signal ? [given.signal] : [])]) };
  let runs = 0;
  let best: Shrunk | undefined;
  const onRun = (): void => void runs++;
  const keep = (written: Settings, { plan: kept, result }: FailingRun): void => {
    const size = { nodes: kept.nodes.size, links: countLinks(kept), steps: kept.steps.length + kept.timeline.length };
    best = { scenario: written, result, size, runs };
    options.onSmaller?.(best);
  };
  try {
    const result = await firstFailure(plan, options, onRun);
    if (!result)
      throw new InputError(
        `${label}: the scenario passes with seed ${plan.seed}, so there is nothing to shrink; "manetlab run --seeds 1..100" looks for a seed that fails`,
      );
    const [symptom] = symptomsOf(result, new Set(plan.nodes.keys()));
    const whole = { draft: draftOf(plan), plan, result, fault: symptom!.fault };
    // The draft has not been run, so until a smaller one has, the scenario itself is the answer.
    keep(result.scenario, whole);
    const trials = new Trials(whole, symptom!, {
      ...result.options,
      signal: options.signal,
      retries: retriesAfter(result, options),
      onRun,
      onSmaller: (smaller) => keep(scenarioOf(smaller.draft), smaller),
    });
    await reduceAll(trials);
    return { ...best!, runs, complete: true };
  } catch (error) {
    if (!deadline.signal.aborted || error !== deadline.signal.reason) throw error;
    if (best) return { ...best, runs, complete: false };
    throw new InputError(
      `${label}: the budget of ${formatDuration(budget)} ended before the scenario had failed once; give a larger --budget`,
    );
  } finally {
    clearTimeout(timer);
  }
}

function retriesAfter({ runtime }: RunResult, { retries }: ShrinkOptions): number {
  return retries ?? (runtime === "sim" ? 0 : 1);
}

async function firstFailure(plan: RunPlan, options: ShrinkOptions, onRun: () => void): Promise<RunResult | undefined> {
  for (let retry = 0; ; retry++) {
    onRun();
    const result = await runPlan(plan, options);
    if (!result.passed && !result.inconclusive) return result;
    if (result.runtime !== "sim" && retry < retriesAfter(result, options)) continue;
    if (result.passed) return undefined;
    throw new MachineError(`the run was inconclusive, so there is no failure to shrink: ${result.failure}`);
  }
}
