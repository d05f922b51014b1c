// The scenarios of tests/fixtures/daemon, each of which stands for a kind of fault.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { ROOT } from "./labs.js";

export const daemonCase = (name) => parse(readFileSync(join(ROOT, "tests/fixtures/daemon", `${name}.yaml`), "utf8"));

/** In the simulator. */
export async function passesOnSeeds(t, title, scenario, seeds) {
  for (const seed of seeds) {
    const { passed, steps } = await runScenario({ ...scenario, seed }, { runtime: "sim" });
    t.ok(passed, `${title}, seed ${seed}`, { message: steps.at(-1)?.message });
  }
}
