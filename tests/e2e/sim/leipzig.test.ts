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
