import { InputError, isStorageFailure, MachineError, messageOf } from "../../daemon/input/errors.js";
import { sampleFaults } from "../oracle/findings.js";
import type { Outcome, Step } from "../steps/step.js";
import { type StepResult, toSeconds } from "./result.js";
import { RunFailure, type Stage } from "./stage.js";

/** A step that cannot do what it says has failed, as has one that something beside it cuts short. */
export async function perform(stage: Stage, step: Step): Promise<StepResult> {
  const start = stage.now();
  let outcome: Outcome;
  try {
    stage.signal.throwIfAborted();
    if (step.acts) stage.noteAction(step.title);
    outcome = (await step.perform(stage)) ?? { passed: true, message: "done" };
    stage.signal.throwIfAborted();
    if (!outcome.passed) outcome.faults ??= sampleFaults(stage.oracle().faults());
  } catch (thrown) {
    const error: unknown = stage.signal.aborted ? stage.signal.reason : thrown;
    const endsRun = stage.signal.aborted
      ? !(error instanceof RunFailure)
      : error instanceof MachineError || isStorageFailure(error) || error instanceof InputError;
    if (endsRun) throw error;
    outcome = { passed: false, message: messageOf(error) };
  }
  const { passed, message, measured, faults, inconclusive, duration = stage.now() - start } = outcome;
  const at = toSeconds(start - stage.journal.startedAt);
  return {
    title: step.title,
    passed,
    seconds: toSeconds(duration),
    message,
    at,
    ...(measured && { measured }),
    ...(faults && { faults }),
    ...(inconclusive && { inconclusive }),
    ...(stage.signal.aborted && { cutShort: true }),
  };
}
