// Builds one lab, waits for it to converge, and prints as JSON what that took of the daemons, the lab and the oracle.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { startLab } from "#orchestrator/api/index.js";
import { ownCpuSeconds } from "../processor-time.js";
import { ratesBetween, readRouters } from "./measures.js";

const { scenario, runtime, within, window } = JSON.parse(process.argv[2]);

/** The table is the whole machine's, and IPv6's is the fuller one. A user namespace cannot see it. */
function neighborEntries() {
  const path = "/proc/net/stat/ndisc_cache";
  return existsSync(path) ? parseInt(readFileSync(path, "utf8").split("\n")[1], 16) : NaN;
}

const entriesBefore = neighborEntries();
let cpuWhenBuilt;
const onProgress = ({ kind }) => kind === "built" && (cpuWhenBuilt = ownCpuSeconds());
const lab = await startLab(scenario, { runtime, onProgress });
const { labState, plan } = lab;
const figures = { nodes: plan.nodes.size, build: lab.setupSeconds, started: labState.elapsed() / 1000 };
try {
  const { passed, message } = await lab.expect("converged", { within: `${Math.max(1, within - figures.started)}s` });
  figures.converged = passed ? (labState.convergedAt - labState.journal.startedAt) / 1000 : "never";
  figures.labCpu = ownCpuSeconds() - cpuWhenBuilt;
  figures.neighbors = neighborEntries() - entriesBefore;
  figures.files = readdirSync("/proc/self/fd").length;
  const before = await readRouters(lab);
  figures.launchCpu = before.cpuSeconds * plan.routers.size;
  if (passed) await labState.sleep(1000 * window);
  else console.error(message);
  const { cpu, memory } = ratesBetween(before, await readRouters(lab));
  Object.assign(figures, { memory, ...(passed && { cores: (cpu * plan.routers.size) / 60_000 }) });
  figures.routeChanges = [...labState.journal.routeChanges.values()].reduce((sum, count) => sum + count, 0);
  figures.routes = [...plan.nodes.keys()].reduce((sum, name) => sum + lab.routes(name).length, 0);

  // As after a change of a link, when the oracle can use nothing that it knew.
  labState.topologyChanged([]);
  const cpuBefore = ownCpuSeconds();
  lab.faults();
  figures.verdict = 1000 * (ownCpuSeconds() - cpuBefore);
  figures.labMemory = (1024 * process.resourceUsage().maxRSS) / 1e6;
  figures.lag = labState.stalls.worstLag / 1000;
  for (const warning of labState.warnings) console.error(`warning: ${warning}`);
} finally {
  const began = performance.now();
  await lab.close();
  figures.removal = (performance.now() - began) / 1000;
}
console.log(JSON.stringify(figures));
