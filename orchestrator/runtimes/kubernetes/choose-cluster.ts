// Checks that a plan can run on a cluster, and settles what it asks of one.
import { LabDirectory } from "../../machine/lab-directory.js";
import { plural } from "../../model/wording.js";
import { checkRouter, type Machine } from "../../routers/driver.js";
import { everyRouter, type Plan } from "../../scenario/plan.js";
import { needsTun } from "../choose-kernel.js";
import type { Runtime, RuntimeOptions } from "../common/testbed.js";
import { agentImage } from "./agent-image.js";
import { AgentJob } from "./agent-job.js";
import { Cluster } from "./cluster.js";
import { ClusterTestbed } from "./cluster-testbed.js";
import { companionOf } from "./companions.js";
import type { JobPlan } from "./job-manifest.js";
import { divisibleParts } from "./placement.js";
import { surroundingsOf } from "./surroundings.js";

/** What two cores carry with some room. */
const NODES_PER_MACHINE = 200;

/** For the scheduler: what an agent and a settled manetd use. That keeps something of every other router. */
const AGENT = { cores: 0.1, memoryBytes: 200e6 };
const NODE = { cores: 0.003, memoryBytes: 12.4e6, bytesPerRouter: 32e3 };

export function chooseCluster(plan: Plan, options: RuntimeOptions, captureTo: string | undefined): Runtime {
  const programs = new Set<string>();
  const machine: Machine = {
    name: "kubernetes",
    requireOnNodes: (program) => void programs.add(program),
  };
  for (const [node, router] of plan.routers) checkRouter(node, router, machine);
  // A lab that cannot fill them takes fewer, so that one flag suits a whole suite.
  const pods = Math.min(divisibleParts(plan), options.machines ?? Math.ceil(plan.nodes.size / NODES_PER_MACHINE));
  const images = [...new Set(everyRouter(plan).flatMap(({ image }) => image ?? []))];
  const share = plan.nodes.size / pods;
  const jobPlan: JobPlan = {
    image: agentImage(options.image),
    pods,
    apart: true,
    privileged: true,
    cores: AGENT.cores + share * NODE.cores,
    memoryBytes: AGENT.memoryBytes + share * (NODE.memoryBytes + plan.nodes.size * NODE.bytesPerRouter),
    ...(images.length > 0 && { companions: { containers: images.map(companionOf), preparedBy: "waiter" } }),
  };
  const cluster = new Cluster();
  const fewer =
    pods < (options.machines ?? 0)
      ? `, since ${pods === plan.nodes.size ? "it has no more nodes" : "radios that share the air stay together"}`
      : "";
  return {
    ...machine,
    reason: `${plural(pods, "machine")} of ${cluster.record.context}${fewer}`,
    async open(events, signal, made) {
      const job = new AgentJob(cluster);
      const record = { name: options.name ?? plan.name, runtime: machine.name, nodes: plan.nodes.size, ...job.record };
      const testbed = new ClusterTestbed(plan, job, new LabDirectory(record), events);
      made(testbed);
      const needs = { surroundings: surroundingsOf(plan, [...programs]), tun: needsTun(plan) };
      await testbed.build({ job: jobPlan, needs, images, captureTo }, signal);
    },
  };
}
