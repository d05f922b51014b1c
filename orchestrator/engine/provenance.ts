// The part of a result that says how to get it again.
import { release } from "node:os";
import type { RecordedOptions, RunResult, RuntimeName } from "../model/result.js";
import { VERSION } from "../package.js";
import type { Plan } from "../scenario/plan.js";

/** For a POSIX shell. */
function quoted(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function runCommand(file: string, { runtime, mix, ...others }: RecordedOptions & { seed?: number }): string {
  const share = typeof mix === "number" ? `${Number((100 * mix).toPrecision(12))}%` : mix;
  const flags = Object.entries({ runtime, ...others, mix: share }).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, String(value)],
  );
  return ["manetlab", "run", file.startsWith("-") ? `./${file}` : file, ...flags].map(quoted).join(" ");
}

export function provenanceOf(
  { recipe, seed, backend }: Plan,
  runtime: RuntimeName,
  image: string | undefined,
): Pick<RunResult, "repeat" | "options" | "versions" | "scenario"> {
  const { file = "result.json", scenario } = recipe;
  const options = { ...recipe.options, runtime, image: runtime === "docker" ? image : undefined };
  const given = Object.entries({ ...options, backend }).filter(([, value]) => value !== undefined);
  return {
    repeat: runCommand(file, { seed, ...options }),
    options: { runtime, ...Object.fromEntries(given) },
    versions: { manetlab: VERSION, node: process.versions.node, kernel: release() },
    scenario,
  };
}
