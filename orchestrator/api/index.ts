// The library. Everything that is exported here keeps working in later releases, so its types are those of `api`,
// which name nothing of the lab's insides, of Node's or of another package's.
import { startLab as start } from "../engine/lab.js";
import type { RunResult } from "../model/result.js";
import { runScenario as run } from "../tools/run.js";
import { shrinkScenario as shrink } from "../tools/shrink/shrink.js";
import type { Shrunk } from "../tools/shrink/shrunk.js";
import { checked } from "./checked-options.js";
import type { Lab } from "./lab.js";
import type { LabOptions, RunOptions, ShrinkOptions } from "./options.js";
import type { Scenario } from "./scenario.js";

export { InputError, MachineError } from "../../daemon/input/errors.js";
export type { FaultKind, StepFault, StepFaultKind } from "../model/faults.js";
export type { CommandResult } from "../model/result.js";
export type { Fault, Lab } from "./lab.js";
export type { RuntimeName } from "../model/result.js";
export type { Progress } from "./lab.js";
export type { LabOptions, RunOptions } from "./options.js";
export type { Expectation, LinkSettings, Scenario, Step, TimedStep } from "./scenario.js";
export type { Shrunk } from "../tools/shrink/shrunk.js";
export type { ShrinkOptions } from "./options.js";
export type { TableRoute } from "../oracle/route-table.js";
export type { NodeMetrics, RadioMetrics } from "../model/result.js";
export type { FlowResult, RunMetrics, RunResult, StepResult } from "../model/result.js";

/**
 * Builds the network of a file, or of what such a file would hold, and launches the routers. The scenario's steps are
 * not run; its timeline is. The caller must `close` the lab.
 */
export async function startLab(scenario: string | Scenario, options: LabOptions = {}): Promise<Lab> {
  const valid = checked(options);
  if (valid.out === undefined) return start(scenario, valid);
  return (await import("../tools/recorded-lab.js")).startRecordedLab(scenario, valid.out, valid);
}

/** Builds the network, runs the steps, and removes it. A failed expectation is a result, and not an error. */
export async function runScenario(scenario: string | Scenario, options: RunOptions = {}): Promise<RunResult> {
  return run(scenario, { ...checked(options), keep: false });
}

/** Cuts a failing scenario down. If the budget ends first, it gives the best so far, and is not `complete`. */
export async function shrinkScenario(
  scenario: string | Scenario,
  options: ShrinkOptions = {},
): Promise<Shrunk & { complete: boolean }> {
  return shrink(scenario, checked(options));
}
