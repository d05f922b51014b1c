import { join } from "node:path";
import { findScenarios } from "#orchestrator/cli/scenario-files.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { ROOT } from "./labs.js";

/** The scenarios of `topologies/`, by their path under it. */
export function shippedScenarios() {
  const directory = join(ROOT, "topologies");
  return Promise.all(
    findScenarios([directory]).map(async ({ path }) => ({
      name: path.slice(directory.length + 1),
      path,
      plan: await loadPlan(path),
    })),
  );
}
