// A program that runs one lab on a directory of route-stream.ts, as `manetlab run --out` would, and prints its costs.
import { mkdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { tuneHeap } from "#orchestrator/cli/heap.js";
import { Lab } from "#orchestrator/engine/lab.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { resultOf } from "#orchestrator/engine/verdict.js";
import { verdictOf } from "#orchestrator/model/result.js";
import { save } from "#orchestrator/tools/run.js";
import { ownCpuSeconds } from "../processor-time.js";
import { ReplayTestbed } from "./replay-testbed.js";

tuneHeap();
const [directory] = process.argv.slice(2);
const out = join(directory, "out");
rmSync(out, { recursive: true, force: true });
mkdirSync(out);
const stream = JSON.parse(readFileSync(join(directory, "summary.json"), "utf8"));
const idleBytes = process.memoryUsage.rss();

const stages = {};
async function timed(name, work) {
  const [began, cpu] = [performance.now(), ownCpuSeconds()];
  const value = await work();
  stages[name] = { seconds: (performance.now() - began) / 1000, cpuSeconds: ownCpuSeconds() - cpu };
  return value;
}

const plan = await loadPlan(stream.scenario);
// The simulator is the runtime that asks nothing of the machine.
const lab = await Lab.prepare(plan, { runtime: "sim", out, measured: true });
const testbed = new ReplayTestbed(plan, lab.labState.events, join(directory, "stream"), stream);
Object.assign(lab.chosen, { name: testbed.runtime, open: (_, __, made) => testbed.open().then(() => made(testbed)) });
await timed("build", () => lab.build());
const steps = [];
await timed("steps", async () => {
  for (const step of plan.steps) if (steps.every(({ passed }) => passed)) steps.push(await lab.perform(step));
});
const result = await timed("verdict", () => resultOf(lab, steps));
await timed("files", () => save(out, lab, { result }));
await lab.close();

const { metrics } = result;
console.log(
  JSON.stringify({
    verdict: verdictOf(result),
    failure: result.failure,
    nodes: plan.nodes.size,
    applied: Object.values(metrics.nodes).reduce((sum, { routeChanges }) => sum + routeChanges, 0),
    launch: testbed.played[1],
    stages,
    worstLag: metrics.worstLagSeconds,
    worstDelay: testbed.worstDelay / 1000,
    unseen: lab.labState.stalls.unseen / 1000,
    availability: metrics.availability,
    probes: testbed.probes,
    idleBytes,
    peakBytes: 1024 * process.resourceUsage().maxRSS,
    reportBytes: statSync(join(out, "report.html")).size,
    resultBytes: statSync(join(out, "result.json")).size,
  }),
);
