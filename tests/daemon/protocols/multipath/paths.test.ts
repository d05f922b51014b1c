import fc from "fast-check";
import t from "tap";
import { DataPath, keyRouters, Scheduler } from "#daemon/protocols/multipath/data-path.js";
import { multipathDijkstra, penalty } from "#daemon/protocols/multipath/routing-set.js";
import { ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import {
  rplHeader,
  stretchesOf,
  strictRouteOverhead,
  withLooseRoute,
  withStrictRoute,
} from "#daemon/wire/source-route.js";
import { followSourceRoute, hasSourceRoute } from "#orchestrator/runtimes/sim/sim-source-routes.js";

const TWO = { paths: 2, pathPenalty: 4, adjacentPenalty: 2 };
const FIGURE_2 = { SA: 1, AD: 2, AB: 2, AC: 1, SB: 1, BC: 3, CD: 2 };

function graphOf(links) {
  const graph = new Map();
  for (const [[a, b], metric] of Object.entries(links))
    for (const [from, to] of [a + b, b + a]) graph.set(from, (graph.get(from) ?? new Map()).set(to, metric));
  return graph;
}

const pathsIn = (links, settings = TWO) =>
  multipathDijkstra(graphOf(links), "S", "D", settings).map(({ routers, metric }) => `${routers.join("")} ${metric}`);

const raised = (links, path) =>
  Object.fromEntries(Object.entries(links).map(([link, metric]) => [link, metric * penalty([...path], ...link, TWO)]));

function datagram(source, destination, port = 9) {
  const header = { source, destination, protocol: 17, hopLimit: 64, trafficClass: 0x88 };
  return readIpPacket(ipPacket(header, udpDatagram(header, port, Uint8Array.of(1, 2, 3))));
}

t.test("the worked examples of RFC 8218 come out as printed", async (t) => {
  t.same(raised({ SA: 1, AD: 1, AB: 1, BD: 1 }, "SAD"), { SA: 4, AD: 4, AB: 2, BD: 1 }, "figure 1");
  t.same(pathsIn(FIGURE_2), ["SAD 3", "SBCD 6"], "figure 2");
  t.same(raised(FIGURE_2, "SAD"), { SA: 4, AD: 8, AB: 4, AC: 2, SB: 1, BC: 3, CD: 2 }, "figure 3");
  t.same(pathsIn({ SD: 20, SB: 1, BD: 1, BC: 1, CD: 1 }), ["SBD 2", "SBCD 3"], "figure 4");
});

t.test("a path that is found again counts once", async (t) => {
  t.same(pathsIn({ SA: 1, AD: 1 }), ["SAD 2"]);
  t.same(pathsIn(FIGURE_2, { paths: 3, pathPenalty: 1, adjacentPenalty: 1 }), ["SAD 3"]);
  t.same(pathsIn({ SA: 1, BD: 1 }), []);
});

t.test("key routers are spread evenly", async (t) => {
  t.same(keyRouters([..."abcde"], 1), ["c"]);
  t.same(keyRouters([..."abcde"], 2), ["b", "d"]);
  t.same(keyRouters([..."abc"], 9), [..."abc"]);
});

t.test("flows share the paths, keep to them, and move to the nearest when theirs breaks", async (t) => {
  const paths = [10, 20, 22].map((metric) => ({ key: `${metric}`, metric }));
  const scheduler = new Scheduler({ now: () => 0 }, { allows: (size) => size <= 3 });
  const pathOf = (port, among = paths) =>
    scheduler.flowOf(datagram("10.0.0.1", "10.0.0.9", port), "d", among).path.metric;
  t.same(
    [1, 2, 3, 3, 1, 2].map((port) => pathOf(port)),
    [10, 20, 22, 22, 10, 20],
  );
  t.equal(pathOf(2, [paths[0], paths[2]]), 22);
  t.equal(pathOf(2), 22, "and stay there");
  t.same(
    [4, 3].map((port) => pathOf(port)),
    [10, 20],
    "a full table forgets the flow that was idle longest",
  );
});

t.test("the headers are laid out as RFC 791 and RFC 6554 say", async (t) => {
  const loose = withLooseRoute(datagram("10.0.0.1", "10.0.0.9"), ["10.0.0.2", "10.0.0.3"]);
  t.equal(Buffer.from(loose).toString("hex", 16, 32), "0a00000201830b040a0000030a000009");
  t.match(readIpPacket(loose), { payloadAt: 32 });
  const strict = rplHeader("fd00::2", ["fd00::3", "fd00::109"]);
  t.equal(Buffer.from(strict).toString("hex"), "00010302fe5000000301090000000000");
});

t.test("whatever the prefixes, a packet visits its route, arrives whole, and no header changes length", async (t) => {
  const prefix = fc.constantFrom("fd00::", "fd00::1:", "fd00:0:0:1::", "2001:db8::");
  const route = fc.array(prefix, { minLength: 2, maxLength: 12 }).map((all) => all.map((one, at) => one + (at + 2)));
  let cut = 0;
  const property = fc.property(route, fc.boolean(), (hops, inline) => {
    const sent = datagram("fd00::1", hops.at(-1));
    const stretches = stretchesOf(hops);
    cut += stretches.length > 1;
    let packet = readIpPacket(withStrictRoute(sent, stretches, "fd00::1", inline));
    if (packet.bytes.length !== sent.bytes.length + strictRouteOverhead(stretches, inline)) return false;
    const visited = new Set([packet.destination]);
    for (let next; (next = hasSourceRoute(packet) && followSourceRoute(packet)); packet = next) {
      if (packet.bytes[43] > 0 && next.bytes.length !== packet.bytes.length) return false;
      visited.add(next.destination);
    }
    const whole = Buffer.compare(packet.bytes.subarray(packet.payloadAt), sent.bytes.subarray(sent.payloadAt)) === 0;
    return whole && [...visited].join() === hops.join();
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
  t.ok(cut > 20, "many routes needed several headers");
});

t.test("TCP is told to make room before its segment leaves, and so before that is acknowledged", async (t) => {
  const done = [];
  const context = { clock: { now: () => 0 }, count() {}, facility: () => ({ send: () => void done.push("segment") }) };
  const tunnel = { mtu: 1500, deliver: () => done.push("error") };
  const routing = {
    finder: { targetOf: () => ({ route: { destination: "10.0.0.4" } }), pathsTo: () => [{ key: "b", metric: 2 }] },
    route: () => ({ overhead: 12 }),
  };
  const header = { source: "10.0.0.1", destination: "10.0.0.4", protocol: 6, hopLimit: 64, trafficClass: 0 };
  const segment = { ...readIpPacket(ipPacket(header, new Uint8Array(1480))), dontFragment: true };
  new DataPath(context, {}, tunnel, { allows: () => true }, () => {}).carry(segment, routing);
  t.same(done, ["error", "segment"]);
});
