// Starts the host's programs in a lab's namespaces. Arguments go as a list, and no shell ever sees them.
import { execa, type Options, type ResultPromise } from "execa";
import { MachineError } from "../../daemon/input/errors.js";
import { enteringWords, type SpawnPlace, wrapper } from "./entering.js";
import { OWNER_VARIABLE, ownerMark } from "./lab-directory.js";
import type { Namespace } from "./namespace.js";
import { requireProgram } from "./programs.js";

/**
 * The child has a process group of its own, so that Ctrl-C reaches only the lab, which then ends things in order.
 * The kernel kills it if the lab dies. If the namespace cannot be entered, the program does not run at all.
 * A failure is a result, and is never thrown.
 */
export function spawnIn<const Own extends Options>(
  place: SpawnPlace,
  command: readonly string[],
  options: Own,
): ResultPromise<Own> {
  const wrapped = ["--pdeathsig", "KILL", "--", ...enteringWords(place), ...command];
  const env = { ...options.env, [OWNER_VARIABLE]: ownerMark() };
  const whole: Own = { ...options, env, detached: true, reject: false };
  return execa(wrapper("setpriv"), wrapped, whole) as unknown as ResultPromise<Own>;
}

const OWN_PROGRAM = { ipc: true, extendEnv: false, stdin: "ignore", buffer: { ipc: false } } as const;

/** One of the lab's own programs, which talks by messages. The user's NODE_OPTIONS and the like do not reach it. */
export function spawnLabProgram(namespace: Namespace, path: string): ResultPromise<typeof OWN_PROGRAM> {
  return spawnIn(namespace, [process.execPath, path], OWN_PROGRAM);
}

/** Runs `nft` or `tc`, and gives its output. */
export async function runTool(
  namespace: Namespace,
  [tool = "", ...flags]: readonly string[],
  input = "",
): Promise<string> {
  const { failed, stdout, stderr, shortMessage } = await spawnIn(namespace, [requireProgram(tool), ...flags], {
    input,
  });
  if (failed) throw toolFailure(tool, stderr || (shortMessage ?? ""));
  return stdout;
}

export function toolFailure(tool: string, errorText: string): MachineError {
  const opening = errorText.split("\n").slice(0, 3).join("\n");
  return new MachineError(`${tool} failed: ${opening}\n"manetlab doctor" shows what this machine lacks`);
}

const LINES_SHOWN = 20;
const CHARACTERS_PER_LINE = 500;

/** The end of a program's output, indented. */
export function lastLines(text: string): string {
  const lines = text.trimEnd().split("\n").slice(-LINES_SHOWN);
  return lines.map((line) => line && `  ${line.slice(0, CHARACTERS_PER_LINE)}`).join("\n");
}
