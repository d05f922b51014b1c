// What a fabric counts and carries of the frames that a node sends. Every back end must pass the same suite.
import { readFileSync } from "node:fs";
import { libc } from "#daemon/linux/libc.js";
import { openPacketSocket } from "#daemon/linux/packets/packet-socket.js";
import { ethernetFrame } from "#orchestrator/runtimes/common/ethernet.js";
import { PROBE_SIGNATURE } from "#orchestrator/medium/probe-signature.js";
import { capturePath } from "../../support/lab-captures.js";
import { labFor, scratch } from "../../support/labs.js";
import { LinkProbe } from "../../support/link-probe.js";
import { echo, SAMPLE_PACKETS, signed } from "../../support/sample-packets.js";

const TYPE_NAMES = { 0x0800: "ipv4", 0x86dd: "ipv6", 0x0806: "arp" };
const NOBODY = "02:00:00:ff:ff:ff";

const labelsIn = (text) => text.match(/<a probe>|<another>/g);

function readAll(socket) {
  const frame = Buffer.alloc(2000);
  const length = libc.recvfrom(socket, frame, frame.length, 0, null, null);
  return length < 0 ? "" : frame.toString("latin1", 0, length) + readAll(socket);
}

/** Without IPv6 or a daemon, `a` sends only the frames that the test gives it. */
async function silentPair(t, backend, options) {
  const scenario = { backend, families: ["ipv4"], defaults: { router: "none" }, links: ["a -- b"] };
  const lab = await labFor(t, "netns", scenario, options);
  const link = new LinkProbe(lab);
  t.teardown(() => link.close());
  return {
    lab,
    link,
    macs: ["a", "b"].map((node) => lab.plan.nodes.get(node).interfaces[0].mac),
    transmit: (frame) => link.stream("a", "b", { type: TYPE_NAMES[frame.readUInt16BE(12)] }).transmit(frame),
    counted: async () => (await lab.labState.testbed.controlTraffic()).get("a"),
  };
}

/** Adds the suite to a test file. `options` are those of `t.test`. */
export function testCounting(root, backend, options) {
  root.test("a probe is neither carried, counted nor captured", options, async (t) => {
    const out = scratch(t);
    const { lab, link, macs, transmit, counted } = await silentPair(t, backend, { pcap: true, out });
    const listener = lab.labState.testbed.node("b").network.namespace.enter(() => openPacketSocket(0));
    t.teardown(() => libc.close(listener));
    for (const family of ["ipv4", "ipv6"]) {
      for (const kind of ["request", "reply"]) {
        transmit(ethernetFrame(...macs, echo(family, kind, signed(PROBE_SIGNATURE, "<a probe>"))));
        transmit(ethernetFrame(...macs, echo(family, kind, signed(PROBE_SIGNATURE + 1, "<another>"))));
      }
    }
    await link.flush("a", "b", { type: "arp" });
    const others = Array(4).fill("<another>");
    t.equal((await counted()).packets, others.length);
    t.same(labelsIn(readAll(listener)), others, "what b heard");
    await lab.labState.testbed.finishCapture();
    for (const node of ["a", "b"])
      t.same(labelsIn(readFileSync(capturePath(out, node), "latin1")), others, `the capture of ${node}`);
  });

  root.test("each frame is counted once, by its kind, and the counts outlast the interface", options, async (t) => {
    const { lab, link, macs, transmit, counted } = await silentPair(t, backend);
    const wanted = { packets: 0, bytes: 0, neighborDiscovery: { packets: 0, bytes: 0 } };
    const expectFrame = (kind, length) => {
      const count = { control: wanted, neighborDiscovery: wanted.neighborDiscovery }[kind];
      if (count) Object.assign(count, { packets: count.packets + 1, bytes: count.bytes + length });
    };
    const frameOf = (packet) => ethernetFrame(macs[0], NOBODY, packet);
    const ofType = (type, length) => {
      const frame = frameOf(Buffer.alloc(length));
      frame.writeUInt16BE(type, 12);
      return frame;
    };
    for (const [kind, name, frame] of [
      ...SAMPLE_PACKETS.map(([kind, name, packet]) => [kind, name, frameOf(packet)]),
      ["neighborDiscovery", "ARP", ofType(0x0806, 28)],
      ["control", "batman-adv", ofType(0x4305, 24)],
      ["control", "IS-IS, which has a length for its type", ofType(100, 100)],
      ["control", "IPv6 that is cut short", ofType(0x86dd, 22)],
      ["control", "IPv4 that is cut short", ofType(0x0800, 2)],
    ]) {
      transmit(frame);
      expectFrame(kind, frame.length);
      // Once a later frame has arrived, this one has been counted if it ever will be.
      const marker = link.stream("a", "b", { size: 60 });
      marker.send();
      expectFrame("control", 60);
      await link.until(() => marker.countAt("b") > 0, "a frame to reach b");
      const found = await counted();
      if (!t.same(found, wanted, `${name}: ${kind}`)) Object.assign(wanted, found);
    }
    for (const change of ["remove", "create"]) await lab.act({ [change]: "a:eth0" });
    t.same(await counted(), wanted);
  });
}
