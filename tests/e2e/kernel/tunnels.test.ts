// The tunnels between two hubs, which need no cluster.
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { spawnIn } from "#orchestrator/machine/spawn.js";
import { namespacesOf } from "../../support/cluster-labs.js";
import { passes } from "../../support/labs.js";
import { LinkProbe } from "../../support/link-probe.js";
import { needsNamespaces } from "../../support/machine.js";
import { startOnNeighbors } from "../../support/neighbor-machines.js";

/** `a` is beside two of its neighbours, and three are on the other machine. */
const STAR = { families: ["ipv4"], defaults: { router: "none" }, links: [..."bcdef"].map((node) => `a -- ${node}`) };

async function starOn(t, addresses) {
  const lab = await startOnNeighbors(STAR, addresses);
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

for (const addresses of [
  ["192.0.2.1", "192.0.2.2"],
  ["2001:db8::1", "2001:db8::2"],
])
  t.test(
    `a frame of full size crosses once, and only if it is wanted, from ${addresses[0]}`,
    needsNamespaces,
    async (t) => {
      const { probe, far, inPodOf } = await starOn(t, addresses);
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
        const stream = probe.stream("a", to, { size: 1514 });
        stream.send(10);
        await probe.until(() => hearers.every((node) => stream.countAt(node) === 10), `frames for ${to}`);
        t.equal(await crossed(), total, `after frames for ${to}`);
      }
    },
  );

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
