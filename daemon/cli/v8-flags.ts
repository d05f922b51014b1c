// How manetd tunes V8. A daemon mostly sleeps and runs by the hundred, so memory counts for more than speed.
// V8's flags come and go between releases, and it complains on standard error of each that it does not know.
// Flags that remove threads do not belong here: V8 has started them by the time that these are set, and would crash.
import type * as ChildProcess from "node:child_process";

const WANTED = [
  "--optimize-for-size",
  "--semi-space-growth-factor=1",
  // V8 would let the heap grow to four times what is in use, and a forger can fill the tables to their limits.
  "--heap-growing-percent=50",
  // V8 would shrink the heap twice over, 8 s after the start, just when a lab's daemons are busiest.
  "--gc-memory-reducer-start-delay-ms=30000",
  "--memory-reducer-single-gc",
  // The young generation is so small that waking other threads costs more than collecting it.
  "--no-parallel-scavenge",
  // The baseline compiler would fill most of a megabyte with code that is run too seldom to gain by it.
  "--no-sparkplug",
  // Code that runs only at the start or now and then does not repay type feedback, or the optimising compiler.
  "--interrupt-budget-factor-for-feedback-allocation=32",
  "--interrupt-budget=400000",
  // Inlining would slow the optimising compiler down just when packets queue up for it.
  "--no-turbo-inlining",
];

/** `help` is what `node --v8-options` prints. */
export function flagsListedIn(help: string): string[] {
  const known = new Set(help.match(/(?<=^ {2}--)[\w-]+/gm));
  return WANTED.filter((flag) => known.has(flag.replace(/^--(no-)?|=.*/g, "")));
}

/** Only another process can list V8's flags. If none can be started, V8 stays as it is. */
export function supportedFlags(): string[] {
  const { spawnSync }: typeof ChildProcess = process.getBuiltinModule("node:child_process");
  const { status, stdout } = spawnSync(process.execPath, ["--v8-options"], { encoding: "utf8", env: {} });
  return status === 0 ? flagsListedIn(stdout) : [];
}
