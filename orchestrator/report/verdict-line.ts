// How a terminal or a log shows the end of one step.
import { type StepResult, verdictOf } from "../model/result.js";
import { printable } from "../model/wording.js";

const COLORS = { red: 31, green: 32, yellow: 33 } as const;
const STEP_MARKS = { passed: "ok  ", failed: "FAIL", inconclusive: "??  " } as const;

export const VERDICT_COLORS = { passed: "green", failed: "red", inconclusive: "yellow" } as const;

export type Output = Pick<NodeJS.WriteStream, "write" | "isTTY" | "columns">;

export function isLive({ isTTY }: Output): boolean {
  return Boolean(isTTY) && process.env.TERM !== "dumb";
}

export function paint(output: Output, text: string, color: keyof typeof COLORS): string {
  return isLive(output) && !process.env.NO_COLOR ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
}

export function verdictLine(output: Output, step: StepResult, prefix = ""): string {
  const { title, passed, skipped, seconds, message } = step;
  const verdict = verdictOf(step);
  const mark = skipped ? paint(output, "skip", "yellow") : paint(output, STEP_MARKS[verdict], VERDICT_COLORS[verdict]);
  const time = skipped ? "" : `${seconds.toFixed(1)} s`;
  const [first = ""] = message.split("\n");
  const detail =
    skipped || message === "done" ? "" : passed ? ` (${first})` : `\n${message.replace(/^/gm, " ".repeat(17))}`;
  return `  ${mark} ${time.padStart(8)}  ${printable(prefix + title + detail)}\n`;
}
