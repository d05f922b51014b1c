// `compare` from start to end: design the runs, do those that are not yet on disk, sum them up, and judge them.
import { availableParallelism, totalmem } from "node:os";
import { ExitCode } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { loadScenario, portableScenario } from "../engine/load-plan.js";
import { interruption } from "../machine/interruption.js";
import { type Judged, toSeconds, verdictOf } from "../model/result.js";
import { type Comparison, comparisonOf, meansByLabel } from "../report/experiment/comparison.js";
import { commonWindow } from "../report/experiment/figures.js";
import { type Check, gate, type Tolerances } from "../report/experiment/gate.js";
import { comparisonPage } from "../report/experiment/index-page.js";
import { EXPERIMENT_VERSION, type Experiment, type RunRecord } from "../report/experiment/record.js";
import { comparisonJunit, formatComparison, runsCsv, summaryCsv } from "../report/experiment/tables.js";
import type { OutputDirectory } from "../report/output-directory.js";
import { writeNewFile } from "../report/output.js";
import { baselineOf, checkComparable } from "../tools/experiments/baseline.js";
import { checkSize, type Choices, designOf, dimensionsOf, EXPERIMENT_FILES } from "../tools/experiments/design.js";
import { Journal } from "../tools/experiments/journal.js";
import type { Ending, RunOptions } from "../tools/run.js";
import { USUAL_PODS, withPods } from "./cluster/with-pods.js";
import { onImport } from "./scenario-files.js";
import { countOf, type SeedRange } from "./seed-hunt.js";
import { batchesOf, type PlannedRun, runSweep } from "./sweep.js";

const COMPARISON_VERSION = 1;

/** What a large simulation takes. */
const BYTES_PER_JOB = 2 ** 30;

const EXIT_CODES = { passed: ExitCode.OK, failed: ExitCode.FAILED, inconclusive: ExitCode.UNSUITABLE_MACHINE };

export interface CompareFlags extends RunOptions, Choices {
  seeds?: SeedRange;
  jobs?: number;
  cluster?: boolean;
  warmup?: Millis;
  baseline?: string;
  tolerance: Tolerances;
  json?: boolean;
}

/** Labs on real kernels keep real time, and would make each other late. */
function usualJobs(simulated: boolean): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return simulated ? Math.max(1, Math.min(availableParallelism(), Math.floor(memory / BYTES_PER_JOB))) : 1;
}

/** A real failure counts for more than a run without a verdict. */
function judge({ cells }: Comparison, checks: readonly Check[] = []): Judged {
  if (cells.some(({ failed }) => failed > 0) || checks.some(({ verdict }) => verdict === "worse"))
    return { passed: false };
  return cells.some(({ inconclusive }) => inconclusive > 0) ? { passed: false, inconclusive: true } : { passed: true };
}

function recordOf(comparison: Comparison, checks: readonly Check[] | undefined, judged: Judged): string {
  const { name, dimensions, seeds, window, cells } = comparison;
  return formatJson({
    version: COMPARISON_VERSION,
    routers: meansByLabel(comparison),
    ...{ name, ...judged, dimensions, seeds },
    windowSeconds: window && [toSeconds(window.from), toSeconds(window.to)],
    cells,
    baseline: checks,
  });
}

/** `finished` are the runs of an interrupted comparison in the same directory. */
export async function compare(
  path: string,
  output: OutputDirectory | undefined,
  flags: CompareFlags,
  finished: readonly RunRecord[],
): Promise<number> {
  const {
    variants,
    routers,
    vary,
    seeds: range,
    jobs: givenJobs,
    cluster,
    warmup = 0,
    baseline: named,
    tolerance,
    json,
    ...common
  } = flags;
  const loaded = await loadScenario(path, onImport);
  const dimensions = dimensionsOf(loaded, { variants, routers, vary });
  checkSize(dimensions, range ? countOf(range) : 1);
  const baseline = named === undefined ? undefined : baselineOf(named, dimensions);
  const given = range && Array.from({ length: countOf(range) }, (_, index) => range.first + index);
  const listed = given ?? (common.seed === undefined ? baseline?.earlier?.seeds : undefined);
  checkSize(dimensions, listed?.length ?? 1);
  const design = await designOf(loaded, dimensions, common, cluster);
  const seeds = listed ?? [design.seed];
  if (baseline) checkComparable(baseline, seeds.length, design.runtimes);

  // Seed by seed, so that a machine which slows down meets every cell alike.
  const all = seeds.flatMap((seed) =>
    design.cells.map((cell): PlannedRun => {
      return { ...cell, seed, directory: listed ? `${cell.directory}/seed-${seed}` : cell.directory };
    }),
  );
  const onDisk = new Map(finished.map((run) => [`${run.directory} ${run.seed} ${run.fingerprint}`, run]));
  const found = ({ directory, seed, fingerprint }: PlannedRun): RunRecord | undefined =>
    onDisk.get(`${directory} ${seed} ${fingerprint}`);
  const wanted = all.filter((run) => !found(run));
  const runs = all.flatMap((run) => (found(run) ? { ...found(run)!, cell: run.cell } : []));
  if (finished.length > 0)
    process.stderr.write(
      runs.length > 0
        ? `resuming: ${runs.length} of ${all.length} runs are done\n`
        : "starting again: the interrupted comparison had other settings or programs\n",
    );
  output?.reserve(EXPERIMENT_FILES);
  output?.reserveDirectories(
    new Map(wanted.map(({ directory, files }) => [directory, files])),
    runs.map(({ directory }) => directory),
  );
  const experiment: Experiment = { version: EXPERIMENT_VERSION, experiment: design.name, dimensions, seeds, runs };
  const journal = output && new Journal(output.path, experiment);

  const signal = interruption();
  const simulated = design.runtimes.has("sim");
  const jobs = givenJobs ?? (cluster ? USUAL_PODS : usualJobs(simulated));
  const work = { runs: wanted, bySeed: Boolean(cluster && !simulated && baseline && !baseline.earlier) };
  const onRun = (run: RunRecord): void => {
    runs.push(run);
    journal?.add(run);
  };
  const size = Math.min(jobs, batchesOf(work).length);
  const needs = cluster ? { size, simulated, nodes: design.mostNodes, image: common.image } : undefined;
  const [fatal] = await withPods(needs, signal, (pods) =>
    runSweep({ ...work, scenario: portableScenario(loaded), jobs, pods, out: output?.path, signal, onRun }),
  ).catch((error: unknown): Ending[] => [{ error }]);

  const earlier = baseline?.earlier;
  const window = commonWindow([...runs, ...(earlier?.runs ?? [])], warmup);
  const comparison = comparisonOf(experiment, window);
  const checks =
    baseline && !fatal && !signal.aborted
      ? gate(comparison, earlier ? comparisonOf(earlier, window) : comparison, baseline.counterpart, tolerance)
      : undefined;
  const judged = judge(comparison, checks);
  const record = recordOf(comparison, checks, judged);
  if (output) {
    const texts = {
      "runs.csv": runsCsv(comparison),
      "summary.csv": summaryCsv(comparison),
      "index.html": comparisonPage(comparison, checks, judged),
      "junit.xml": comparisonJunit(comparison, checks),
      "compare.json": record,
    };
    for (const [name, text] of Object.entries(texts)) writeNewFile(output.path, name, text);
    if (comparison.cells.every(({ inconclusive }) => inconclusive === 0)) journal!.finish();
  }
  process.stdout.write(json ? record : formatComparison(comparison, checks));
  if (fatal) throw fatal.error;
  signal.throwIfAborted();
  return EXIT_CODES[verdictOf(judged)];
}
