// What follows the flags in a command's help.
import type { ExitCode } from "../../daemon/input/errors.js";

export type Exits = Partial<Record<(typeof ExitCode)[keyof typeof ExitCode], string>>;

export const BAD_INPUT: Exits = { 2: "bad input" };

export const UNSUITABLE: Exits = { ...BAD_INPUT, 3: "this machine cannot run it; the message gives the remedy" };

export const VERDICT: Exits = {
  0: "every expectation held",
  1: "one failed",
  ...BAD_INPUT,
  3: "this machine cannot run it, or the run was inconclusive",
};

/** An example is a command line, and may end in a comment. */
export function examples(lines: readonly string[], exits?: Exits): string {
  const parts = lines.map((line) => line.split(" # "));
  const width = Math.max(...parts.map(([command, comment]) => (comment ? command!.length : 0)));
  const shown = parts.map(([command, comment]) => (comment ? `${command!.padEnd(width)}  # ${comment}` : command!));
  const codes = Object.entries(exits ?? {}).map(([code, meaning]) => `${code}  ${meaning}`);
  return section(lines.length > 1 ? "Examples" : "Example", shown) + (exits ? `\n${section("Exit codes", codes)}` : "");
}

function section(title: string, lines: readonly string[]): string {
  return `\n${title}:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}
