// Many scenarios, side by side if asked. Each then has a process of its own, so that one's work never makes another late.
import { join } from "node:path";
import pLimit from "p-limit";
import { ExitCode, MachineError, messageOf } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import type { PortableScenario, RunPlan } from "../engine/load-plan.js";
import { type Judged, RESULT_VERSION, verdictOf } from "../model/result.js";
import { formatJunit } from "../report/junit.js";
import type { OutputDirectory } from "../report/output-directory.js";
import { filesOfRun, writeNewFile } from "../report/output.js";
import { suitePage } from "../report/suite-page.js";
import { formatTapPlan, formatTapScenario, formatTapUnrun, TAP_HEADER } from "../report/tap.js";
import { TerminalReport } from "../report/terminal.js";
import { isLive } from "../report/verdict-line.js";
import type { Launched } from "../tools/detached/launch.js";
import { attemptPlan, type Ending, type RunOptions } from "../tools/run.js";
import { endingOf } from "../tools/work-answer.js";
import type { RunPods } from "./cluster/run-pods.js";
import { announce } from "./lab-commands.js";
import { exitCodeOf, throwIfFatal } from "./results.js";
import { type Listener, type Runner, workerRunner, type WorkRequest } from "./runner.js";
import type { ScenarioFile } from "./scenario-files.js";

export interface SuiteEntry extends ScenarioFile {
  scenario: PortableScenario;
  plan: RunPlan;
  /** For JUnit and TAP, whose readers merge cases of one name. */
  title: string;
}

export function withTitles(entries: readonly Omit<SuiteEntry, "title">[]): SuiteEntry[] {
  return entries.map((entry) => {
    const { name } = entry.plan;
    const isShared = entries.some((other) => other !== entry && other.plan.name === name);
    return { ...entry, title: isShared ? `${name} (${entry.slug})` : name };
  });
}

export interface SuiteOptions extends RunOptions {
  jobs: number;
  pods?: RunPods;
  signal: AbortSignal;
  tap?: boolean;
  /** One scenario that was named by itself has `--out` to itself. */
  single: boolean;
}

export async function runSuite(
  entries: readonly SuiteEntry[],
  directory: OutputDirectory | undefined,
  { jobs, pods, tap, single, signal, ...options }: SuiteOptions,
): Promise<number> {
  const output = tap ? process.stderr : process.stdout;
  if (!single) directory?.reserve(["index.html", "junit.xml", "suite.json"]);
  for (const { slug, plan } of entries)
    (single ? directory : directory?.subdirectory(slug))?.reserve(filesOfRun(plan, options.pcap));
  if (tap) process.stdout.write(TAP_HEADER);
  const apart = jobs > 1 && entries.length > 1;
  let finished = 0;
  const runEntry = async (entry: SuiteEntry): Promise<Ending> => {
    const name = entry.title;
    const report = new TerminalReport(output);
    const own = { ...options, out: options.out === undefined || single ? options.out : join(options.out, entry.slug) };
    const begun = !signal.aborted;
    const attempt = (): Promise<KeptEnding> => {
      if (options.keep) return inSupervisor(entry.plan, own, signal, output);
      const request = { scenario: entry.scenario, options: own };
      if (apart) return runOnce(pods?.runner() ?? workerRunner(signal, own.out), request);
      // Another machine does not know that the user wants no colours.
      const toldTo = { isTTY: isLive(output) && !process.env.NO_COLOR, columns: output.columns };
      if (pods) return runOnce(pods.runner(), { ...request, toldTo }, (text) => output.write(text));
      return attemptPlan(entry.plan, { ...own, signal, onProgress: report.onProgress });
    };
    const { ready, ...ending }: KeptEnding = begun ? await attempt() : { error: signal.reason };
    const { result, error } = ending;
    report.rest();
    if (result && apart) report.replay(result);
    if (result) report.finish(result, !single);
    if (ready) announce(ready, output);
    if (begun && !single) {
      if (error instanceof MachineError && error.message !== result?.failure)
        output.write(`${result ? "" : "NOT RUN "}${name}: ${error.message}\n`);
      output.write("\n");
    }
    finished++;
    if (tap)
      process.stdout.write(
        result ? formatTapScenario({ ...result, name }, finished) : formatTapUnrun(name, messageOf(error), finished),
      );
    return ending;
  };
  const endings = await pLimit(jobs).map(entries, runEntry);
  if (tap) process.stdout.write(formatTapPlan(entries.length));
  if (single && "error" in endings[0]!) throw endings[0].error;
  if (!single) {
    output.write(`${tally(endings)}\n`);
    if (directory) writeSummary(directory.path, entries, endings);
  }
  throwIfFatal(endings, signal);
  return exitCodeOf(endings);
}

async function runOnce(runner: Runner, request: WorkRequest, listener?: Listener): Promise<Ending> {
  const ending = await runner.run(request, listener);
  await runner.close();
  return ending;
}

type KeptEnding = Ending & Pick<Launched, "ready">;

/** A lab that is to outlive the command has to be another process's from the start. */
async function inSupervisor(
  { recipe }: RunPlan,
  options: RunOptions,
  signal: AbortSignal,
  output: NodeJS.WriteStream,
): Promise<KeptEnding> {
  const { launchSupervisor } = await import("../tools/detached/launch.js");
  const { file = "scenario", scenario: value, options: recorded } = recipe;
  const { ready, ending } = await launchSupervisor(
    { scenario: { name: file, file, value, recorded }, options },
    { prefix: [], signal, onProgress: (text) => output.write(text) },
  );
  return { ...endingOf(ending!, signal), ready };
}

function tally(endings: readonly Ending[]): string {
  const verdicts = endings.map(({ result }) => (result ? verdictOf(result) : "could not run"));
  const counts = ["passed", "failed", "inconclusive", "could not run"].map(
    (verdict) => `${verdicts.filter((other) => other === verdict).length} ${verdict}`,
  );
  return counts.filter((count, index) => index < 2 || !count.startsWith("0")).join(", ");
}

function writeSummary(directory: string, entries: readonly SuiteEntry[], endings: readonly Ending[]): void {
  const scenarios = entries.map(({ path, slug, plan }, index) => {
    const { result, error } = endings[index]!;
    const { passed = false, failure = result ? undefined : messageOf(error), inconclusive } = result ?? {};
    return { name: plan.name, file: path, directory: slug, ran: result !== undefined, passed, failure, inconclusive };
  });
  const results = endings.flatMap(({ result }, index) => (result ? { ...result, name: entries[index]!.title } : []));
  const unrun = scenarios.flatMap(({ ran, failure }, index) =>
    ran ? [] : { name: entries[index]!.title, reason: failure! },
  );
  const passed = scenarios.every((scenario) => scenario.passed);
  const verdict: Judged = { passed, ...(!passed && exitCodeOf(endings) !== ExitCode.FAILED && { inconclusive: true }) };
  const rows = scenarios.map(({ directory: own, failure }, index) => {
    return { name: entries[index]!.title, directory: own, result: endings[index]!.result, failure };
  });
  writeNewFile(directory, "index.html", suitePage(rows, verdict, tally(endings)));
  writeNewFile(directory, "junit.xml", formatJunit(results, unrun));
  writeNewFile(directory, "suite.json", formatJson({ version: RESULT_VERSION, ...verdict, scenarios }));
}
