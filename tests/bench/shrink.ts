// How long it takes to shrink a dual-stack scenario of 40 nodes in the simulator, the run of the whole one included.
import { shrinkScenario } from "#orchestrator/api/index.js";
import { plantedLoop } from "../support/planted-fault.js";
import { ownCpuSeconds } from "../support/processor-time.js";

const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(1)} s`;
const start = performance.now();
let firstRun;
const { size, runs } = await shrinkScenario(plantedLoop(), {
  runtime: "sim",
  onSmaller: () => (firstRun ??= performance.now() - start),
});
const cpuSeconds = ownCpuSeconds();
console.log(
  `40 nodes shrank to ${size.nodes} nodes, ${size.links} links and ${size.steps} steps in ${runs} runs (target: 6 nodes)`,
);
console.log(`${seconds(performance.now() - start)} (target: 60 s), ${seconds(firstRun)} of it for the first run`);
console.log(`${seconds(1000 * cpuSeconds)} of processor time`);
