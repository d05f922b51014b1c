// Runs in the simulator that leave a report.
import { join } from "node:path";
import { runScenario } from "#orchestrator/api/index.js";
import { scratch } from "./labs.js";

export async function reported(t, scenario, options = {}) {
  const out = scratch(t);
  return { result: await runScenario(scenario, { runtime: "sim", out, ...options }), file: join(out, "report.html") };
}
