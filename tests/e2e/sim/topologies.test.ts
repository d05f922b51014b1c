import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { shippedScenarios } from "../../support/shipped.js";
import { ROOT } from "../../support/labs.js";

for (const { name, plan } of await shippedScenarios()) {
  if ([...plan.routers.values()].some(({ simulated }) => !simulated)) continue;
  t.test(`${name} passes in the simulator`, async (t) => {
    const { passed, failure } = await runScenario(join(ROOT, "topologies", name), { runtime: "sim" });
    t.ok(passed, "passed", { failure });
  });
}
