// A lab over two "machines" for a kernel on which no cluster runs: real agents in two namespaces that a veth joins.
import { changeAddress, setLinkUp } from "#daemon/linux/netlink/interfaces.js";
import { NetlinkSocket } from "#daemon/linux/netlink/socket.js";
import { Lab } from "#orchestrator/engine/lab.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { LabDirectory } from "#orchestrator/machine/lab-directory.js";
import { Namespace } from "#orchestrator/machine/namespace.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { createVeth } from "#orchestrator/machine/veth.js";
import { labProgram } from "#orchestrator/package.js";
import { ClusterTestbed } from "#orchestrator/runtimes/kubernetes/cluster-testbed.js";
import { surroundingsOf } from "#orchestrator/runtimes/kubernetes/surroundings.js";

/** Less than a frame needs, as on most clusters. */
const MTU = 1450;
const FIRST_INDEX = 10;

/** What a testbed asks of an AgentJob. */
function neighborJob(addresses, home) {
  const pods = addresses.map((address, index) => {
    return { name: `pod-${index}`, machine: `m${index}`, address, namespace: Namespace.create() };
  });
  const ends = pods.map(({ namespace }, index) => ({ name: "eth0", mtu: MTU, index: FIRST_INDEX + index, namespace }));
  for (const [index, { namespace, address }] of pods.entries()) {
    const netlink = namespace.enter(() => new NetlinkSocket());
    const prefix = `${address}/${address.includes(":") ? 64 : 24}`;
    const setUp = [changeAddress("add", FIRST_INDEX + index, prefix), setLinkUp("eth0", true)];
    netlink.perform([...(index === 0 ? [createVeth(...ends)] : []), ...setUp], "join the machines");
    netlink.close();
  }
  const start = ({ namespace }, words, options) =>
    spawnIn(namespace, [process.execPath, labProgram("agent"), ...words], { env: { MANETLAB_HOME: home }, ...options });
  const keepers = pods.map((pod) => start(pod, ["hold"]));
  const nothing = async () => undefined;
  return {
    create: nothing,
    fateOf: nothing,
    nextPods: async () => pods,
    async exec(pod, words, { stdin, stdout, stderr }) {
      const agent = start(pod, words, { buffer: false });
      stdin.pipe(agent.stdin);
      agent.stdout.pipe(stdout);
      agent.stderr.pipe(stderr);
      return { ended: agent.then(({ exitCode, signal }) => exitCode ?? signal), hangUp: () => agent.stdin.end() };
    },
    async remove() {
      await Promise.all(keepers);
      for (const { namespace } of pods) namespace.close();
    },
  };
}

export async function startOnNeighbors(scenario, addresses = ["192.0.2.1", "192.0.2.2"]) {
  const plan = await loadPlan(scenario);
  const lab = await Lab.prepare(plan, { runtime: "netns" });
  lab.chosen.open = async (events, signal, made) => {
    const directory = new LabDirectory({ name: plan.name, runtime: "kubernetes", nodes: plan.nodes.size });
    const testbed = new ClusterTestbed(plan, neighborJob(addresses, directory.path), directory, events);
    made(testbed);
    const needs = { surroundings: surroundingsOf(plan, []), tun: false };
    await testbed.build({ job: { pods: 2 }, needs, images: [] }, signal);
  };
  await lab.build().catch((error) => lab.close().then(() => Promise.reject(error)));
  return lab;
}
