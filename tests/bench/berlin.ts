// Freifunk Berlin, as it is imported, until it has converged in the simulator. MANETLAB_CORPUS names the data.
import { importFiles } from "#orchestrator/import/import.js";
import { startLab } from "#orchestrator/api/index.js";
import { berlinPath, needsCorpus } from "../support/corpus.js";

if (needsCorpus.skip) {
  console.log(`skipped: ${needsCorpus.skip}`);
  process.exit();
}

const { scenario } = await importFiles([berlinPath()], {});
const lab = await startLab(scenario, { runtime: "sim" });
const { passed, message } = await lab.expect("converged", { within: "5min" });
await lab.close();
const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
console.log(`${lab.plan.nodes.size} dual-stack routers, in virtual time: ${message}`);
console.log(
  `${process.uptime().toFixed(0)} s, ${((userCPUTime + systemCPUTime) / 1e6).toFixed(0)} s of CPU,`,
  `at most ${((1024 * maxRSS) / 1e9).toFixed(2)} GB`,
);
process.exitCode = passed ? 0 : 1;
