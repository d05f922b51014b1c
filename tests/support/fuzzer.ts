// A coverage-guided fuzzer. The target is a module, which runs in a thread of its own so that a hang can be ended:
//
//   export const covers = /daemon\/wire\//;    // the files whose coverage guides the search
//   export const seeds = [Uint8Array, ...];    // valid inputs to start from
//   export function run(bytes) {}              // synchronous, from fresh state; whatever it throws is a finding
//   export function mutate(bytes, random) {}   // optional: a mutation that knows the format, used half of the time
import { Worker } from "node:worker_threads";
import { ownCpuSeconds } from "./processor-time.js";

const LONGEST_INPUT = 65_536;
const WATCH_INTERVAL = 100;

/**
 * Stops after `runs` inputs or `seconds`, whichever comes first, or at the first finding. A seed and a number of runs
 * always give the same inputs. A hang is measured in processor time, so a busy machine causes none.
 *
 * Gives `{ runs, corpus, blocks, failure }`: `corpus` counts the inputs that reached new code, and `blocks` the
 * stretches of code that were reached. `failure` is `{ kind: "crash" | "hang", message, input }`, with `input` in hex.
 */
export function fuzz(
  target,
  { seed = 1, runs = Infinity, seconds = Infinity, hangSeconds = 5, maxLength = 2048 } = {},
) {
  if (runs === Infinity && seconds === Infinity) throw new Error("give a number of runs or of seconds");
  // The thread's progress, which stays readable when it hangs or dies: runs, length of input, corpus, blocks.
  const progress = new Int32Array(new SharedArrayBuffer(16));
  const current = new Uint8Array(new SharedArrayBuffer(LONGEST_INPUT));
  const worker = new Worker(new URL("fuzzing/worker.ts", import.meta.url), {
    workerData: { target: String(target), seed, runs, seconds, maxLength, progress, current },
    resourceLimits: { maxOldGenerationSizeMb: 512 },
  });
  let failure;
  const fail = (kind, message) => {
    failure ??= { kind, message, input: Buffer.from(current.slice(0, progress[1])).toString("hex") };
  };
  let seen = { runs: 0, at: ownCpuSeconds() };
  const watch = setInterval(() => {
    if (progress[0] !== seen.runs || seen.runs === 0) seen = { runs: progress[0], at: ownCpuSeconds() };
    if (ownCpuSeconds() - seen.at < hangSeconds) return;
    fail("hang", `one input took over ${hangSeconds} s`);
    void worker.terminate();
  }, WATCH_INTERVAL);
  worker.on("error", (error) => fail("crash", error?.stack ?? String(error)));
  return new Promise((resolve) => {
    worker.on("exit", (code) => {
      clearInterval(watch);
      if (code !== 0) fail("crash", `the target exited with ${code}`);
      resolve({ runs: progress[0], corpus: progress[2], blocks: progress[3], failure });
    });
  });
}

/** For a script in tests/soak: `node SCRIPT [SECONDS] [SEED]`. */
export async function fuzzFromCommandLine(target, options = {}) {
  const [seconds = 60, seed = 1] = process.argv.slice(2).map(Number);
  if (!(seconds > 0) || !Number.isInteger(seed)) throw new Error("the arguments are [SECONDS] [SEED]");
  const { runs, corpus, blocks, failure } = await fuzz(target, { ...options, seconds, seed });
  console.log(
    `seed ${seed}: ${runs} runs in ${ownCpuSeconds().toFixed(0)} CPU s, ${corpus} inputs kept, ${blocks} blocks`,
  );
  console.log(failure ? `${failure.kind}: ${failure.message}\ninput: ${failure.input}` : "no crash and no hang");
  if (failure) process.exitCode = 1;
}
