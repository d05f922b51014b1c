// runs.jsonl: a line that describes the experiment, one for each run as it ends, and a last one once all have verdicts.
// An interrupted experiment resumes from it, and a later one reads it as its baseline.
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf, writeFailure } from "../../../daemon/input/errors.js";
import { writeAtomically } from "../../machine/files.js";
import {
  EXPERIMENT_VERSION,
  type Experiment,
  headerSchema,
  type RunRecord,
  runSchema,
} from "../../report/experiment/record.js";
import { type Contents, isInside } from "../../report/own-files.js";

export const JOURNAL = "runs.jsonl";

const LAST_LINE = '{"finished":true}';

export function readJournal(directory: string): Experiment & { finished: boolean } {
  const path = join(directory, JOURNAL);
  if (!existsSync(path)) {
    const why = existsSync(join(directory, "compare.json")) ? "an older release wrote it; " : "";
    throw new InputError(`${directory}: holds no ${JOURNAL}; ${why}make a baseline with "manetlab compare --out"`);
  }
  try {
    // What follows the last line break was cut off in the middle of a write.
    const lines = readFileSync(path, "utf8").split(/\r?\n/).slice(0, -1);
    const [header, ...runs] = lines
      .filter((line) => line && line !== LAST_LINE)
      .map((line): unknown => JSON.parse(line));
    const { version } = header as { version: number };
    if (version > EXPERIMENT_VERSION) throw new InputError(`its version is ${version}; upgrade manetlab`);
    return {
      ...headerSchema.parse(header),
      runs: runs.map((run) => runSchema.parse(run)),
      finished: lines.includes(LAST_LINE),
    };
  } catch (error) {
    const why = error instanceof Error && error.name !== "ZodError" ? messageOf(error) : "a line has been changed";
    throw new InputError(`${path}: cannot be read as the runs of a comparison: ${why}`);
  }
}

/** The runs with verdicts and results of an experiment that did not get to its end. */
export function resumableRuns(directory: string | undefined): RunRecord[] {
  try {
    const { runs, finished } = directory === undefined ? { runs: [], finished: true } : readJournal(directory);
    return finished
      ? []
      : runs.filter((run) => run.verdict !== "inconclusive" && isInside(directory!, `${run.directory}/result.json`));
  } catch {
    return [];
  }
}

/** What must stay in the directory until it is known whether those runs are wanted. */
export function contentsOf(runs: readonly RunRecord[]): Contents {
  return { files: runs.length > 0 ? [JOURNAL] : [], directories: runs.map((run) => run.directory) };
}

export class Journal {
  private readonly path: string;

  constructor(directory: string, { runs, ...header }: Experiment) {
    this.path = join(directory, JOURNAL);
    const text = [header, ...runs].map((line) => `${JSON.stringify(line)}\n`).join("");
    this.writing(() => writeAtomically(this.path, text));
  }

  add(run: RunRecord): void {
    this.writing(() => appendFileSync(this.path, `${JSON.stringify(run)}\n`));
  }

  finish(): void {
    this.writing(() => appendFileSync(this.path, `${LAST_LINE}\n`));
  }

  private writing(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw writeFailure(this.path, error);
    }
  }
}
