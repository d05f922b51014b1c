// What a fabric counts and carries of the frames that a node sends. Every back end must pass the same suite.
import { readFileSync } from "node:fs";
import { libc } from "#daemon/linux/libc.js";
import { openPacketSocket } from "#daemon/linux/packets/packet-socket.js";
import { echoMessage, ICMP_PROTOCOL, ipPacket } from "#daemon/wire/ip-packet.js";
import { ethernetFrame } from "#orchestrator/capture/ethernet.js";
import { PROBE_SIGNATURE } from "#orchestrator/medium/probe-signature.js";
import { capturePath } from "./lab-captures.js";
import { labFor, scratch } from "./labs.js";
import { LinkProbe } from "./link-probe.js";

const ENDS = {
  ipv4: { source: "192.0.2.1", destination: "192.0.2.2", hopLimit: 1, trafficClass: 0 },
  ipv6: { source: "2001:db8::1", destination: "2001:db8::2", hopLimit: 1, trafficClass: 0 },
};

function echo(family, kind, word, text) {
  const data = Buffer.from(`....${text}`);
  data.writeUInt32BE(word);
  const message = echoMessage(ENDS[family], { kind, identifier: 1, sequence: 1 }, data);
  return ipPacket({ ...ENDS[family], protocol: ICMP_PROTOCOL[family] }, message);
}

const labelsIn = (text) => text.match(/<a probe>|<another>/g);

function readAll(socket) {
  const frame = Buffer.alloc(2000);
  const length = libc.recvfrom(socket, frame, frame.length, 0, null, null);
  return length < 0 ? "" : frame.toString("latin1", 0, length) + readAll(socket);
}

/** Adds the suite to a test file. `options` are those of `t.test`. */
export function testCounting(root, backend, options) {
  root.test("a probe is neither carried, counted nor captured", options, async (t) => {
    const out = scratch(t);
    const scenario = { backend, defaults: { router: "none" }, links: ["a -- b"] };
    const lab = await labFor(t, "netns", scenario, { pcap: true, out });
    const link = new LinkProbe(lab);
    t.teardown(() => link.close());
    const [from, to] = ["a", "b"].map((node) => lab.plan.nodes.get(node).interfaces[0].mac);
    const listener = lab.stage.testbed.node("b").network.namespace.enter(() => openPacketSocket(0));
    t.teardown(() => libc.close(listener));
    for (const family of ["ipv4", "ipv6"]) {
      const { transmit } = link.stream("a", "b", { type: family });
      for (const kind of ["request", "reply"]) {
        transmit(ethernetFrame(from, to, echo(family, kind, PROBE_SIGNATURE, "<a probe>")));
        transmit(ethernetFrame(from, to, echo(family, kind, PROBE_SIGNATURE + 1, "<another>")));
      }
    }
    await link.flush("a", "b");
    const others = Array(4).fill("<another>");
    t.same(labelsIn(readAll(listener)), others, "what b heard");
    await lab.stage.testbed.finishCapture();
    for (const node of ["a", "b"]) {
      t.same(labelsIn(readFileSync(capturePath(out, node), "latin1")), others, `the capture of ${node}`);
    }
  });
}
