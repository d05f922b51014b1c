// manetd, babeld and, if MANETLAB_OLSRD2 names one, olsrd2 on the same dual-stack grid. docs/performance.md has the method.
import "../support/machine.js";
import { Command, InvalidArgumentError, Option } from "commander";
import { parse } from "yaml";
import { startLab } from "#orchestrator/api/index.js";
import { changesOf } from "../support/changes.js";
import { formatComparison } from "../support/bench/grid-table.js";
import { launchTrial, linksToCut, repairTrial, windowTrial } from "../support/bench/grid-trials.js";
import { SETTLE_SECONDS, SPREAD } from "../support/bench/grid-trials.js";
import { daemonsHere, watchLoad } from "../support/bench/measures.js";
import { ownCpuSeconds } from "../support/processor-time.js";

const PARTS = ["launch", "settled", "loss"];

/** olsrd2's defaults. It has no back-off. */
const EQUAL_TIMERS = {
  nhdp: { helloInterval: "2s", helloHoldTime: "20s" },
  olsrv2: { tcInterval: "5s", tcMaxInterval: "5s", tcHoldTime: "300s" },
};

const DAEMONS = {
  manetd: { router: "manetd" },
  equal: { router: "manetd", config: EQUAL_TIMERS },
  olsrd2: { router: "olsrd2" },
  babeld: { router: "babeld" },
};

const atLeast = (least) => (text) => {
  if (!/^\d+$/.test(text) || Number(text) < least) throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  return Number(text);
};

const options = new Command("grid")
  .addOption(new Option("--parts <names...>", "what to measure").choices(PARTS).default(PARTS))
  .addOption(new Option("--daemons <names...>", '"equal" is manetd on olsrd2\'s timers').choices(Object.keys(DAEMONS)))
  .option("--side <nodes>", "of the grid", atLeast(3), 7)
  .option("--runs <count>", "launches of each daemon", atLeast(1), 3)
  .option("--cuts <count>", "after the settled window; fewer than the side", atLeast(0), 5)
  .option("--losses <percents...>", "of frames, each way on every link", ["10", "30"])
  .option("--settle <seconds>", "from the launch to the window", atLeast(0), SETTLE_SECONDS)
  .option("--window <seconds>", "over which rates are taken", atLeast(1), 60)
  .option("--config <yaml>", "settings for manetd, in place of its defaults", (text) => parse(text))
  .addOption(new Option("--runtime <name>", "sim runs only manetd").choices(["netns", "sim"]).default("netns"))
  .parse()
  .opts();

const { side, runtime } = options;
DAEMONS.manetd.config = options.config;
const daemons = options.daemons ?? daemonsHere(runtime).toSpliced(1, 0, "equal");
const reference = daemons.includes("olsrd2") ? "olsrd2" : "babeld";

async function inLab(daemon, { link, ...more }, trial) {
  const scenario = { name: daemon, defaults: { ...DAEMONS[daemon], link }, generate: { grid: side }, ...more };
  let cpuBefore;
  const onProgress = ({ kind, lab }) => {
    if (kind !== "built") return;
    changesOf(lab);
    cpuBefore = ownCpuSeconds();
  };
  const lab = await startLab(scenario, { runtime, onProgress });
  try {
    return await trial(lab, cpuBefore);
  } finally {
    await lab.close();
  }
}

async function report(title, measure) {
  const [load, began] = [watchLoad(), performance.now()];
  console.log(`\n${title}`);
  process.stdout.write(formatComparison(await measure(), reference));
  const seconds = (performance.now() - began) / 1000;
  console.log(`(${seconds.toFixed(0)} s, with the machine ${(100 * load()).toFixed(0)}% busy)`);
}

/** One lab at a time, since a launch takes all the processors. Daemons alternate, so that drift hits all. */
async function launches() {
  const results = new Map(daemons.map((daemon) => [daemon, []]));
  for (let seed = 1; seed <= options.runs; seed++)
    for (const daemon of daemons) results.get(daemon).push(await inLab(daemon, { seed }, launchTrial));
  return results;
}

async function sideBySide(chosen, link, trial) {
  const run = async (daemon) => [daemon, [await inLab(daemon, { spread: SPREAD, link }, trial)]];
  return new Map(await Promise.all(chosen.map(run)));
}

async function settleAndCut(lab) {
  const settled = await windowTrial(lab, options);
  return { ...settled, repair: await repairTrial(lab, linksToCut(side).slice(0, Math.min(options.cuts, side - 1))) };
}

console.log(`A ${side}x${side} dual-stack grid in ${runtime}. Rates and memory are for one router.`);
if (daemons.includes("equal")) console.log('"equal" is manetd on the timers of olsrd2, with no TC back-off.');
const window = `starts spread over ${SPREAD}, ${options.settle} to ${options.settle + options.window} s after the first`;
if (options.parts.includes("launch")) await report(`Started together: medians of ${options.runs}`, launches);
if (options.parts.includes("settled"))
  await report(`No loss: ${window}; then the cuts`, () => sideBySide(daemons, {}, settleAndCut));
for (const loss of options.parts.includes("loss") ? options.losses : []) {
  // Two lossy networks of manetd would leave each other too little of two cores.
  const chosen = options.daemons ?? daemons.filter((daemon) => daemon !== "equal");
  await report(`${loss}% loss: ${window}`, () =>
    sideBySide(chosen, { loss: `${loss}%` }, (lab) => windowTrial(lab, options)),
  );
}
