// The daemons' CPU time with and without signing: node tests/bench/signing.js [GRID [SECONDS [ROUNDS]]]
// Each run has default settings, and is measured from convergence on. Runs alternate, so that drift hits both kinds.
import "../support/machine.js";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startLab } from "manetlab";
import { mean, median } from "../support/statistics.js";

const TARGET = 1.25;
const [grid = "7x7", seconds = "60", rounds = "3"] = process.argv.slice(2);

async function measure(config) {
  const lab = await startLab({ defaults: { config }, generate: { grid } }, { runtime: "netns" });
  const usage = (key) => mean([...lab.plan.nodes.keys()].map((name) => lab.stage.testbed.node(name).usage()[key]));
  try {
    await lab.act({ expect: "converged", within: "180s" });
    const before = usage("cpuSeconds");
    await lab.wait(`${seconds}s`);
    const total = usage("cpuSeconds");
    await lab.act({ expect: "converged", within: "0s" });
    return { steady: ((total - before) * 60_000) / seconds, total: total * 1000, memory: usage("privateBytes") / 1e6 };
  } finally {
    await lab.close();
  }
}

const directory = mkdtempSync(join(tmpdir(), "manetlab-bench-"));
try {
  const file = join(directory, "key");
  writeFileSync(file, randomBytes(32).toString("base64"));
  const runs = { plain: [], signed: [] };
  console.log(`A ${grid} grid in namespaces, ${seconds} s a run, HMAC-SHA-256 on messages. Means over the nodes:`);
  for (let round = 0; round < Number(rounds); round++) {
    for (const [kind, config] of Object.entries({ plain: {}, signed: { security: { keys: [{ id: "k1", file }] } } })) {
      const { steady, total, memory } = await measure(config);
      runs[kind].push({ steady, total });
      const figures = `${steady.toFixed(0)} ms of CPU a minute, ${total.toFixed(0)} ms with the start`;
      console.log(`  ${kind.padEnd(6)} ${figures}, ${memory.toFixed(1)} MB private`);
    }
  }
  const ratio = (key) => (median(runs.signed, key) / median(runs.plain, key)).toFixed(2);
  console.log(
    `Signed over plain, by medians: ${ratio("steady")}, and ${ratio("total")} with the start (target: ${TARGET})`,
  );
} finally {
  rmSync(directory, { recursive: true });
}
