// Whether memory stays flat under churn: npm run bench -- memory [SIMULATED_HOURS] [REAL_MINUTES].
// Links fail, and one node keeps taking addresses that nobody has seen. No daemon restarts, which would hide a leak.
import "../support/machine.js";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { startLab } from "#orchestrator/api/index.js";
import { median } from "../support/statistics.js";

const [hours = 1, minutes = 0.5] = process.argv.slice(2).map(Number);
const SAMPLES = 12;
const ROUND_SECONDS = 30;

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

const addresses = (round) => [`10.9.${round >> 8}.${round & 255}`, `fd09::${round.toString(16)}`];

/** What the lab keeps of the past is not the routers' memory. */
function forgetRecords({ journal, everAnnounced }) {
  journal.actions.length = 0;
  everAnnounced.clear();
}

/** Prints a figure for each twelfth of the time, as it comes. `measure` gives bytes. */
async function churn(title, runtime, seconds, measure) {
  process.stdout.write(`${title}, in MB:\n `);
  const lab = await startLab({ generate: { ring: 4 }, links: ["n4 -- n5"] }, { runtime });
  lab.labState.stopRecording();
  const each = Math.min(ROUND_SECONDS, seconds / SAMPLES);
  const rounds = Math.round(seconds / each);
  const samples = [];
  try {
    for (let round = 1; round <= rounds; round++) {
      await lab.act({ address: { node: "n5", add: addresses(round), remove: round > 1 ? addresses(round - 1) : [] } });
      // A step's faults follow from its place in the scenario, so the pace is what makes the rounds differ.
      const faults = ["cut", "cut", "one-way", "freeze"];
      await lab.act({ churn: { for: `${each}s`, every: `${2000 + (round % 61) * 50}ms`, faults } });
      forgetRecords(lab.labState);
      if (round < ((samples.length + 1) * rounds) / SAMPLES) continue;
      samples.push(measure(lab));
      process.stdout.write(` ${(samples.at(-1) / 1e6).toFixed(2)}`);
    }
    await lab.act({ expect: "converged", within: "90s" });
    reportGrowth(samples);
  } finally {
    await lab.close();
  }
}

function reportGrowth(samples) {
  const [earlier, last] = [samples.slice(SAMPLES / 3, -SAMPLES / 3), samples.slice(-SAMPLES / 3)];
  const growth = median(last) / median(earlier) - 1;
  console.log(`\n  from the middle third to the last: ${growth < 0 ? "" : "+"}${(100 * growth).toFixed(1)}%`);
}

const nodesOf = (lab) => [...lab.plan.nodes.keys()].map((name) => lab.labState.testbed.node(name));

if (hours > 0) {
  await churn(`Live heap of the simulator with 5 routers, over ${hours} h`, "sim", hours * 3600, (lab) => {
    for (const node of nodesOf(lab)) node.lines.length = 0;
    collectGarbage();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  });
}
if (minutes > 0) {
  const largest = (lab) => Math.max(...nodesOf(lab).map((node) => node.usage().privateBytes));
  await churn(`Private memory of the largest of 5 daemons, over ${minutes} min`, "netns", minutes * 60, largest);
}
