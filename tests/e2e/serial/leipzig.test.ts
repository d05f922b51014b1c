import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { needsCorpus } from "../../support/corpus.js";
import { leipzig } from "../../support/leipzig.js";
import { needsNamespaces } from "../../support/machine.js";

const needs = { skip: needsCorpus.skip || needsNamespaces.skip };

t.test("the largest wifi component of Freifunk Leipzig converges on real kernels", needs, async (t) => {
  const scenario = await leipzig({ linkType: ["wifi"], largestComponent: true });
  const { passed, failure, warnings, metrics } = await runScenario(scenario, { runtime: "netns" });
  t.equal(Object.keys(metrics.nodes).length, 87);
  t.ok(passed, "passed", { failure, warnings });
  t.ok(metrics.convergenceSeconds > 0, `converged after ${metrics.convergenceSeconds} s`);
});
