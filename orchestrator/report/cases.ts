// A run as a list of test cases, for every form of report.
import { hasFailed, isInconclusive, type RunResult, type StepResult, verdictsOf } from "../model/result.js";

/**
 * An inconclusive run has no verdict on the network, so none of its cases is a failure. A run that did not pass needs
 * a case that says why, though every step may have passed, as when a daemon dies after the last.
 */
export function casesOf(result: RunResult): StepResult[] {
  const { inconclusive, failure = "", metrics } = result;
  const mark = inconclusive && { inconclusive };
  const cases = verdictsOf(result).map((step) => (hasFailed(step) ? { ...step, ...mark } : step));
  const saysWhy = (step: StepResult): boolean =>
    inconclusive ? isInconclusive(step) && failure.endsWith(step.message) : hasFailed(step);
  if (result.passed || cases.some(saysWhy)) return cases;
  return [...cases, { title: "the run", passed: false, seconds: 0, message: failure, at: metrics.runSeconds, ...mark }];
}
