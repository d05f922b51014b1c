import { InputError, isStorageFailure, MachineError, messageOf } from "../../daemon/input/errors.js";
import { type StepResult, toSeconds } from "../model/result.js";
import { sampleFaults } from "../oracle/fault.js";
import { type LabState, RunFailure } from "./state/lab-state.js";
import type { Outcome } from "./state/waiting.js";
import type { Step } from "./steps/step.js";

/** A step that cannot do what it says has failed, as has one that something beside it cuts short. */
export async function perform(labState: LabState, step: Step): Promise<StepResult> {
  const start = labState.now();
  const from = labState.recorder?.mark();
  let outcome: Outcome;
  try {
    labState.signal.throwIfAborted();
    const work = async (): Promise<Outcome | void> => {
      const found = await step.perform(labState);
      // For whatever looks at the lab next, and so that a failure is not the network's if a machine has been lost.
      await labState.catchUp();
      return found;
    };
    outcome = (await (step.acts ? labState.act(step.title, work) : work())) ?? { passed: true, message: "done" };
    labState.signal.throwIfAborted();
    if (!outcome.passed) outcome.faults ??= sampleFaults(labState.oracle().faults());
  } catch (thrown) {
    const error: unknown = labState.signal.aborted ? labState.signal.reason : thrown;
    const endsRun = labState.signal.aborted
      ? !(error instanceof RunFailure)
      : error instanceof MachineError || isStorageFailure(error) || error instanceof InputError;
    if (endsRun) throw error;
    outcome = { passed: false, message: messageOf(error) };
  }
  const { passed, message, measured, faults, inconclusive, duration = labState.now() - start } = outcome;
  const at = toSeconds(start - labState.journal.startedAt);
  const subject = passed ? undefined : labState.subjects.withFigures(outcome.flow);
  labState.recorder?.noteStep({ title: step.title, at, from: from ?? 0, to: labState.recorder.mark(), subject });
  return {
    title: step.title,
    passed,
    seconds: toSeconds(duration),
    message,
    at,
    ...(measured && { measured }),
    ...(faults && { faults }),
    ...(inconclusive && { inconclusive }),
    ...(labState.signal.aborted && { cutShort: true }),
  };
}
