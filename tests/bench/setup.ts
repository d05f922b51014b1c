// How long a network takes to build, before any daemon, beside bare `ip -batch` for the same links:
// node tests/bench/setup.ts [ROUNDS [GRID...]]
import "../support/machine.js";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { execa } from "execa";
import { formatColumns } from "#daemon/management/table.js";
import { requireProgram } from "#orchestrator/machine/programs.js";
import { labProgram } from "#orchestrator/package.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { formatFigure } from "../support/bench/measures.js";
import { median } from "../support/statistics.js";

const TARGET = 2;
const [rounds = "5", ...given] = process.argv.slice(2);
const grids = given.length > 0 ? given : ["10x10"];
const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));

/** The kernel takes namespaces apart in the background, and holds a lock meanwhile that the next round would wait for. */
const letKernelTidy = (plan) => setTimeout(8 * plan.nodes.size);

function written(name, lines) {
  writeFileSync(join(directory, name), `${lines.join("\n")}\n`);
  return join(directory, name);
}

/** By the command, so that each round starts cold. */
async function buildLab(file) {
  const out = join(directory, "out");
  await execa(process.execPath, [labProgram("manetlab"), "run", file, "--runtime", "netns", "--out", out]);
  return JSON.parse(readFileSync(join(out, "result.json"), "utf8")).metrics.setupSeconds;
}

/**
 * One batch makes a namespace for each node and a veth pair for each link. `ip` can bring a link up and give it an
 * address only from inside its namespace, so that takes a batch for each node.
 */
async function buildBare({ nodes, links }) {
  const making = written("make", [
    ...[...nodes.keys()].map((name) => `netns add ${name}`),
    ...links
      .filter(({ from, to }) => from.port < to.port)
      .map(({ from: { node: a }, to: { node: b } }) => `link add ${b} netns ${a} type veth peer ${a} netns ${b}`),
  ]);
  const configuring = [...nodes.values()].map(({ name, interfaces: [{ addresses }] }) => {
    const devices = links.filter(({ from }) => from.node === name).map(({ to }) => to.node);
    const file = written(name, [
      ...addresses.map((address) => `address add ${address} dev ${devices[0]}`),
      ...["lo", ...devices].map((device) => `link set ${device} up`),
    ]);
    return `"$1" -netns ${name} -batch "${file}"`;
  });
  // With a /run of its own, the namespaces have no name on the host, and go when the shell ends.
  const mark = "date +%s.%N";
  const script = written("script", [
    "mount -t tmpfs none /run",
    mark,
    `"$1" -batch "${making}"`,
    mark,
    ...configuring,
    mark,
  ]);
  const { stdout } = await execa("unshare", ["--net", "--mount", "sh", "-e", script, requireProgram("ip")]);
  const [began, made, working] = stdout.split("\n").map(Number);
  return { working: working - began, made: made - began };
}

try {
  const rows = [["grid", "lab, s", "ip -batch, s", "ratio", "ip -batch with links down, s", "ratio"]];
  for (const grid of grids) {
    const scenario = { defaults: { router: "none" }, generate: { grid }, steps: [{ wait: "1ms" }] };
    const file = written("scenario.json", [JSON.stringify(scenario)]);
    const plan = await loadPlan(file, {});
    const times = [];
    for (let round = 0; round < Number(rounds); round++) {
      const lab = await buildLab(file);
      await letKernelTidy(plan);
      times.push({ lab, ...(await buildBare(plan)) });
      await letKernelTidy(plan);
    }
    const [lab, working, made] = ["lab", "working", "made"].map((key) => median(times, key));
    rows.push([grid, ...[lab, working, lab / working, made, lab / made].map(formatFigure)]);
  }
  console.log(`Medians of ${rounds}. The target, for 100 nodes and links that work, is a ratio of at most ${TARGET}.`);
  process.stdout.write(formatColumns(rows));
} finally {
  rmSync(directory, { recursive: true });
}
