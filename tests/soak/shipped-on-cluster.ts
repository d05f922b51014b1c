// npm run test:cluster -- tests/soak/shipped-on-cluster.ts: every shipped scenario that passes in namespaces passes
// over three machines. It takes most of an hour. With MANETLAB_OLSRD2, the interop scenarios are among them.
import t from "tap";
import { everyRouter } from "#orchestrator/scenario/plan.js";
import { CLUSTER_FLAGS } from "../support/cluster-labs.js";
import { needsCluster } from "../support/cluster.js";
import { manetlab } from "../support/labs.js";
import { shippedScenarios } from "../support/shipped.js";

t.setTimeout(0);
t.jobs = 2;

for (const { name, path, plan } of await shippedScenarios()) {
  const lacksOlsrd2 = everyRouter(plan).some(({ kind }) => kind === "olsrd2") && !process.env.MANETLAB_OLSRD2;
  t.test(name, { skip: needsCluster.skip || (lacksOlsrd2 && "needs MANETLAB_OLSRD2") }, async (t) => {
    const { exitCode, all } = await manetlab(["run", path, ...CLUSTER_FLAGS], { all: true });
    t.equal(exitCode, 0, "passed", { all });
  });
}
