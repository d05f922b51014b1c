// Many scenarios, side by side if asked. Each then has a process of its own, so that one's work never makes another late.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaNode } from "execa";
import pLimit from "p-limit";
import { ExitCode, InputError, MachineError } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { RESULT_VERSION } from "../engine/result.js";
import { type RunOptions, runPlan } from "../engine/run.js";
import { SEEN_TO_ITS_END } from "../machine/interruption.js";
import { labProgram } from "../package.js";
import { formatJunit } from "../report/junit.js";
import { prepareOutput } from "../report/output.js";
import { formatTapPlan, formatTapScenario, formatTapUnrun, TAP_HEADER } from "../report/tap.js";
import { TerminalReport } from "../report/terminal.js";
import type { Plan } from "../scenario/plan.js";
import type { ScenarioFile } from "./scenario-files.js";
import type { Ending, WorkAnswer } from "./work-answer.js";

const WORKER = labProgram("worker");

export interface SuiteEntry extends ScenarioFile {
  plan: Plan;
}

export interface SuiteOptions extends RunOptions {
  jobs: number;
  tap?: boolean;
  /** One scenario that was named by itself has `--out` to itself. */
  single: boolean;
}

export interface WorkOrder {
  path: string;
  options: RunOptions;
}

export async function runSuite(
  entries: readonly SuiteEntry[],
  { jobs, tap, single, ...options }: SuiteOptions,
): Promise<number> {
  const output = tap ? process.stderr : process.stdout;
  if (options.out !== undefined) prepareOutput(options.out);
  if (tap) process.stdout.write(TAP_HEADER);
  const apart = jobs > 1 && entries.length > 1;
  const limit = pLimit(jobs);
  let finished = 0;
  const runEntry = async (entry: SuiteEntry): Promise<Ending> => {
    options.signal?.throwIfAborted();
    const report = new TerminalReport(output);
    const own = { ...options, out: options.out === undefined || single ? options.out : join(options.out, entry.slug) };
    const ending = await (apart ? inWorker(entry, own) : inProcess(entry, own, report, single)).finally(() =>
      report.rest(),
    );
    if ("unrun" in ending) {
      output.write(`NOT RUN ${entry.plan.name}: ${ending.unrun}\n`);
    } else {
      if (apart) report.replay(ending.result);
      report.finish(ending.result, !single);
    }
    if (!single) output.write("\n");
    finished++;
    if (tap)
      process.stdout.write(
        "unrun" in ending
          ? formatTapUnrun(entry.plan.name, ending.unrun, finished)
          : formatTapScenario(ending.result, finished),
      );
    return ending;
  };
  // All are seen to their end, so that every lab is removed before an error goes further.
  const settled = await Promise.allSettled(entries.map((entry) => limit(runEntry, entry)));
  const endings = settled.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
  if (tap) process.stdout.write(formatTapPlan(entries.length));

  const results = endings.flatMap((ending) => ("result" in ending ? [ending.result] : []));
  const failed = results.filter(({ passed }) => !passed).length;
  const unrun = endings.length - results.length;
  if (!single) {
    output.write(`${results.length - failed} passed, ${failed} failed${unrun > 0 ? `, ${unrun} could not run` : ""}\n`);
    if (options.out !== undefined) writeSummary(options.out, entries, endings);
  }
  return failed > 0 ? ExitCode.FAILED : unrun > 0 ? ExitCode.UNSUITABLE_MACHINE : ExitCode.OK;
}

async function inProcess(
  { plan }: SuiteEntry,
  options: RunOptions,
  { onProgress }: TerminalReport,
  single: boolean,
): Promise<Ending> {
  try {
    return { result: await runPlan(plan, { ...options, onProgress }) };
  } catch (error) {
    if (single || !(error instanceof MachineError)) throw error;
    return { unrun: error.message };
  }
}

async function inWorker({ path }: SuiteEntry, { signal, ...options }: RunOptions): Promise<Ending> {
  const order: WorkOrder = { path, options };
  const settings = { ...SEEN_TO_ITS_END, ipcInput: order, cancelSignal: signal };
  const { ipcOutput, stderr, shortMessage } = await execaNode(WORKER, settings);
  signal?.throwIfAborted();
  if (ipcOutput.length === 0) throw new Error(`${path}: ${stderr || shortMessage}`);
  const answer = ipcOutput[0] as WorkAnswer;
  if ("badInput" in answer) throw new InputError(answer.badInput);
  return answer;
}

function writeSummary(directory: string, entries: readonly SuiteEntry[], endings: readonly Ending[]): void {
  const scenarios = entries.map(({ path, slug, plan }, index) => {
    const ending = endings[index]!;
    const { passed, failure } = "result" in ending ? ending.result : { passed: false, failure: ending.unrun };
    return { name: plan.name, file: path, directory: slug, ran: "result" in ending, passed, failure };
  });
  const summary = { version: RESULT_VERSION, passed: scenarios.every(({ passed }) => passed), scenarios };
  writeFileSync(join(directory, "suite.json"), formatJson(summary));
  const unrun = scenarios.flatMap(({ name, ran, failure }) => (ran ? [] : [{ name, reason: failure! }]));
  writeFileSync(
    join(directory, "junit.xml"),
    formatJunit(
      endings.flatMap((ending) => ("result" in ending ? [ending.result] : [])),
      unrun,
    ),
  );
}
