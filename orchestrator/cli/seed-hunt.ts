// `run --seeds`: looks for the lowest seed with which a scenario fails.
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InvalidArgumentError } from "commander";
import { ExitCode, InputError, MachineError } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { RESULT_VERSION, type RunResult } from "../engine/result.js";
import type { RunOptions } from "../engine/run.js";
import { prepareOutput } from "../report/output.js";
import { TerminalReport } from "../report/terminal.js";
import { plural } from "../report/wording.js";
import { loadScenario } from "../scenario/load.js";
import { portable } from "../scenario/portable.js";
import { onImport } from "./scenario-files.js";
import { ownRunner, type SeedOrder, type SeedRunner, workerRunner } from "./seed-runner.js";

export interface SeedRange {
  first: number;
  last: number;
}

interface HuntOptions extends RunOptions {
  jobs: number;
  signal: AbortSignal;
}

export function parseSeeds(text: string): SeedRange {
  const [, first, last] = (/^(\d{1,15})\.\.(\d{1,15})$/.exec(text) ?? []).map(Number);
  if (first !== undefined && last !== undefined && first <= last) return { first, last };
  throw new InvalidArgumentError("Give the first seed and the last, such as 1..500.");
}

export async function huntSeeds(
  path: string,
  range: SeedRange,
  { jobs, signal, out, ...options }: HuntOptions,
): Promise<number> {
  const { first, last } = range;
  const { scenario, plan } = portable(await loadScenario(path, onImport), { ...options, seed: first });
  const { name } = plan;
  if (out !== undefined) prepareOutput(out);
  const scratch = out === undefined ? undefined : mkdtempSync(join(out, ".seeds-"));
  const directoryOf = (seed: number): string | undefined => scratch && join(scratch, String(seed));
  const report = new TerminalReport(process.stdout);
  const count = last - first + 1;
  const runners =
    Math.min(jobs, count) === 1
      ? [ownRunner(signal)]
      : Array.from({ length: Math.min(jobs, count) }, () => workerRunner(signal));
  let passed = 0;
  report.track(() => `${name}: ${passed} of ${plural(count, "seed")} passed`);
  try {
    const failure = await lowestFailure(range, runners, {
      order: (seed) => ({ scenario, options: { ...options, seed, out: directoryOf(seed), onlyFailures: true } }),
      onPassed(seed) {
        passed++;
        if (scratch) rmSync(directoryOf(seed)!, { recursive: true, force: true });
      },
    });
    report.rest();
    if (out !== undefined) {
      if (failure) cpSync(directoryOf(failure.seed)!, out, { recursive: true });
      const summary = { version: RESULT_VERSION, name, first, last, passed: !failure, failedSeed: failure?.seed };
      writeFileSync(join(out, "seeds.json"), formatJson(summary));
    }
    if (failure) {
      report.replay(failure);
      report.finish(failure, true);
    }
    const verdict = failure
      ? `seed ${failure.seed} is the lowest of ${first}..${last} that fails`
      : `PASSED ${name} with every seed of ${first}..${last}`;
    process.stdout.write(`${verdict}\n`);
    return failure ? ExitCode.FAILED : ExitCode.OK;
  } finally {
    report.rest();
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}

/** Seeds are handed out in order, and those under way are seen to their end, so the answer does not depend on timing. */
async function lowestFailure(
  { first, last }: SeedRange,
  runners: readonly SeedRunner[],
  hunt: { order(seed: number): SeedOrder; onPassed(seed: number): void },
): Promise<RunResult | undefined> {
  const endings = new Map<number, { failure: RunResult } | { error: unknown }>();
  let next = first;
  const work = async (runner: SeedRunner): Promise<void> => {
    while (next <= last && endings.size === 0) {
      const seed = next++;
      try {
        const answer = await runner.run(hunt.order(seed));
        if ("unrun" in answer) throw new MachineError(answer.unrun);
        if ("badInput" in answer) throw new InputError(`with seed ${seed}: ${answer.badInput}`);
        if (answer.result.passed) hunt.onPassed(seed);
        else endings.set(seed, { failure: answer.result });
      } catch (error) {
        endings.set(seed, { error });
      }
    }
    await runner.close();
  };
  await Promise.all(runners.map(work));
  const lowest = endings.get(Math.min(...endings.keys()));
  if (lowest && "error" in lowest) throw lowest.error;
  return lowest?.failure;
}
