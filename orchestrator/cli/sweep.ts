// Runs what an experiment still lacks, side by side if asked, and shows how far it has come.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { MachineError, messageOf } from "../../daemon/input/errors.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { PortableScenario } from "../engine/load-plan.js";
import { verdictOf } from "../model/result.js";
import { printable } from "../model/wording.js";
import { figuresOf } from "../report/experiment/figures.js";
import { labelOf, type RunRecord } from "../report/experiment/record.js";
import { TerminalReport } from "../report/terminal.js";
import { isLive, verdictLine } from "../report/verdict-line.js";
import type { PlannedCell } from "../tools/experiments/design.js";
import type { Ending } from "../tools/run.js";
import type { RunPods } from "./cluster/run-pods.js";
import { localRunner, type PlacedEnding, type Runner } from "./runner.js";

const BAR_WIDTH = 24;

export interface PlannedRun extends PlannedCell {
  seed: number;
}

export interface Sweep {
  scenario: PortableScenario;
  runs: readonly PlannedRun[];
  jobs: number;
  pods: RunPods | undefined;
  /** The runs of one seed share a pod, so that what depends on its machine can be compared. */
  bySeed: boolean;
  out: string | undefined;
  signal: AbortSignal;
  onRun: (run: RunRecord) => void;
}

/** What an inconclusive run measured would not be fair to compare. */
function recordOf(
  { cell, seed, directory, fingerprint, onDemand }: PlannedRun,
  ending: PlacedEnding,
  invocation: string,
): RunRecord {
  const { result, totals = [], error } = ending;
  const machine = ending.machine ?? result?.metrics.cluster?.machines.map(({ name }) => name).join(" ");
  const verdict = result && !("error" in ending) ? verdictOf(result) : "inconclusive";
  const routers = Object.values(result?.metrics.nodes ?? {}).filter(({ router }) => router !== "none").length;
  return {
    ...{ cell, seed, directory, verdict },
    failure: "error" in ending ? messageOf(error) : result?.failure,
    runtime: result?.options.runtime,
    runSeconds: result?.metrics.runSeconds,
    routers,
    onDemand,
    ...(verdict === "inconclusive" ? { figures: {}, totals: [] } : { figures: figuresOf(result!), totals }),
    invocation: machine === undefined ? invocation : `${invocation} ${machine}`,
    fingerprint,
  };
}

function progressBar(done: number, all: number, seconds: number): string {
  const filled = Math.floor((BAR_WIDTH * done) / all);
  const left = (seconds * (all - done)) / done;
  const estimate =
    done === 0 ? "" : `, about ${left < 90 ? `${Math.ceil(left)} s` : `${Math.round(left / 60)} min`} left`;
  return `[${"#".repeat(filled).padEnd(BAR_WIDTH, "-")}] ${done} of ${all} runs${estimate}`;
}

/** Each goes to one runner. */
export function batchesOf({ runs, bySeed }: Pick<Sweep, "runs" | "bySeed">): PlannedRun[][] {
  const batches = new Map<unknown, PlannedRun[]>();
  for (const run of runs) entryOf(batches, bySeed ? run.seed : run, (): PlannedRun[] => []).push(run);
  return [...batches.values()];
}

/** A machine that fails one run may still do the next. Gives the endings of any other error, which ends the sweep. */
export async function runSweep(sweep: Sweep): Promise<Ending[]> {
  const { scenario, runs, jobs, pods, out, signal, onRun } = sweep;
  const [invocation, began] = [randomUUID(), performance.now()];
  const report = new TerminalReport(process.stderr);
  const batches = batchesOf(sweep);
  const workers = Math.min(jobs, batches.length);
  const newRunner = (): Runner => pods?.runner({ keepsPod: true }) ?? localRunner(workers, signal, out);
  const fatal: Ending[] = [];
  let [next, done] = [0, 0];
  const tell = (record: RunRecord, warnings: readonly string[]): void => {
    const { cell, seed, verdict, failure = "done", runSeconds = 0 } = record;
    const title = `${++done}/${runs.length} ${labelOf(cell)}, seed ${seed}`;
    const judged = { passed: verdict === "passed", ...(verdict === "inconclusive" && { inconclusive: true as const }) };
    // On a terminal the bar says as much of a run that passes.
    if (!judged.passed || !isLive(process.stderr))
      report.print(verdictLine(process.stderr, { title, ...judged, seconds: runSeconds, message: failure, at: 0 }));
    for (const warning of warnings) report.print(printable(`  warning: ${title}: ${warning}\n`));
  };
  const goesOn = (): boolean => fatal.length === 0 && !signal.aborted;
  /** Gives whether it ended with no error. */
  const perform = async (run: PlannedRun, runner: Runner): Promise<boolean> => {
    const options = { ...run.options, seed: run.seed, sampled: true, out: out && join(out, run.directory) };
    const ending = await runner.run({ scenario, options, holdsOutput: true });
    const record = recordOf(run, ending, invocation);
    onRun(record);
    tell(record, ending.result?.overloaded ? ending.result.warnings : []);
    if (!("error" in ending)) return true;
    if (signal.aborted || !(ending.error instanceof MachineError) || ending.error === pods?.failure) fatal.push(ending);
    return false;
  };
  const work = async (): Promise<void> => {
    let runner = newRunner();
    try {
      while (next < batches.length && goesOn()) {
        let sound = true;
        for (const run of batches[next++]!) if (goesOn()) sound = (await perform(run, runner)) && sound;
        // Its worker may be gone, or another batch may be waiting for its pod.
        if (goesOn() && (!sound || pods)) runner = await runner.close().then(newRunner);
      }
    } catch (error) {
      fatal.push({ error });
    } finally {
      await runner.close();
    }
  };
  report.track(() => progressBar(done, runs.length, (performance.now() - began) / 1000));
  await Promise.all(Array.from({ length: workers }, work));
  report.rest();
  return fatal;
}
