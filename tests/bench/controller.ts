// What a large lab costs its controller: a launch, a cut and its repair are replayed into a real lab, in real time.
// npm run bench -- controller [NODES | berlin]... [--families 1,2] [--launch SECONDS]
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { execaNode } from "execa";
import { formatFigure } from "../support/bench/measures.js";

const options = { families: { type: "string", default: "1,2" }, launch: { type: "string", default: "60" } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const usual = ["250", "500", ...(process.env.MANETLAB_CORPUS ? ["berlin"] : []), "1000", "2000"];

const run = (program, ...words) =>
  execaNode(fileURLToPath(new URL(`../support/bench/${program}.ts`, import.meta.url)), words, { stderr: "inherit" });
const seconds = (value) => `${formatFigure(value)} s`;
const megabytes = (bytes) => `${formatFigure(bytes / 1e6)} MB`;
const cost = (stage) => `${seconds(stage.cpuSeconds)} of CPU in ${seconds(stage.seconds)}`;

function report(mesh, families, { routes, changes, launchChanges, bytes, feedSeconds }, found) {
  const { nodes, stages, launch, peakBytes, idleBytes, probes } = found;
  const each = (time, count = changes) => `${formatFigure((1e6 * time) / count)} µs for each change`;
  const grown = peakBytes - idleBytes;
  const title = `${mesh === "berlin" ? "Berlin, " : ""}${nodes} nodes, ${families === "1" ? "IPv4" : "dual stack"}`;
  console.log(`${title}: ${routes} routes, ${changes} changes: ${found.verdict}
  before the launch: ${cost(stages.build)}
  the launch's stream: ${cost(launch)}; ${each(launch.cpuSeconds, launchChanges)}
  all steps: ${cost(stages.steps)}; ${each(stages.steps.cpuSeconds)}
  the verdict: ${cost(stages.verdict)}; the files: ${cost(stages.files)}
  worst lag: ${seconds(found.worstLag)} of a timer, ${seconds(found.worstDelay)} of a batch; unwatched: ${seconds(found.unseen)}
  peak RSS: ${megabytes(peakBytes)}; above the idle process, ${formatFigure(grown / routes)} B for each route, ${formatFigure(grown / nodes / 1000)} kB for each node
  probes of a confirmation: ${probes.slice(0, families).reduce((sum, count) => sum + count, 0)}
  report.html: ${megabytes(found.reportBytes)}; result.json: ${megabytes(found.resultBytes)}
  the agents' encoding: ${each(feedSeconds)}, and ${formatFigure(bytes / changes)} B`);
  if (found.failure) throw new Error(found.failure);
  if (found.applied !== changes) throw new Error(`the lab saw ${found.applied} changes`);
}

for (const mesh of positionals.length > 0 ? positionals : usual) {
  for (const families of values.families.split(",")) {
    const directory = mkdtempSync(join(tmpdir(), "manetlab-replay-"));
    try {
      await run("route-stream", directory, mesh, families, values.launch);
      const { stdout } = await run("replayed-lab", directory);
      report(mesh, families, JSON.parse(readFileSync(join(directory, "summary.json"), "utf8")), JSON.parse(stdout));
    } finally {
      rmSync(directory, { recursive: true });
    }
  }
}
