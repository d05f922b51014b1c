// What `run` and `compare` share: the directory of `--out`, and the exit code that their results add up to.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ExitCode, MachineError } from "../../daemon/input/errors.js";
import { ranInUserNamespace } from "../machine/user-namespace.js";
import { verdictOf } from "../model/result.js";
import type { OutputDirectory } from "../report/output-directory.js";
import { withOutputDirectory } from "../report/output.js";
import type { Contents } from "../report/own-files.js";
import { contentsOf, JOURNAL, resumableRuns } from "../tools/experiments/journal.js";
import type { Ending, RunOptions } from "../tools/run.js";

function clearOutput(out: string | undefined, inputs: readonly string[], spared?: Contents): Promise<void> {
  return withOutputDirectory(out, inputs, () => Promise.resolve(), spared);
}

/** The files that `--out` must not replace. */
export function inputsOf(names: readonly string[], baseline: unknown): string[] {
  return [...names, ...(typeof baseline === "string" ? [join(baseline, JOURNAL)] : [])];
}

/**
 * The work gives the exit code. The results of an earlier run go first, before anything can refuse this one, unless
 * they are `spared`.
 */
export async function runWithResults(
  { out, runtime, cluster }: RunOptions & { cluster?: boolean },
  inputs: readonly string[],
  work: (output: OutputDirectory | undefined) => Promise<number>,
  spared?: Contents,
): Promise<void> {
  await clearOutput(out, inputs, spared);
  if (cluster || !(await ranInUserNamespace(runtime)))
    process.exitCode = await withOutputDirectory(out, inputs, work, spared);
}

/** For a command line that could not be parsed, whose `--out` must not keep an old pass either. */
export async function clearRefusedOutput([command, ...args]: string[]): Promise<void> {
  if (command !== "run" && command !== "compare") return;
  const options = { out: { type: "string" }, baseline: { type: "string" } } as const;
  const { values, positionals } = parseArgs({ args, options, strict: false });
  if (typeof values.out !== "string") return;
  const spared = contentsOf(command === "compare" ? resumableRuns(values.out) : []);
  await clearOutput(values.out, inputsOf(positionals, values.baseline), spared);
}

/** A real failure counts for more than a run without a verdict. */
export function exitCodeOf(endings: readonly Ending[]): number {
  if (endings.some(({ result }) => result && verdictOf(result) === "failed")) return ExitCode.FAILED;
  return endings.every((ending) => ending.result?.passed && !("error" in ending))
    ? ExitCode.OK
    : ExitCode.UNSUITABLE_MACHINE;
}

/** A machine that fails one run may still do the next. Anything else ends the command, once its results are written. */
export function throwIfFatal(endings: readonly Ending[], signal: AbortSignal): void {
  const fatal = endings.find((ending) => "error" in ending && !(ending.error instanceof MachineError));
  if (fatal) throw fatal.error;
  // After a signal, this is a lab that could not be removed or a file that could not be written.
  if (signal.aborted) throw endings.findLast((ending) => "error" in ending)?.error ?? signal.reason;
}
