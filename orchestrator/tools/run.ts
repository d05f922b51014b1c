// One scenario from start to end: build, run the steps, observe, report, remove.
import { isStorageFailure, MachineError, messageOf } from "../../daemon/input/errors.js";
import { Lab, type LabOptions } from "../engine/lab.js";
import { loadPlan, type RunPlan } from "../engine/load-plan.js";
import { statesAfterFailure } from "../engine/on-failure.js";
import { HelperFailure, RunFailure } from "../engine/state/lab-state.js";
import { inconclusive, resultOf } from "../engine/verdict.js";
import { type RunResult, skippedResult, type StepResult, toSeconds, verdictOf } from "../model/result.js";
import type { Totals } from "../model/totals.js";
import { filesOfRun, ResultFiles, withOutputDirectory } from "../report/output.js";

export interface RunOptions extends LabOptions {
  /** A directory for result.json, junit.xml, report.html, and each node's log and final routes. */
  out?: string;
  /** A run that passes writes none of those. */
  onlyFailures?: boolean;
  /** A lab whose network failed is not removed, and is the caller's to close. */
  keep?: boolean;
}

/** How a run ended. One that was stopped has both, and one that never had a network has only the error. */
export interface Ending {
  result?: RunResult;
  /** Over time, if the lab was sampled. */
  totals?: Totals[];
  error?: unknown;
  kept?: Lab;
}

/** A failed expectation is a result. Bad input throws InputError, and an unsuitable machine MachineError. */
export function runScenario(scenario: string | object, options: RunOptions = {}): Promise<RunResult> {
  return withOutputDirectory(options.out, typeof scenario === "string" ? [scenario] : [], async (output) => {
    const plan = await loadPlan(scenario, options);
    output?.reserve(filesOfRun(plan, options.pcap));
    return runPlan(plan, options);
  });
}

export async function runPlan(plan: RunPlan, options: RunOptions = {}): Promise<RunResult> {
  const ending = await attemptPlan(plan, options);
  if ("error" in ending) throw ending.error;
  return ending.result!;
}

/** Never throws. The caller has reserved the run's files in `out`. */
export async function attemptPlan(plan: RunPlan, options: RunOptions): Promise<Ending> {
  const { runtime = plan.recipe.options.runtime } = options;
  const recorded = runtime === plan.recipe.options.runtime ? plan.recipe.options : {};
  const { image = recorded.image, machines = recorded.machines } = options;
  const ending: Ending = {};
  let lab: Lab | undefined;
  try {
    lab = await Lab.prepare(plan, { ...options, runtime, image, machines, measured: true });
    Object.assign(ending, await judge(lab, image, options.signal));
    if (options.sampled) ending.totals = lab.measurements?.totals.samples;
    if (options.out !== undefined && !(options.onlyFailures && ending.result!.passed))
      await save(options.out, lab, ending, options.signal);
  } catch (error) {
    ending.error ??= error;
  }
  if (options.keep && !("error" in ending) && verdictOf(ending.result!) === "failed") return { ...ending, kept: lab };
  // A lab that is left behind matters more than whatever ended it.
  await lab?.close().catch((error: unknown) => (ending.error = error));
  if (ending.error instanceof HelperFailure || isStorageFailure(ending.error))
    ending.error = new MachineError(messageOf(ending.error));
  return lab?.built ? ending : { error: ending.error };
}

async function judge(lab: Lab, image: string | undefined, signal: AbortSignal | undefined): Promise<Ending> {
  const { labState, plan } = lab;
  const steps: StepResult[] = [];
  let stop: { error: unknown } | undefined;
  try {
    await lab.build();
    await runSteps(lab, steps);
  } catch (error) {
    stop = { error: signal?.aborted ? signal.reason : error };
    // So that nothing goes on beside the steps while the results are gathered.
    labState.abort(stop.error);
  }
  const at = lab.built ? toSeconds(labState.elapsed()) : 0;
  steps.push(...plan.steps.slice(steps.length).map(({ title }) => skippedResult(title, at)));
  const result = await resultOf(lab, steps, image, stop && messageOf(stop.error));
  if (stop) return { result, ...stop };
  // Daemons go away with their engine, which looks like a failure of theirs.
  const excuse = verdictOf(result) === "failed" ? await labState.testbed.excuse?.(-Infinity) : undefined;
  const lost = excuse ?? (await lab.chosen.problem?.());
  return { result: lost === undefined ? result : inconclusive(result, lost) };
}

/** Stops at the first that fails: those after it would be judging a network that is not as they assume. */
async function runSteps(lab: Lab, results: StepResult[]): Promise<void> {
  const { labState } = lab;
  for (const step of lab.plan.steps) {
    const began = labState.elapsed();
    const result = await lab.perform(step).catch((error: unknown) => {
      const [at, seconds] = [toSeconds(began), toSeconds(labState.elapsed() - began)];
      results.push({ title: step.title, passed: false, seconds, message: messageOf(error), at, cutShort: true });
      throw error;
    });
    results.push(result);
    if (!result.passed) break;
  }
  // Whatever goes wrong in these has ended the run, and is the signal's reason.
  const finish = async (): Promise<void> => {
    await labState.timelineDone;
    await labState.flows.finishAll();
    await labState.routers.outliveStarts();
  };
  if (results.every(({ passed }) => passed)) await labState.testbed.drive(finish().catch(() => undefined));
  if (labState.signal.aborted && !(labState.signal.reason instanceof RunFailure)) throw labState.signal.reason;
}

/** A pass whose files are not all there is no pass. */
export async function save(
  directory: string,
  lab: Lab,
  ending: Ending,
  signal: AbortSignal | undefined,
): Promise<void> {
  const files = new ResultFiles(directory, lab);
  files.writeNodes();
  if (verdictOf(ending.result!) === "failed") files.writeStates(await statesAfterFailure(lab, signal));
  if (!files.failure || !ending.result!.passed) files.writeVerdicts(ending.result!);
  if (!files.failure) return;
  ending.error = files.failure;
  if (ending.result!.passed) files.writeVerdicts((ending.result = inconclusive(ending.result!, files.failure.message)));
}
