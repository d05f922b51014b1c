import { join } from "node:path";
import t from "tap";
import { shrinkScenario } from "#orchestrator/api/index.js";
import { scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";

/** Each lab takes a while to build and remove, so the search is ended at its first success. */
async function firstSuccess(scenario, options) {
  const controller = new AbortController();
  const found = [];
  const onSmaller = (shrunk) => found.push(shrunk) > 1 && controller.abort();
  await shrinkScenario(scenario, { runtime: "netns", signal: controller.signal, onSmaller, ...options }).catch(
    (error) => error === controller.signal.reason || Promise.reject(error),
  );
  return found.at(-1);
}

t.test("a scenario shrinks on real kernels", needsNamespaces, async (t) => {
  const scenario = {
    families: ["ipv4"],
    defaults: { router: "none" },
    links: ["a -- b -- c -- d"],
    steps: [
      { route: { node: "a", to: "10.0.0.4", via: "b" } },
      { route: { node: "b", to: "10.0.0.4", via: "a" } },
      { expect: "converged", within: "0s" },
    ],
  };
  const { size, result } = await firstSuccess(scenario);
  t.same(size, { nodes: 3, links: 2, steps: 3 });
  t.has(result, { runtime: "netns", steps: [{}, {}, { faults: [{ kind: "loop", destination: "d" }] }] });
});

t.test("a fault that shows only on every other run shrinks with retries", needsNamespaces, async (t) => {
  const fickle = () => {
    const command = ["sh", "-c", 'mkdir "$0" || ! rmdir "$0"', join(scratch(t), "passed-last")];
    return {
      families: ["ipv4"],
      defaults: { router: "none" },
      nodes: ["a", "b"],
      steps: [{ run: { node: "a", command } }],
    };
  };
  await t.rejects(firstSuccess(fickle(), { retries: 0 }), /nothing to shrink/);
  const { size, runs } = await firstSuccess(fickle(), { retries: 5 });
  t.equal(size.nodes, 1);
  t.ok(runs >= 4, "the whole scenario and the smaller one were each run again");
});
