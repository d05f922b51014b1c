// How time and memory grow with the network, for the daemons, the lab and the oracle. It fails if one does not converge.
import "../support/machine.js";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { execa } from "execa";
import { parse } from "yaml";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";

const LABELS = {
  nodes: "nodes",
  converged: "launch to all routes, s",
  launchCpu: "daemons: CPU until then, s",
  cores: "daemons: cores in use just after",
  memory: "daemons: private memory of each, MB",
  build: "lab: building, s",
  started: "lab: starting the daemons, s",
  labCpu: "lab: CPU from launch to all routes, s",
  lag: "lab: worst lag, s",
  labMemory: "lab: most resident memory, MB",
  files: "lab: open files",
  neighbors: "lab: IPv6 neighbour entries",
  removal: "lab: removal, s",
  routes: "oracle: routes",
  routeChanges: "oracle: route changes followed",
  verdict: "oracle: CPU for a whole verdict, ms",
};

const command = new Command("growth")
  .argument("[grids...]", "sizes", ["5x5", "10x5", "10x10", "25x10"])
  .addOption(new Option("--runtime <name>").choices(["netns", "docker"]).default("netns"))
  .option("--within <seconds>", "for each to converge", parseFloat, 230)
  .option("--window <seconds>", "over which CPU is taken afterwards", parseFloat, 10)
  .option("--scenario <yaml>", 'more of the scenario, such as "{ families: [ipv4] }"', (text) => parse(text))
  .parse();
const { scenario, ...options } = command.opts();
const program = fileURLToPath(new URL("../support/bench/grown-lab.ts", import.meta.url));

const results = [];
// A process for each, so that the lab's memory is that of one size alone.
for (const grid of command.processedArgs[0]) {
  const order = JSON.stringify({ ...options, scenario: { ...scenario, generate: { grid } } });
  const { failed, stdout } = await execa(process.execPath, [program, order], { stderr: "inherit", reject: false });
  results.push(failed ? { nodes: grid, converged: "failed" } : JSON.parse(stdout));
  if (typeof results.at(-1).converged !== "number") process.exitCode = 1;
}
const shown = (value) => (typeof value === "string" || Number.isInteger(value) ? String(value) : formatFigure(value));
console.log(`Grids in ${options.runtime}, whose routers start together.`);
process.stdout.write(
  formatColumns(Object.entries(LABELS).map(([key, label]) => [label, ...results.map((result) => shown(result[key]))])),
);
