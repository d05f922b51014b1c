import t from "tap";
import { listInterfaces } from "#daemon/linux/netlink/interfaces.js";
import { NetlinkSocket } from "#daemon/linux/netlink/socket.js";
import { openPackets } from "#daemon/linux/packets/linux-packets.js";
import { ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { labFor } from "../../support/labs.js";
import { needsRoot } from "../../support/machine.js";
import { testPackets } from "../../orchestrator/runtimes/sim/packets.suite.js";
import { until } from "../../support/waiting.js";

async function start(t, scenario) {
  const lab = await labFor(t, "netns", { ...scenario, defaults: { router: "none" } });
  const open = (name) => {
    const { namespace } = lab.labState.testbed.node(name).network;
    const netlink = namespace.enter(() => new NetlinkSocket());
    const packets = openPackets({
      netlink,
      config: () => ({ kernel: { protocol: 138, sysctls: false } }),
      interfaces: () => listInterfaces(netlink),
      fault: (error) => t.error(error),
    });
    const inside = ([method, work]) => [method, (...input) => namespace.enter(() => work(...input))];
    return Object.fromEntries(Object.entries(packets).map(inside));
  };
  return { lab, open };
}

testPackets(t, needsRoot, start);

/** The lab switches checksum offload off on its own interfaces, so this pair is made apart from it. */
async function overVeth(t) {
  const { lab, open } = await start(t, { nodes: ["a"] });
  const sh = (script) => lab.act({ run: { node: "a", command: ["sh", "-ec", script] } });
  await sh(`ip link add near type veth peer name far; ip link set near up; ip link set far up
    ip address add 192.0.2.1/32 dev near; ip route add 239.0.0.0/8 dev near
    ip address add 2001:db8::1/128 dev near nodad; ip route add multicast ff05::/16 dev near table local`);
  const packets = open("a");
  t.teardown(() => packets.close());
  const link = (interfaceName, family, receive) =>
    packets.openLink({ interfaceName, family, hears: "multicast" }, receive);
  return { sh, link };
}

t.test("a checksum that the sender left to its interface is filled in", needsRoot, async (t) => {
  const { sh, link } = await overVeth(t);
  for (const [family, source, destination, target] of [
    ["ipv4", "192.0.2.1", "239.1.1.1", "UDP4-SENDTO:239.1.1.1:5000,bind=192.0.2.1:5000"],
    ["ipv6", "2001:db8::1", "ff05::7", "UDP6-SENDTO:[ff05::7]:5000,bind=[2001:db8::1]:5000"],
  ]) {
    let heard;
    link("far", family, (packet) => (heard = packet));
    await sh(`printf odd | socat -u - '${target}'`);
    const expected = udpDatagram({ source, destination, protocol: 17 }, 5000, Buffer.from("odd"));
    t.same([...(await until("the datagram comes", () => heard)).subarray(-expected.length)], [...expected], family);
  }
});

t.test("a long queue of data is read in batches, with a turn for all else between them", needsRoot, async (t) => {
  const { link } = await overVeth(t);
  const header = { source: "192.0.2.1", destination: "239.1.1.1", protocol: 17, hopLimit: 9, trafficClass: 0 };
  const batches = [];
  let turned = true;
  link("far", "ipv4", () => {
    if (turned) setImmediate(() => (turned = true));
    batches.push(turned ? 1 : batches.pop() + 1);
    turned = false;
  });
  const sender = link("near", "ipv4", () => {});
  for (let left = 200; left > 0; left--) sender.send(ipPacket(header, udpDatagram(header, 5000, Buffer.alloc(8))));
  await until("all have come", () => batches.reduce((sum, size) => sum + size, 0) === 200);
  t.equal(Math.max(...batches), 32);
});
