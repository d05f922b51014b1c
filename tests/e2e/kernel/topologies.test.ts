import t from "tap";
import { needsTun } from "#orchestrator/runtimes/choose-kernel.js";
import { manetlab } from "../../support/labs.js";
import { needsNamespaces, needsTunDevice } from "../../support/machine.js";
import { shippedScenarios } from "../../support/shipped.js";

/** Larger ones run by themselves: the kernel's neighbour table is shared by every lab. */
const MOST_NODES = 16;

t.jobs = 3;

for (const { name, path, plan } of await shippedScenarios()) {
  if (plan.nodes.size > MOST_NODES || [...plan.routers.values()].some(({ kind }) => kind === "olsrd2")) continue;
  // tap writes to a test's options, so tests that run at once cannot share them.
  t.test(`${name} passes in namespaces`, { ...(needsTun(plan) ? needsTunDevice : needsNamespaces) }, async (t) => {
    const { exitCode, all } = await manetlab(["run", path, "--runtime", "netns"], { all: true });
    t.equal(exitCode, 0, "passed", { all });
  });
}
