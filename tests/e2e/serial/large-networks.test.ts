import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { ROOT } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

for (const [name, runtime, nodes, needs] of [
  ["scale/grid-6x6.yaml", "docker", 36, needsDocker],
  ["scale/grid-7x7.yaml", "netns", 49, needsNamespaces],
  ["mobility/thirty-moving-nodes.yaml", "netns", 30, needsNamespaces],
]) {
  t.test(`${name} passes on the ${runtime} runtime`, needs, async (t) => {
    const { passed, failure, warnings, metrics } = await runScenario(join(ROOT, "topologies", name), { runtime });
    t.ok(passed, "passed", { failure, warnings });
    const measured = Object.values(metrics.nodes).filter(
      (node) => node.controlBytes > 0 && node.cpuSeconds > 0 && node.privateBytes > 0,
    );
    t.equal(measured.length, nodes, "every node's traffic, CPU and memory were measured");
  });
}
