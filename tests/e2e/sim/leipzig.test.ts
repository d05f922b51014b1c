import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { needsCorpus } from "../../support/corpus.js";
import { leipzig } from "../../support/leipzig.js";

t.test("Freifunk Leipzig converges in the simulator", needsCorpus, async (t) => {
  const { passed, failure, metrics } = await runScenario(await leipzig(), { runtime: "sim" });
  t.equal(Object.keys(metrics.nodes).length, 210);
  t.ok(passed, "passed", { failure });
  t.ok(metrics.convergenceSeconds > 0, `converged after ${metrics.convergenceSeconds} s`);
});

t.test("its Wi-Fi part misses under 5% on default settings, with four tries for unicast", needsCorpus, async (t) => {
  const scenario = await leipzig({ linkType: ["wifi"], largestComponent: true });
  t.same(scenario.defaults, { link: { retries: 6 } });
  const steps = [{ wait: "75s" }, { expect: { availability: "95%" }, for: "150s" }];
  for (const seed of [1, 2, 3, 4]) {
    const result = await runScenario(
      { ...scenario, defaults: { link: { retries: 3 } }, steps },
      { runtime: "sim", seed },
    );
    t.ok(result.passed, result.steps.at(-1).message);
  }
});
