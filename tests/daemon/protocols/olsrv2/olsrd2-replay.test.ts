// A recording of the real olsrd2, played at its own pace to a router in the place of the one that it talked to.
import { join } from "node:path";
import t from "tap";
import { CaptureFile } from "#orchestrator/tools/decode/capture-file.js";
import { manetPayloadOf, readIp } from "#orchestrator/tools/decode/ip.js";
import { ipPacketOf } from "#orchestrator/tools/decode/link-layer.js";
import { pcapFrames } from "#orchestrator/tools/decode/pcap.js";
import { LoneRouter } from "../../../support/lone-router.js";
import { SourcedHost, sourcedRoutes } from "../../../support/sourced-host.js";

const OURS = ["10.0.0.1", "fd00::1", "fe80::ff:fe00:1"];
const via = (nextHop, ...destinations) => Object.fromEntries(destinations.map((destination) => [destination, nextHop]));

function* heard() {
  const file = new CaptureFile(join(import.meta.dirname, "../../../fixtures/olsrd2-chain.pcap"));
  let start;
  for (const frame of pcapFrames(file)) {
    const packet = ipPacketOf(frame);
    const datagram = packet && readIp(packet);
    const payload = datagram && manetPayloadOf(datagram);
    if (!payload || OURS.includes(datagram.source)) continue;
    start ??= frame.nanoseconds;
    yield {
      at: Number(frame.nanoseconds - start) / 1e6,
      source: datagram.source,
      bytes: Uint8Array.from(payload.bytes),
    };
  }
  file.close();
}

t.test("routes to a chain of three olsrd2 come, and those beyond a cut go", async (t) => {
  const us = new LoneRouter({ metric: "dat" }, new SourcedHost({ eth0: OURS }));
  const tables = [];
  for (const { at, source, bytes } of heard()) {
    us.wait(Math.max(0, at - us.now));
    us.hearPacket(source, bytes);
    tables.push(sourcedRoutes(us));
  }
  const near = {
    ...via("10.0.0.2", "10.0.0.2", "10.0.0.3", "192.0.2.0/24"),
    ...via("fe80::ff:fe00:2", "fd00::2", "fd00::3", "2001:db8:3::/48"),
  };
  const far = {
    ...via("10.0.0.2", "10.0.0.4", "0.0.0.0/0"),
    ...via("fe80::ff:fe00:2", "fd00::4", "::/0 from 2001:db8:4::/48"),
  };
  t.same(tables.toSorted((a, b) => Object.keys(a).length - Object.keys(b).length).at(-1), { ...near, ...far });
  t.same(tables.at(-1), near);
  t.same(
    ["messages.invalid", "messages.malformed", "packets.malformed"].map((name) => us.counter(name)),
    [0, 0, 0],
  );
});
