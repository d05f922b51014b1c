// The daemons' CPU time with and without signing: node tests/bench/signing.ts [GRID [SECONDS [ROUNDS [CONFIG]]]]
// The two labs of a round run side by side, since this cost follows whatever else the machine is doing to its caches.
// CONFIG is YAML, with settings for both in place of the defaults. docs/performance.md has the method.
import "../support/machine.js";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { startLab } from "#orchestrator/api/index.js";
import { SETTLE_SECONDS, sleepUntil, SPREAD } from "../support/bench/grid-trials.js";
import { ratesBetween, readRouters } from "../support/bench/measures.js";
import { median } from "../support/statistics.js";

const TARGET = 1.25;
const [grid = "7x7", seconds = "60", rounds = "3", yaml = "{}"] = process.argv.slice(2);
if (!(Number(seconds) > 0 && Number(rounds) >= 1)) {
  console.error("usage: signing.js [GRID [SECONDS [ROUNDS [CONFIG]]]], with SECONDS above 0 and ROUNDS from 1");
  process.exit(2);
}

const PERIODS = {
  start: `the first ${SETTLE_SECONDS} s`,
  settled: `the next ${seconds} s`,
  whole: "the whole run",
};

async function measure(config, seed) {
  const scenario = { seed, spread: SPREAD, defaults: { config }, generate: { grid } };
  const lab = await startLab(scenario, { runtime: "netns" });
  try {
    await sleepUntil(lab, SETTLE_SECONDS);
    const before = await readRouters(lab);
    await sleepUntil(lab, SETTLE_SECONDS + Number(seconds));
    const after = await readRouters(lab);
    await lab.act({ expect: "converged", within: "0s" });
    const [start, whole] = [before, after].map(({ cpuSeconds }) => 1000 * cpuSeconds);
    return { ...ratesBetween(before, after), start, settled: whole - start, whole };
  } finally {
    await lab.close();
  }
}

function describe({ start, settled, bytes, memory }) {
  const cpu = `${start.toFixed(0)} ms of CPU, then ${settled.toFixed(0)} ms`;
  return `${cpu} with ${bytes.toFixed(0)} B/s sent; ${memory.toFixed(1)} MB private`;
}

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
try {
  const file = join(directory, "key");
  writeFileSync(file, randomBytes(32).toString("base64"));
  const configs = { plain: parse(yaml), signed: { ...parse(yaml), security: { keys: [{ id: "k1", file }] } } };
  const results = [];
  console.log(`Two ${grid} grids in namespaces, one with HMAC-SHA-256 on messages. Means over the nodes:`);
  for (let round = 1; round <= Number(rounds); round++) {
    // They take turns at being built first.
    const kinds = round % 2 ? ["plain", "signed"] : ["signed", "plain"];
    const result = Object.fromEntries(
      await Promise.all(kinds.map(async (kind) => [kind, await measure(configs[kind], round)])),
    );
    results.push(result);
    for (const kind of Object.keys(configs)) console.log(`  ${round} ${kind.padEnd(6)} ${describe(result[kind])}`);
  }
  console.log(`Signed over plain: the median of the rounds, and their range (target: at most ${TARGET})`);
  for (const [period, name] of Object.entries(PERIODS)) {
    const ratios = results.map(({ plain, signed }) => signed[period] / plain[period]);
    const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((x) => x.toFixed(2));
    console.log(`  ${middle} (${least} to ${most}) in ${name}`);
  }
} finally {
  rmSync(directory, { recursive: true });
}
