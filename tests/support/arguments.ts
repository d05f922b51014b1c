// The arguments of the soaks. A mistyped one must not give a soak that tries nothing, and so passes.
import { basename } from "node:path";

export function refuseArguments(usage) {
  console.error(`usage: node tests/soak/${basename(process.argv[1])} ${usage}`);
  process.exit(2);
}

/** A whole number from 1. */
export function countOf(word, usage) {
  return /^[1-9]\d{0,14}$/.test(word) ? Number(word) : refuseArguments(usage);
}

/** For `node SCRIPT [SEEDS] [FIRST]`. */
export function seedsFromCommandLine(usualCount) {
  const [count = usualCount, first = 1] = process.argv.slice(2).map((word) => countOf(word, "[SEEDS] [FIRST]"));
  return { count, first };
}
