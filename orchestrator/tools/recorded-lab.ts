// A lab that a program drives step by step, and that leaves the files of a run when it is closed.
import { messageOf } from "../../daemon/input/errors.js";
import { Lab, type LabOptions, type LabRecorder } from "../engine/lab.js";
import { loadPlan } from "../engine/load-plan.js";
import { resultOf } from "../engine/verdict.js";
import type { StepResult } from "../model/result.js";
import { OutputDirectory } from "../report/output-directory.js";
import { filesOfRun } from "../report/output.js";
import { type Ending, save } from "./run.js";

export async function startRecordedLab(scenario: string | object, out: string, options: LabOptions): Promise<Lab> {
  const output = new OutputDirectory(out, typeof scenario === "string" ? [scenario] : []);
  let release: (() => void) | undefined = () => {
    release = undefined;
    output.release();
  };
  const [written, results]: [object[], StepResult[]] = [[], []];
  const recorder: LabRecorder = {
    performed(step, result) {
      written.push(structuredClone(step));
      results.push(result);
    },
    async closing(lab) {
      if (!lab.built) return;
      const stopped = options.signal?.aborted ? messageOf(options.signal.reason) : undefined;
      const result = await resultOf(lab, results, options.image, stopped);
      // With the steps that were taken, so that the result can be run again.
      const ending: Ending = { result: { ...result, scenario: { ...result.scenario, steps: written } } };
      // A step may have brought a daemon that the scenario does not name.
      output.reserve(filesOfRun(lab.plan));
      await save(out, lab, ending, options.signal);
      if ("error" in ending) throw ending.error;
    },
    closed: () => release?.(),
  };
  try {
    const plan = await loadPlan(scenario, options);
    output.reserve(filesOfRun(plan, options.pcap));
    return await Lab.start(plan, { ...options, measured: true, recorder });
  } catch (error) {
    release?.();
    throw error;
  }
}
