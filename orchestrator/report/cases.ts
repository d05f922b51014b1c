// A run as a list of test cases, for every form of report.
import { type RunResult, type StepResult, verdictsOf } from "../engine/result.js";

export function hasFailed({ passed, skipped }: StepResult): boolean {
  return !passed && !skipped;
}

/** A run that failed though no step did, as when a daemon dies after the last, still needs a case that shows it. */
export function casesOf(result: RunResult): StepResult[] {
  const cases = verdictsOf(result);
  if (result.passed || cases.some(hasFailed)) return cases;
  return [
    ...cases,
    { title: "the run", passed: false, seconds: 0, message: result.failure ?? "", at: result.metrics.runSeconds },
  ];
}
