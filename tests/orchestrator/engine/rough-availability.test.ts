import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";

t.test("a result says when its network was too large for availability to be followed", async (t) => {
  const warningsOf = async (grid) => {
    const steps = [{ flap: { link: "n1 -- n2", down: "1s", up: "1s", times: 2 } }, { wait: "30s" }];
    const scenario = { defaults: { router: "none" }, generate: { grid }, steps };
    return (await runScenario(scenario, { runtime: "sim" })).warnings;
  };
  t.same(await warningsOf("5x5"), []);
  t.match(await warningsOf("23x23"), [/availability and outages are rough/]);
});
