// One scenario from start to end: build, run the steps, observe, report, remove.
import { prepareOutput, writeResults } from "../report/output.js";
import type { Plan } from "../scenario/plan.js";
import { loadPlan } from "../scenario/resolve.js";
import { Lab, type LabOptions } from "./lab.js";
import { type RunResult, skippedResult, type StepResult, toSeconds } from "./result.js";
import { RunFailure } from "./stage.js";
import { resultOf } from "./verdict.js";

export interface RunOptions extends LabOptions {
  /** A directory for result.json, junit.xml, report.html, and each node's log and final routes. */
  out?: string;
  /** A run that passes writes none of those. */
  onlyFailures?: boolean;
}

/** A failed expectation is a result. Bad input throws InputError, and an unsuitable machine MachineError. */
export async function runScenario(scenario: string | object, options: RunOptions = {}): Promise<RunResult> {
  return runPlan(await loadPlan(scenario, options), options);
}

export async function runPlan(plan: Plan, options: RunOptions = {}): Promise<RunResult> {
  if (options.out !== undefined) prepareOutput(options.out);
  const { runtime = plan.recipe.options.runtime } = options;
  const { image = runtime === "docker" ? plan.recipe.options.image : undefined } = options;
  const lab = await Lab.start(plan, { ...options, runtime, image });

  try {
    const result = await resultOf(lab, await runSteps(lab), image);
    if (options.out !== undefined && !(options.onlyFailures && result.passed)) writeResults(options.out, lab, result);
    return result;
  } finally {
    await lab.close();
  }
}

/** Stops at the first that fails: those after it would be judging a network that is not as they assume. */
async function runSteps(lab: Lab): Promise<StepResult[]> {
  const { stage } = lab;
  const results: StepResult[] = [];
  let failed = false;
  for (const step of lab.plan.steps) {
    results.push(failed ? skippedResult(step.title, toSeconds(stage.elapsed())) : await lab.perform(step));
    failed ||= !results.at(-1)!.passed;
  }
  // Whatever goes wrong in these has ended the run, and is the signal's reason.
  if (!failed) await stage.testbed.drive(stage.timelineDone.then(() => stage.flows.finishAll()).catch(() => undefined));
  if (stage.signal.aborted && !(stage.signal.reason instanceof RunFailure)) throw stage.signal.reason;
  return results;
}
