// Sums up a run whose steps are over, or that was stopped.
import { messageOf } from "../../daemon/input/errors.js";
import {
  hasFailed,
  isInconclusive,
  RESULT_VERSION,
  type RunMetrics,
  type RunResult,
  type StepResult,
  toSeconds,
  verdictsOf,
} from "../model/result.js";
import { formatSeconds } from "../oracle/story.js";
import { VERSION } from "../package.js";
import type { Lab } from "./lab.js";
import { networkMetrics, NO_NETWORK } from "./network-metrics.js";
import { nodeMetrics } from "./node-metrics.js";
import { provenanceOf } from "./provenance.js";
import { HelperFailure, RunFailure } from "./state/lab-state.js";
import { TOLERABLE_LAG } from "./state/stalls.js";

/** `stopped` says why the run could not go on: a signal, or a failure of the machine. */
export async function resultOf(
  lab: Lab,
  steps: StepResult[],
  image: string | undefined,
  stopped?: string,
): Promise<RunResult> {
  const { labState, plan, background, built } = lab;
  const runSeconds = built ? toSeconds(labState.elapsed()) : 0;
  const invariants = built ? background.invariants() : [];
  const timeline = background.timeline();
  const { worstLag, missed } = labState.stalls;
  const network = lab.endAvailability ? networkMetrics(labState, lab.endAvailability()) : NO_NETWORK;
  const flows = await labState.flows.results();
  let nodes: RunMetrics["nodes"] = {};
  try {
    if (built) nodes = await nodeMetrics(lab);
  } catch (error) {
    stopped ??= messageOf(error);
  }
  if (built) await labState.testbed.finishCapture();
  const reason: unknown = labState.signal.reason;
  const beside = reason instanceof RunFailure ? reason.message : undefined;
  if (reason instanceof HelperFailure) stopped ??= beside;
  const failure =
    steps.find(({ passed }) => !passed)?.message ?? beside ?? invariants.find(({ passed }) => !passed)?.message;
  if (worstLag > TOLERABLE_LAG) labState.events.overloaded("lab", `a timer was ${formatSeconds(worstLag)} late`);
  const overloads = [...labState.overloads.values()].map(
    (symptom) => `the machine was too loaded to keep time: ${symptom}`,
  );
  const result: RunResult = {
    version: RESULT_VERSION,
    manetlab: VERSION,
    name: plan.name,
    passed: failure === undefined,
    runtime: lab.runtime,
    backend: built ? labState.testbed.backend : plan.backend,
    seed: plan.seed,
    ...(failure !== undefined && { failure }),
    steps,
    timeline,
    invariants,
    flows,
    overloaded: overloads.length > 0,
    warnings: [...overloads, ...labState.warnings],
    metrics: {
      setupSeconds: lab.setupSeconds,
      runSeconds,
      ...(labState.convergedAt !== undefined && {
        convergenceSeconds: toSeconds(labState.convergedAt - labState.journal.startedAt),
      }),
      worstLagSeconds: toSeconds(worstLag),
      ...network,
      nodes,
    },
    ...provenanceOf(plan, lab.runtime, image),
  };
  // Passed or failed, it was not the run that the scenario describes.
  stopped ??= missed;
  if (stopped !== undefined) return inconclusive(result, stopped);
  const verdicts = verdictsOf(result);
  const unjudged = verdicts.some(hasFailed) || beside !== undefined ? undefined : verdicts.find(isInconclusive);
  return unjudged ? inconclusive(result, unjudged.message) : result;
}

/** What did not pass is put down to `reason` too. */
export function inconclusive(result: RunResult, reason: string): RunResult {
  const marked = (steps: StepResult[]): StepResult[] =>
    steps.map((step) => (hasFailed(step) ? { ...step, inconclusive: true } : step));
  return {
    ...result,
    passed: false,
    failure: reason,
    inconclusive: true,
    steps: marked(result.steps),
    timeline: marked(result.timeline),
    invariants: marked(result.invariants),
  };
}
