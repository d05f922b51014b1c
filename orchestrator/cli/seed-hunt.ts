// `run --seeds`: looks for the lowest seed with which a scenario fails.
import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InvalidArgumentError } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import type { PortableScenario, RunPlan } from "../engine/load-plan.js";
import { RESULT_VERSION, verdictOf } from "../model/result.js";
import { plural } from "../model/wording.js";
import type { OutputDirectory } from "../report/output-directory.js";
import { filesOfRun, writeNewFile } from "../report/output.js";
import { SEEDS_PREFIX } from "../report/own-files.js";
import { TerminalReport } from "../report/terminal.js";
import type { Ending, RunOptions } from "../tools/run.js";
import type { RunPods } from "./cluster/run-pods.js";
import { exitCodeOf } from "./results.js";
import { localRunner, type Runner, type WorkRequest } from "./runner.js";

export interface SeedRange {
  first: number;
  last: number;
}

interface HuntOptions extends RunOptions {
  jobs: number;
  pods?: RunPods;
  signal: AbortSignal;
}

/** Of the seeds that did not pass, the lowest first. */
type Findings = (Ending & { seed: number })[];

const isFailure = ({ result }: Ending): boolean => result !== undefined && verdictOf(result) === "failed";
const isError = (ending: Ending): boolean => "error" in ending;

export function parseSeeds(text: string): SeedRange {
  const [, first, last] = (/^(\d{1,15})\.\.(\d{1,15})$/.exec(text) ?? []).map(Number);
  if (first !== undefined && last !== undefined && first <= last) return { first, last };
  throw new InvalidArgumentError("Give the first seed and the last, such as 1..500.");
}

export function countOf({ first, last }: SeedRange): number {
  return last - first + 1;
}

/** The plan is that of the first seed. */
export async function huntSeeds(
  { scenario, plan }: { scenario: PortableScenario; plan: RunPlan },
  range: SeedRange,
  output: OutputDirectory | undefined,
  { jobs, pods, signal, out, ...options }: HuntOptions,
): Promise<number> {
  const { first, last } = range;
  const { name } = plan;
  const files = filesOfRun(plan, options.pcap);
  output?.reserve([...files, "seeds.json"]);
  const scratch = out === undefined ? undefined : mkdtempSync(join(out, SEEDS_PREFIX));
  const directoryOf = (seed: number): string | undefined => scratch && join(scratch, String(seed));
  const report = new TerminalReport(process.stdout);
  const count = countOf(range);
  const length = Math.min(jobs, count);
  const runners = Array.from({ length }, () => pods?.runner() ?? localRunner(length, signal, out));
  let passed = 0;
  report.track(() => `${name}: ${passed} of ${plural(count, "seed")} passed`);
  try {
    const findings = await search(range, runners, {
      request: (seed) => ({ scenario, options: { ...options, seed, out: directoryOf(seed), onlyFailures: true } }),
      onPassed(seed) {
        passed++;
        if (scratch) rmSync(directoryOf(seed)!, { recursive: true, force: true });
      },
    });
    report.rest();
    // A seed above one that was stopped is not known to be the lowest that fails, but its files are the ones to keep.
    const [failure, stopped] = [findings.find(isFailure), findings.find(isError)];
    const shown = failure ?? stopped ?? findings[0];
    const unjudged = findings.filter((found) => found.result && !isFailure(found)).map(({ seed }) => seed);
    if (out !== undefined) {
      for (const file of shown ? files : []) {
        const path = join(directoryOf(shown!.seed)!, file);
        if (existsSync(path)) writeNewFile(out, file, (temporary) => renameSync(path, temporary));
      }
      const verdict = { passed: !shown, failedSeed: failure?.seed, ...(shown && !failure && { inconclusive: true }) };
      const more = unjudged.length > 0 && { inconclusiveSeeds: unjudged };
      writeNewFile(out, "seeds.json", formatJson({ version: RESULT_VERSION, name, first, last, ...verdict, ...more }));
    }
    if (shown?.result) {
      report.replay(shown.result);
      report.finish(shown.result, true);
    }
    if (stopped && !(failure && failure.seed < stopped.seed)) {
      const { seed, error } = stopped;
      throw error instanceof InputError ? new InputError(`with seed ${seed}: ${error.message}`) : error;
    }
    const verdict = failure
      ? `seed ${failure.seed} is the lowest of ${first}..${last} that fails`
      : shown
        ? `INCONCLUSIVE ${name}: no seed of ${first}..${last} fails, but ${plural(unjudged.length, "seed")} had no verdict`
        : `PASSED ${name} with every seed of ${first}..${last}`;
    process.stdout.write(`${verdict}\n`);
    return exitCodeOf(findings);
  } finally {
    report.rest();
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * Seeds are handed out in order, and those under way are seen to their end, so the answer does not depend on timing.
 * One that is inconclusive does not end the search.
 */
async function search(
  { first, last }: SeedRange,
  runners: readonly Runner[],
  hunt: { request(seed: number): WorkRequest; onPassed(seed: number): void },
): Promise<Findings> {
  const findings: Findings = [];
  let next = first;
  let over = false;
  const work = async (runner: Runner): Promise<void> => {
    while (next <= last && !over) {
      const seed = next++;
      const ending = await runner.run(hunt.request(seed));
      over ||= isFailure(ending) || isError(ending);
      if (ending.result?.passed && !isError(ending)) hunt.onPassed(seed);
      else findings.push({ ...ending, seed });
    }
    await runner.close();
  };
  await Promise.all(runners.map(work));
  return findings.sort((a, b) => a.seed - b.seed);
}
