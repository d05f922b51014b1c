// Small scenarios that each stand for a kind of fault in the daemon, and what a daemon says of its problems.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { ROOT } from "./labs.js";

export const daemonCase = (name) => join(ROOT, "tests/fixtures/daemon", `${name}.yaml`);

/** For a test that adds steps to a case. */
export const writtenCase = (name) => parse(readFileSync(daemonCase(name), "utf8"));

/** Each as "kind: message". */
export async function problemsOf(lab, node) {
  return (await lab.ask(node, "status")).problems.map(({ kind, message }) => `${kind}: ${message}`);
}

/** In the simulator. */
export async function passesOnSeeds(t, title, scenario, seeds) {
  for (const seed of seeds) {
    const { passed, steps } = await runScenario({ ...scenario, seed }, { runtime: "sim" });
    t.ok(passed, `${title}, seed ${seed}`, { message: steps.at(-1)?.message });
  }
}
