// node tests/soak/stalls.ts [SEEDS] [PATTERN] [FIRST_SEED]. On a busy machine a daemon may get no processor for a
// while, and a shipped scenario must pass all the same. Real kernels show a weak one once in many runs. Here each
// runs in the simulator with many seeds, while its daemons are stalled at random.
import { runScenario } from "#orchestrator/api/index.js";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { countOf, refuseArguments } from "../support/arguments.js";
import { shippedScenarios } from "../support/shipped.js";

const USAGE = "[SEEDS] [PATTERN] [FIRST_SEED]";
const LONGEST_STALL = 3000;
const PAUSE = { least: 5000, most: 15_000 };
const MOST_NODES = 16;

/** The lab is not told, so the oracle goes on expecting everything of the daemon. */
function stallNowAndThen({ plan, labState }, firstWithin, stalls) {
  const random = randomStream(plan.seed, "stalls");
  const { clock } = labState.testbed;
  const freeze = (name, frozen) =>
    labState.routers.stateOf(name) === "running" && labState.testbed.node(name).freezeRouter(frozen);
  const stall = () => {
    const [name, length] = [pick(random, [...plan.routers.keys()]), (LONGEST_STALL * (1 + random())) / 2];
    stalls.push(`${name} at ${(labState.elapsed() / 1000).toFixed(1)} s for ${(length / 1000).toFixed(1)} s`);
    freeze(name, true);
    clock.after(length, () => {
      freeze(name, false);
      clock.after(PAUSE.least + random() * (PAUSE.most - PAUSE.least), stall);
    });
  };
  clock.after(random() * Math.min(firstWithin, PAUSE.most), stall);
}

const [count = 20, pattern = "", firstSeed = 1] = process.argv.slice(2);
const [seeds, first] = [count, firstSeed].map((word) => countOf(word, USAGE));
const chosen = (await shippedScenarios()).filter(({ name, plan }) => {
  const simulated = [...plan.routers.values()].every((router) => router.simulated);
  return simulated && plan.nodes.size <= MOST_NODES && new RegExp(pattern).test(name);
});
if (chosen.length === 0) refuseArguments(`${USAGE}; "${pattern}" matches no small scenario that can be simulated`);

for (const { name, path } of chosen) {
  // So that even a short scenario meets a stall.
  const length = 1000 * (await runScenario(path, { runtime: "sim" })).metrics.runSeconds;
  let failed = 0;
  for (let seed = first; seed < first + seeds; seed++) {
    const stalls = [];
    const onProgress = ({ kind, lab }) => kind === "built" && stallNowAndThen(lab, length, stalls);
    const { passed, failure, steps, metrics } = await runScenario(path, { runtime: "sim", seed, onProgress });
    if (passed || ++failed > 2) continue;
    const step = steps.findIndex((one) => !one.passed) + 1;
    console.log(`  seed ${seed}, step ${step}, at ${metrics.runSeconds} s: ${failure.replaceAll("\n", "; ")}`);
    console.log(`    stalled: ${stalls.join(", ")}`);
  }
  console.log(`${failed > 0 ? "FAIL" : "ok  "} ${name}: ${failed} of ${seeds} seeds failed`);
  if (failed > 0) process.exitCode = 1;
}
