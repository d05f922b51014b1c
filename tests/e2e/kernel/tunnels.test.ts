// The tunnels between two hubs, which need no cluster.
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { otherProcesses, readProc } from "#orchestrator/machine/processes.js";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { isAgent, namespacesOf } from "../../support/cluster-labs.js";
import { passes } from "../../support/labs.js";
import { LinkProbe } from "../../support/link-probe.js";
import { needsNamespaces } from "../../support/machine.js";
import { startOnNeighbors } from "../../support/neighbor-machines.js";
import { plantedChain } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

/** `a` is beside two of its neighbours, and three are on the other machine. */
const STAR = { families: ["ipv4"], defaults: { router: "none" }, links: [..."bcdef"].map((node) => `a -- ${node}`) };

async function starOn(t, addresses, mtu = 1500) {
  const lab = await startOnNeighbors({ ...STAR, defaults: { ...STAR.defaults, mtu } }, addresses);
  const namespaces = await namespacesOf(lab);
  const probe = new LinkProbe(lab, undefined, namespaces);
  t.teardown(() => {
    probe.close();
    for (const namespace of namespaces.values()) namespace.close();
    return lab.close();
  });
  const { testbed } = lab.labState;
  const far = [..."bcdef"].filter((node) => testbed.machineOf(node) !== testbed.machineOf("a"));
  const inPodOf = async (node, command, input) => {
    const { failed, stdout, stderr } = await spawnIn(testbed.node(node).holder.link.pod.namespace, command, { input });
    if (failed) throw new Error(stderr);
    return stdout;
  };
  return { lab, probe, far, inPodOf, podOf: (node) => testbed.node(node).holder.link.pod };
}

const IPV6 = ["2001:db8::1", "2001:db8::2"];

t.test("a network that cannot carry a full frame is refused, with the remedy", needsNamespaces, async (t) => {
  await t.rejects(startOnNeighbors(STAR, IPV6), { exitCode: 3, message: /do not cross the tunnel.*"mtu" 70 below/ });
});

for (const [how, addresses, mtu] of [
  ["in fragments of IPv4", undefined, 1500],
  ["in IPv6", IPV6, 1380],
])
  t.test(`a frame of full size crosses once, and only if it is wanted, ${how}`, needsNamespaces, async (t) => {
    const { probe, far, inPodOf } = await starOn(t, addresses, mtu);
    t.equal(far.length, 3);
    // The group policy extension has the sender's port, and 0 for the lab's own test frames.
    const rules =
      "table inet test { chain out { type filter hook output priority 0; udp dport 14789 @th,80,16 != 0 counter; }; }";
    await inPodOf("a", ["nft", "--file", "-"], rules);
    const crossed = async () =>
      Number(/packets (\d+)/.exec(await inPodOf("a", ["nft", "list", "table", "inet", "test"]))[1]);
    const near = [..."bcdef"].find((node) => !far.includes(node));
    for (const [to, hearers, total] of [
      ["broadcast", [..."bcdef"], 10],
      [near, [near], 10],
      [far[0], [far[0]], 20],
    ]) {
      const stream = probe.stream("a", to, { size: mtu + 14 });
      stream.send(10);
      await probe.until(() => hearers.every((node) => stream.countAt(node) === 10), `frames for ${to}`);
      t.equal(await crossed(), total, `after frames for ${to}`);
    }
  });

t.test(
  "a tunnel takes nothing from another address, though it has the right identifier",
  needsNamespaces,
  async (t) => {
    const { lab, probe, far, inPodOf, podOf } = await starOn(t);
    const [own, other] = [podOf("a").address, podOf(far[0]).address];
    const sendsFrom = async (source) => {
      await inPodOf("a", ["ip", "route", "replace", other, "dev", "eth0", "src", source]);
      const stream = probe.stream("a", far[0]);
      stream.send(10);
      await sleep(10);
      return stream;
    };
    await inPodOf("a", ["ip", "address", "add", "192.0.2.3/24", "dev", "eth0"]);
    lab.labState.carryOn(() => undefined);
    const [strange, known] = [await sendsFrom("192.0.2.3"), await sendsFrom(own)];
    await probe.flush("a", far[0]);
    t.same([strange.countAt(far[0]), known.countAt(far[0])], [0, 10]);
    await passes(t, lab, { cut: `a -- ${far[0]}` });
  },
);

const dropping = (verb) =>
  `${verb} table inet test${verb === "add" ? " { chain out { type filter hook output priority 0; drop; }; }" : ""}\n`;

t.test("a step that fails while a tunnel is down, or soon after, has no verdict", needsNamespaces, async (t) => {
  const { lab, probe, far, inPodOf } = await starOn(t);
  const troubles = [];
  lab.labState.carryOn((message) => troubles.push(message));
  const failing = { run: { node: "a", command: ["false"] } };
  t.has(await lab.step(failing), { passed: false, inconclusive: undefined });
  for (const outages of [1, 2]) {
    await inPodOf("a", ["nft", "--file", "-"], dropping("add"));
    t.match(await lab.step(failing), { inconclusive: true, message: /^frames of full size have ceased to cross/ });
    await until("the watch has seen it", () => troubles.length === outages);
    await inPodOf("a", ["nft", "--file", "-"], dropping("delete"));
    await probe.flush("a", far[0]);
    t.match(await lab.step(failing), { inconclusive: true, message: /^the tunnel .* lost \d+ of \d+ test frames/ });
    await lab.wait("1s");
  }
});

t.test(
  "an outage that a stalled agent has yet to tell of does not pass for availability",
  needsNamespaces,
  async (t) => {
    const lab = await startOnNeighbors(plantedChain(2));
    t.teardown(() => lab.close());
    const namespaces = await namespacesOf(lab);
    t.teardown(() => namespaces.forEach((namespace) => namespace.close()));
    const { identity } = lab.labState.testbed.node("a").holder.link.pod.namespace;
    const agent = otherProcesses().find((pid) => isAgent(pid) && readProc(pid, "ns/net") === identity);
    const judged = lab.expect({ availability: "100%" }, { for: "1s" });
    // The window opens after one round.
    await lab.labState.catchUp();
    process.kill(agent, "SIGSTOP");
    for (const verb of ["add", "delete"]) {
      await spawnIn(namespaces.get("a"), ["ip", "route", verb, "blackhole", "10.0.0.2", "metric", "1"], {});
      await sleep(1000);
    }
    process.kill(agent, "SIGCONT");
    t.has(await judged, { passed: false, inconclusive: true });
  },
);

t.test("radios on two machines cannot be joined later, and the attempt changes nothing", needsNamespaces, async (t) => {
  const scenario = { wifi: { standard: "802.11a" }, defaults: { router: "none" }, links: ["a -- b", "c -- d"] };
  const lab = await startOnNeighbors(scenario);
  t.teardown(() => lab.close());
  await t.rejects(lab.step({ connect: "b -- c" }), { exitCode: 3, message: /b:eth0 and c:eth0 are on two machines/ });
  t.equal(lab.labState.links.active().length, 4);
});
