// Sums up a run whose steps are over.
import type { Millis } from "../../daemon/wire/time-value.js";
import { formatSeconds } from "../oracle/story.js";
import { VERSION } from "../package.js";
import type { Lab } from "./lab.js";
import { nodeMetrics } from "./node-metrics.js";
import { provenanceOf } from "./provenance.js";
import { RESULT_VERSION, type RunResult, type StepResult, toSeconds } from "./result.js";
import { RunFailure } from "./stage.js";

/** A daemon's timers were probably as late as the lab's, and this is half of a HELLO interval. */
const TOLERABLE_LAG: Millis = 1000;

export async function resultOf(lab: Lab, steps: StepResult[], image: string | undefined): Promise<RunResult> {
  const { stage, plan, background } = lab;
  const runSeconds = toSeconds(stage.elapsed());
  const invariants = background.invariants();
  const timeline = background.timeline();
  const flows = await stage.flows.results();
  const nodes = await nodeMetrics(lab);
  await stage.testbed.finishCapture();
  const beside = stage.signal.reason instanceof RunFailure ? stage.signal.reason.message : undefined;
  const failure =
    steps.find(({ passed }) => !passed)?.message ?? beside ?? invariants.find(({ passed }) => !passed)?.message;
  if (background.worstLag > TOLERABLE_LAG)
    stage.events.overloaded("lab", `a timer was ${formatSeconds(background.worstLag)} late`);
  const overloads = [...stage.overloads.values()].map(
    (symptom) => `the machine was too loaded to keep time: ${symptom}`,
  );
  return {
    version: RESULT_VERSION,
    manetlab: VERSION,
    name: plan.name,
    passed: failure === undefined,
    runtime: lab.runtime,
    backend: stage.testbed.backend,
    seed: plan.seed,
    ...(failure !== undefined && { failure }),
    steps,
    timeline,
    invariants,
    flows,
    overloaded: overloads.length > 0,
    warnings: [...overloads, ...stage.warnings],
    metrics: {
      setupSeconds: lab.setupSeconds,
      runSeconds,
      ...(stage.convergedAt !== undefined && {
        convergenceSeconds: toSeconds(stage.convergedAt - stage.journal.startedAt),
      }),
      worstLagSeconds: toSeconds(background.worstLag),
      nodes,
    },
    ...provenanceOf(plan, lab.runtime, image),
  };
}
