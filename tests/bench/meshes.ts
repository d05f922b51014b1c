// manetd, babeld and, if MANETLAB_OLSRD2 names one, olsrd2 on lossy and moving networks. docs/performance.md has the method.
import "../support/machine.js";
import { Command, Option } from "commander";
import { parse } from "yaml";
import { startLab } from "#orchestrator/api/index.js";
import { formatComparison } from "../support/bench/grid-table.js";
import { sleepUntil } from "../support/bench/grid-trials.js";
import { daemonsHere, ratesBetween, readRouters, watchLoad } from "../support/bench/measures.js";
import { MESHES, missedIn } from "../support/meshes.js";

const options = new Command("meshes")
  .addOption(
    new Option("--meshes <names...>", "the towns need MANETLAB_CORPUS")
      .choices(Object.keys(MESHES))
      .default(["chain", "leipzig", "berlin", "moving", "jumping"]),
  )
  .addOption(new Option("--daemons <names...>").choices(["manetd", "olsrd2", "babeld"]))
  .option("--seeds <numbers...>", "each picks a part of a town, or the movement", ["101"])
  .option("--config <yaml>", "settings for manetd, in place of its defaults", (text) => parse(text))
  .addOption(new Option("--runtime <name>", "sim runs only manetd").choices(["netns", "sim"]).default("netns"))
  .parse()
  .opts();

const { runtime } = options;
const daemons = options.daemons ?? daemonsHere(runtime);

async function trial(mesh, seed, router) {
  const { scenario, settle, window } = mesh;
  const defaults = { ...scenario.defaults, router, config: router === "manetd" ? options.config : undefined };
  const lab = await startLab({ ...scenario, name: router, seed, defaults }, { runtime });
  try {
    await sleepUntil(lab, settle);
    const before = await readRouters(lab);
    const missed = await missedIn(lab, mesh);
    await sleepUntil(lab, settle + window);
    return { missed, ...ratesBetween(before, await readRouters(lab)) };
  } finally {
    await lab.close();
  }
}

for (const name of options.meshes) {
  const load = watchLoad();
  const results = new Map(daemons.map((daemon) => [daemon, []]));
  for (const seed of options.seeds.map(Number)) {
    const mesh = await MESHES[name](seed);
    await Promise.all(daemons.map(async (daemon) => results.get(daemon).push(await trial(mesh, seed, daemon))));
  }
  console.log(`\n${name}, dual stack, in ${runtime}; seeds ${options.seeds.join(" ")}. Rates are for one router.`);
  process.stdout.write(formatComparison(results, "olsrd2"));
  console.log(`(with the machine ${(100 * load()).toFixed(0)}% busy)`);
}
