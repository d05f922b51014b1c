// How long all routes of a diamond take to be right again after a cut, with DLEP and default settings.
// node tests/bench/dlep-repair.ts [RUNTIME] [CUTS]
import "../support/machine.js";
import { startLab } from "#orchestrator/api/index.js";
import { DIAMOND, repairTimes } from "../support/dlep-labs.js";
import { quantile } from "../support/statistics.js";

const TARGET = 1;
const [runtime = "netns", cuts = "8"] = process.argv.slice(2);

const lab = await startLab(DIAMOND, { runtime });
try {
  const seconds = await repairTimes(lab, Number(cuts));
  const [median, worst] = [0.5, 1].map((share) => quantile(seconds, share));
  console.log(`${runtime}, ${cuts} cuts: median ${median.toFixed(2)} s, worst ${worst.toFixed(2)} s`);
  console.log(`the target of ${TARGET} s is ${worst < TARGET ? "met" : "missed"}`);
} finally {
  await lab.close();
}
