// Multi-topology and multipath OLSRv2: what they put on the wire, and what becomes of packets.
import t from "tap";
import { DEFAULT_RULES } from "#orchestrator/oracle/fib.js";
import { Source } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { ipPacket, readIpPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import * as m from "../../support/messages.js";
import { counterOf, expectThat, simulate } from "../../support/simulation.js";
import { BOTH, runFlows, untilPaths } from "../../support/steering.js";

const { A, B, C, D, HELLO, TC, US } = m;
const VOICE = { voice: { metricType: 1, dscp: "ef" } };
const DIAMOND = ["a -- b -- d", "a -- c -- d"];

const SOURCE_ROUTE = m.tlv(7, 2);
const valuesOf = (tlvs, type, extension = 0) =>
  tlvs.filter((one) => one.type === type && one.extension === extension).map(({ value }) => [...value]);
const tlvsOn = ({ addresses }, address) =>
  addresses.filter((one) => one.address === address).flatMap(({ tlvs }) => tlvs);
const withTlvs = (message, ...tlvs) => ({ ...message, tlvs: [...message.tlvs, ...tlvs] });
const linkedIn = (type, value = 1) =>
  ["linkIn", "neighborIn", "neighborOut"].map((kind) => m.metric(kind, value, type));

function lone(settings, addresses) {
  const host = new TestHost(addresses);
  const tunnel = { configure() {} };
  host.openFacility = () => ({ select() {}, acceptSourceRoutes: () => true, openTunnel: () => tunnel });
  return new LoneRouter(settings, host);
}

/** Of a neighbour with the types 0, 2 and 1, in that order. */
const typedHello = (attributes, ...willingness) =>
  m.hello(A, attributes, { tlvs: [...m.HELLO_TIMES, m.tlv(7, 0, ...willingness), m.tlv(7, 1, 0, 2, 1)] });

async function multipathLab(t, scenario, multipath = {}) {
  const config = { metric: "hop-count", multipath: { perPacket: "af41", perFlow: "af31", ...multipath } };
  const lab = await simulate(t, { defaults: { config }, ...scenario });
  await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
  return lab;
}

/** Sends flows of ten packets from a to d, which must all arrive, and gives how many packets each node took in. */
async function spread(t, lab, nodes, ...flows) {
  const counts = nodes.map(() => 0);
  const undo = nodes.map((node, index) => {
    const { taps } = lab.labState.testbed.node(node).stack;
    const tap = () => counts[index]++;
    taps.add(tap);
    return () => taps.delete(tap);
  });
  const named = flows.map((flow, index) => ({ name: `flow${index}`, from: "a", to: "d", dscp: "af41", ...flow }));
  for (const { passed, message } of await runFlows(lab, named, { delivery: "100%" }))
    t.ok(passed, "all arrive", { message });
  for (const remove of undo) remove();
  return counts;
}

t.test("HELLOs and TCs carry each type's willingness, metric, MPR bit and distance", async (t) => {
  const topologies = {
    one: { metricType: 1, willingness: 3, metric: { type: "fixed", value: 9 } },
    two: { metricType: 2, willingness: 5, networks: [{ prefix: "192.0.2.0/24", distance: 4, metric: 6 }] },
  };
  const router = lone({ topologies, networks: ["192.0.2.0/24"] });
  const beyond = [m.IS.symmetric, ...linkedIn(1)];
  const selectsUsInTwo = m.tlv(8, 0, 0b0100);
  const hear = () =>
    router.hear(
      A,
      typedHello(
        { [US]: [...m.linked(), ...linkedIn(1, 7), ...linkedIn(2, 8), selectsUsInTwo], [B]: beyond },
        0x77,
        0x04,
      ),
    );
  hear();
  router.wait(200);
  t.match(router.view("topology-neighbors"), [
    { topology: "one", outMetric: 7, inMetric: 9, willRouting: 4, routingMpr: true, routingSelector: false },
    { topology: "two", outMetric: 8, willRouting: 0, routingSelector: true },
  ]);
  const hello = router.next(HELLO);
  t.same(valuesOf(hello.tlvs, 7, 1), [[0, 1, 2]]);
  t.same(valuesOf(hello.tlvs, 7), [[0x77, 0x35]]);
  t.same(
    valuesOf(tlvsOn(hello, A), 8),
    [[0b0100]],
    "it is a routing MPR in the one topology that has a 2-hop neighbour",
  );
  hear();
  const tc = router.next(TC);
  t.same(valuesOf(tc.tlvs, 7, 1), [[0, 1, 2]]);
  t.same(valuesOf(tlvsOn(tc, "192.0.2.0/24"), 10), [[1, 1, 4]]);
  const metrics = (address) => [0, 1, 2].map((type) => valuesOf(tlvsOn(tc, address), 7, type)[0][1] + 1);
  t.same(
    [metrics(A), metrics("192.0.2.0/24")],
    [
      [1, 7, 8],
      [1, 1, 6],
    ],
  );
});

t.test("the half octet after the last willingness is ignored, though olsrd2 puts its second one there", async (t) => {
  const router = lone({ topologies: VOICE });
  const willingnessOf = (...value) => {
    const tlvs = [...m.HELLO_TIMES, m.tlv(7, 1, 0, 1), m.tlv(7, 0, ...value)];
    router.hear(A, m.hello(A, { [US]: [...m.linked(), ...linkedIn(1)] }, { tlvs }));
    return router.column("topology-neighbors", "willRouting");
  };
  t.same([willingnessOf(0x77, 0x70), willingnessOf(0x77, 0x07)], [[7], [0]]);
  t.same(valuesOf(router.next(HELLO).tlvs, 7), [[0x77, 0x70]]);
});

t.test("a TC is read by the order of its own types, and one without the type withdraws it", async (t) => {
  const router = lone({ topologies: VOICE });
  router.hear(A, typedHello({ [US]: [...m.linked(), ...linkedIn(1)] }, 0x77, 0x77));
  const network = {
    "192.0.2.0/24": [m.tlv(10, 0, 1, 2, 3), m.metric("neighborOut", 1), m.metric("neighborOut", 20, 1)],
  };
  router.hear(A, withTlvs(m.tc(A, m.complete(1), network, { sequenceNumber: 1 }), m.tlv(7, 1, 0, 2, 1)));
  t.match(router.view("topology-edges"), [{ to: "192.0.2.0/24", metric: 20, hops: 3 }]);
  router.hear(A, m.tc(A, m.complete(2), network, { sequenceNumber: 2 }));
  t.same(router.view("topology-edges"), []);
  t.equal(router.view("topology").length, 1);
});

t.test("messages that break the extensions' rules are discarded", async (t) => {
  for (const tlvs of [
    [m.tlv(7, 1, 1, 0)],
    [m.tlv(7, 1)],
    [m.tlv(7, 1, 0), m.tlv(7, 1, 0)],
    [SOURCE_ROUTE, SOURCE_ROUTE],
    [],
  ]) {
    const router = lone({ topologies: VOICE, multipath: {} });
    router.hear(B, m.hello(B, { [US]: m.linked() }));
    router.hear(A, withTlvs(m.hello(A, { [US]: m.linked() }), ...tlvs));
    router.hear(B, withTlvs(m.tc(C, m.complete(1), { [D]: m.advertised() }), ...tlvs));
    t.same([router.counter("hello.processed"), router.counter("tc.processed")], tlvs.length > 0 ? [1, 0] : [2, 1]);
  }
});

t.test("an interface without the type, and a router that is unwilling in it, are left out of a topology", async (t) => {
  const lab = await simulate(t, {
    defaults: { config: { metric: "hop-count", topologies: VOICE } },
    nodes: {
      a: { config: { topologies: { voice: { interfaces: ["eth0"] } } } },
      shy: { config: { topologies: { voice: { willingness: "never" } } } },
    },
    links: ["a:wire -- d:wire", "a -- shy -- d", "a -- b -- c -- d"],
  });
  await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
  await expectThat(t, lab, "optimal");
  t.same(await spread(t, lab, ["shy", "c"], { dscp: "ef" }), [0, 10]);
  t.same(await spread(t, lab, ["shy", "c"], { dscp: 0 }), [0, 0]);
});

t.test("an interface may have a metric of its own in a topology", async (t) => {
  const interfaces = { eth0: {}, wire: { metric: { type: "fixed", value: 50 } } };
  const lab = await simulate(t, {
    defaults: { config: { metric: "hop-count", topologies: VOICE } },
    nodes: { d: { config: { topologies: { voice: { interfaces } } } } },
    links: ["a:wire -- d:wire", "a -- b -- d"],
  });
  await expectThat(t, lab, "optimal", { within: "60s", for: "10s" });
  t.same(await spread(t, lab, ["b"], { dscp: "ef" }), [10]);
  t.same(await spread(t, lab, ["b"], { dscp: "ef", from: "d", to: "a" }), [0], "it is the cost of coming in");
});

t.test("the oracle finds a fault that only one topology has", async (t) => {
  const lab = await simulate(t, { defaults: { config: { topologies: VOICE } }, links: ["a -- b -- c"] });
  await expectThat(t, lab, "converged", { within: "60s", for: "10s" });
  const { kernel } = lab.labState.testbed.node("b");
  const [table, c] = [kernel.fib.table(7701), lab.addressOf("c")];
  const route = table.lookUp(c);
  const faults = () => [...new Set(lab.faults().map(({ kind, destination }) => `${kind} ${destination}`))].sort();
  table.put({ ...route, nextHops: [{ gateway: lab.addressOf("a"), interfaceName: "eth0" }] });
  t.same(faults(), ["loop c in the topology of DSCP 46"]);
  table.put(route);
  t.same(faults(), []);
  kernel.setRules(DEFAULT_RULES);
  t.match(faults().join(), /no-route c in the topology of DSCP 46/, "a table that no rule selects does not count");
});

t.test("packets take the paths in turn, flows keep to one each, and other traffic is left alone", async (t) => {
  const lab = await multipathLab(t, { families: BOTH, links: DIAMOND });
  for (const family of BOTH) {
    const relays = ["b", "c"];
    t.same(await spread(t, lab, relays, { family }), [5, 5]);
    t.same((await spread(t, lab, relays, { family, dscp: "af31" })).sort(), [0, 10]);
    t.same(await spread(t, lab, relays, { family, dscp: "af31" }, { family, dscp: "af31" }), [10, 10]);
    t.same((await spread(t, lab, relays, { family, dscp: 0 })).sort(), [0, 10]);
    t.same((await spread(t, lab, relays, { family, size: family === "ipv4" ? 1472 : 1452 })).sort(), [0, 10]);
  }
  t.equal(await counterOf(lab, "a", "multipath.tooBig"), 20);
  t.equal(await counterOf(lab, "b", "multipath.sent"), 0, "a relay's daemon sees none of them");
});

/** Has `a` send so many packets of AF41 to `d`, and gives them as they reach the relays b and c. */
async function relayed(lab, count, header, length = 20) {
  const seen = { b: [], c: [] };
  const tapsOf = (relay) => lab.labState.testbed.node(relay).stack.taps;
  for (const relay of ["b", "c"]) tapsOf(relay).add((_, packet) => packet.trafficClass && seen[relay].push(packet));
  const [source, destination] = ["a", "d"].map((node) => lab.addressOf(node, header.family));
  const whole = { source, destination, protocol: 17, hopLimit: 64, trafficClass: 0x88, ...header };
  for (let sent = 0; sent < count; sent++)
    lab.labState.testbed.node("a").stack.output(readIpPacket(ipPacket(whole, new Uint8Array(length))));
  await lab.wait("1s");
  return [[...seen.b], [...seen.c]];
}

const shares = (byRelay) => byRelay.map(({ length }) => length).sort();

t.test("TCP keeps to one path, though its DSCP is spread by packet", async (t) => {
  const lab = await multipathLab(t, { links: DIAMOND });
  t.same(shares(await relayed(lab, 4, { protocol: 6 })), [0, 4]);
  t.same(shares(await relayed(lab, 4, { protocol: 17 })), [2, 2]);
});

t.test("an IPv6 header goes into the router's own packet, and on a tunnel for a host or a network", async (t) => {
  const nodes = { d: { networks: ["2001:db8:2::/64"] } };
  const lab = await multipathLab(t, { families: ["ipv6"], nodes, links: DIAMOND });
  const first = async (header) => (await relayed(lab, 1, { family: "ipv6", ...header })).flat()[0];
  const own = await first({});
  t.match(own, { protocol: 17, extensions: [{ type: 43 }] });
  for (const header of [{ source: "2001:db8:1::10" }, { destination: "2001:db8:2::10" }]) {
    const outer = await first(header);
    t.match(outer, { source: own.source, protocol: 41, extensions: [{ type: 43 }] });
    const inner = readIpPacket(outer.bytes.subarray(outer.payloadAt));
    t.match(inner, { ...header, hopLimit: 63 }, "which has paid for the tunnel's relay");
  }
});

t.test("a packet goes the ordinary way if its hop limit is too low, or the network's MTU", async (t) => {
  const lab = await multipathLab(t, { families: ["ipv6"], links: DIAMOND }, { mtu: 1400 });
  const headers = async (...sent) => (await relayed(lab, 1, ...sent)).flat().map(({ extensions }) => extensions.length);
  const family = "ipv6";
  t.same([await headers({ family, hopLimit: 3 }), await headers({ family, hopLimit: 2 })], [[1], [0]]);
  t.same([await headers({ family }, 1344), await headers({ family }, 1345)], [[1], [0]]);
  t.same([await counterOf(lab, "a", "multipath.unsuitable"), await counterOf(lab, "a", "multipath.tooBig")], [1, 1]);
});

t.test("traffic to a distant router's other address is spread too", async (t) => {
  const nodes = { d: { addresses: ["10.1.0.4/32", "10.1.0.44/32"] } };
  const lab = await multipathLab(t, { nodes, links: ["a -- b -- e -- d", "a -- c -- f -- d"] });
  t.same(shares(await relayed(lab, 4, { destination: "10.1.0.44" })), [2, 2]);
});

t.test("a path beyond the cutoff is not used, and with one path the kernel is left to it", async (t) => {
  const links = ["a -- b -- d", "a -- c -- e -- f -- d"];
  const strict = await multipathLab(t, { links });
  t.same(await spread(t, strict, ["b", "e"], {}), [10, 0]);
  t.equal(await counterOf(strict, "a", "multipath.singlePath"), 1);
  t.same(await spread(t, await multipathLab(t, { links }, { cutoff: 2 }), ["b", "e"], {}), [5, 5]);
});

t.test("a link is on no path if its relay would rather go back through the sender", async (t) => {
  const costs = { "a -- b -- d": 1, "a -- c": 1, "c -- d": 4 };
  const links = Object.entries(costs).map(([link, cost]) => ({ link, cost }));
  const config = { multipath: { perPacket: "af41", cutoff: 3 } };
  const lab = await multipathLab(t, { families: BOTH, defaults: { config }, links });
  t.same(await spread(t, lab, ["b", "c"], ...BOTH.map((family) => ({ family }))), [20, 0]);
});

t.test("no path leads through a plain router, unless such routers are said to forward loose routes", async (t) => {
  const scenario = {
    families: BOTH,
    nodes: { plain: { config: { multipath: false } } },
    links: [...DIAMOND, "a -- plain -- d"],
  };
  const lab = await multipathLab(t, scenario);
  t.same(await spread(t, lab, ["b", "c", "plain"], ...BOTH.map((family) => ({ family }))), [10, 10, 0]);

  const links = ["a -- b -- d", "a -- plain -- c -- d"];
  const loose = await multipathLab(t, { ...scenario, links }, { plainRelays: true });
  await untilPaths(loose, "a", "d", 2, ["ipv4"]);
  await untilPaths(loose, "a", "d", 0, ["ipv6"]);
});

t.test("nor over a link whose way round is a plain router that no MPR selection would reveal", async (t) => {
  const costs = { "a -- b -- d": 3, "a -- c": 1, "c -- d": 5, "a -- plain": 2, "c -- plain -- d": 2 };
  const links = Object.entries(costs).map(([link, cost]) => ({ link, cost }));
  const config = { multipath: { perPacket: "af41", cutoff: 2 } };
  const scenario = { defaults: { config }, nodes: { plain: { config: { multipath: false } } }, links };
  const lab = await multipathLab(t, scenario);
  await spread(t, lab, [], {});
  const reveals = async () => (await lab.ask("c", "neighbors")).every(({ advertised }) => advertised);
  t.ok(await reveals(), "since the relay advertises every link");
  await lab.act({ reload: "plain", config: { multipath: { paths: 1 } } });
  await lab.wait("60s");
  t.notOk(await reveals(), "which it need not once no relay is plain");
});

t.test("what `accept` refuses is neither led into the tunnel nor named as a relay", async (t) => {
  const lab = await multipathLab(t, { nodes: { d: { networks: ["192.0.2.0/24"] } }, links: DIAMOND });
  const table = lab.labState.testbed.node("a").kernel.fib.table(8218);
  const spreadWithout = async (prefix) => {
    await lab.act({ reload: "a", config: { accept: [{ prefix, deny: true }] } });
    await lab.wait("1s");
    return [table.lookUp("192.0.2.1") !== undefined, (await lab.ask("a", "paths")).length];
  };
  t.same(await spreadWithout("198.51.100.0/24"), [true, 4]);
  t.same(await spreadWithout("192.0.2.0/24"), [false, 2]);
  t.same(await spreadWithout(`${lab.addressOf("b")}/32`), [true, 0]);
});

t.test("a packet that a source-specific route claims is not spread towards another gateway", async (t) => {
  const lab = await multipathLab(t, {
    families: ["ipv6"],
    nodes: {
      a: { addresses: ["2001:db8:a::1/128"] },
      d: { networks: ["::/0"] },
      own: { networks: [{ prefix: "::/0", from: "2001:db8:a::/48" }] },
    },
    links: [...DIAMOND, "a -- own"],
  });
  for (const source of ["2001:db8:a::1", "2001:db8:b::1"]) {
    const header = { source, destination: "2001:db8:ffff::1", protocol: 17, hopLimit: 64, trafficClass: 0x88 };
    lab.labState.testbed
      .node("a")
      .stack.output(readIpPacket(ipPacket(header, udpDatagram(header, 9, Uint8Array.of(1)))));
    await lab.wait("1s");
    t.equal(await counterOf(lab, "a", "multipath.sent"), source === "2001:db8:a::1" ? 0 : 1, source);
  }
});

t.test("a long IPv4 path names only its key routers", async (t) => {
  const side = (name) => `a -- ${[1, 2, 3, 4, 5].map((at) => name + at).join(" -- ")} -- d`;
  const lab = await multipathLab(t, { links: [side("b"), side("c")] }, { maxSourceHops: 3 });
  const lengths = new Set();
  lab.labState.testbed.node("c3").stack.taps.add((_, { payloadAt }) => lengths.add(payloadAt));
  for (const size of [100, 1464]) t.same(await spread(t, lab, ["b3", "c3"], { size }), [5, 5]);
  t.same([...lengths], [32, 28], "two of them, or one where no more fit");
});

t.test("key routers are not left out where a plain router might then get the packet", async (t) => {
  const links = ["a -- b -- e -- f -- d", "a -- c -- g -- h -- d", "e -- plain -- d"];
  const nodes = { plain: { config: { multipath: false, olsrv2: { advertise: "all" } } } };
  const lab = await multipathLab(t, { nodes, links }, { maxSourceHops: 2 });
  await spread(t, lab, [], {});
  t.same([await counterOf(lab, "a", "multipath.sent"), await counterOf(lab, "a", "multipath.unsuitable")], [5, 5]);
});

t.test(
  "as many multipath neighbours are routing MPRs as there are to be paths, but never an unwilling one",
  async (t) => {
    const router = lone({ multipath: { paths: 2 } });
    const hear = (sender, tlvs) =>
      router.hear(sender, m.hello(sender, { [US]: m.linked() }, { tlvs: [...m.HELLO_TIMES, ...tlvs] }));
    const mprs = () => (
      router.wait(200),
      router.view("neighbors").flatMap((row) => (row.routingMpr ? [row.originator] : []))
    );
    hear(A, [m.willing(7)]);
    hear(B, [m.willing(0), SOURCE_ROUTE]);
    hear(C, [m.willing(7), SOURCE_ROUTE]);
    t.same(mprs(), [C]);
    for (const sender of [D, "10.0.0.6"]) hear(sender, [m.willing(7), SOURCE_ROUTE]);
    t.same(mprs(), [C, D]);
    t.same(valuesOf(router.next(HELLO).tlvs, 7, 2), [[]]);
  },
);

t.test("a multipath neighbour is preferred as the routing MPR to a plain one", async (t) => {
  const router = lone({ multipath: { paths: 1 } });
  const attributes = { [US]: m.linked(), [D]: m.linked() };
  router.hear(A, m.hello(A, attributes));
  router.hear(B, withTlvs(m.hello(B, attributes), SOURCE_ROUTE));
  router.wait(200);
  t.same(router.column("neighbors", "routingMpr"), [false, true]);
});

t.test("a router with nothing to advertise still says, at long intervals, that it follows source routes", async (t) => {
  const router = lone({ multipath: {} });
  for (let time = 0; time < 300_000; time += 2000) {
    router.hear(A, m.hello(A, { [US]: m.linked() }));
    router.wait(2000);
  }
  const tcs = router.sent(TC).filter(({ time }) => time > 80_000);
  const gaps = tcs.slice(1).map(({ time }, index) => time - tcs[index].time);
  t.ok(tcs.length >= 4 && tcs.length <= 5 && Math.max(...gaps) <= 50_000, "each SR_TC_INTERVAL", { gaps });
  t.same(tcs.at(-1).addresses, []);
  for (const expected of [SOURCE_ROUTE, m.interval(50_000), m.validity(150_000)])
    t.same(valuesOf(tcs.at(-1).tlvs, expected.type, expected.extension), [[...expected.value]]);
});

t.test(
  "SOURCE_ROUTE in an IPv6 TC is believed only if confirmed, since olsrd2 means something else by it",
  async (t) => {
    const believed = (multipath, ...tlvs) => {
      const router = lone({ multipath, families: ["ipv6"] }, { eth0: ["fd00::1", "fe80::1"] });
      const six = { addressLength: 16 };
      router.hear("fd00::2", m.hello("fd00::2", { "fd00::1": m.linked() }, six));
      for (const originator of ["fd00::2", "fd00::3"])
        router.hear("fd00::2", withTlvs(m.tc(originator, m.complete(1), {}, six), ...tlvs));
      const now = router.column("source-routers", "originator");
      router.wait(20_000);
      t.same(router.view("source-routers"), [], "and only while it is valid");
      return now;
    };
    t.same(believed({}, SOURCE_ROUTE), []);
    t.same(believed({}, SOURCE_ROUTE, m.tlv(7, 226)), ["fd00::3"]);
    t.same(believed({ trustIpv6Tcs: true }, SOURCE_ROUTE), ["fd00::3"], "a neighbour's HELLO overrules its TC");
  },
);

t.test("the router set has a limit", async (t) => {
  const router = lone({ multipath: { limits: { routers: 2 } } });
  for (const sender of [A, B, C]) router.hear(sender, withTlvs(m.hello(sender, { [US]: m.linked() }), SOURCE_ROUTE));
  t.same([router.column("source-routers", "originator"), router.counter("limit.multipath.routers")], [[A, B], 1]);
});

t.test("settings that cannot work together are refused", async (t) => {
  const refused = (settings, message) =>
    t.throws(() => resolveConfig(new Source("test", { interfaces: ["eth0"], ...settings })), { message });
  const voice = (changes) => ({ topologies: { voice: { ...VOICE.voice, ...changes } } });
  refused(voice({ metricType: 0 }), /metric type 0 belongs to the default topology/);
  refused(voice({ dscp: "af51" }), /af51 is no DSCP/);
  refused(voice({ table: 254 }), /the kernel's own tables/);
  refused(voice({ interfaces: ["eth9"] }), /eth9 is not a MANET interface/);
  refused(voice({ networks: [{ prefix: "192.0.2.0/24" }] }), /not among the router's "networks"/);
  refused({ ...voice({}), multipath: { perFlow: 46 } }, /DSCP 46 belongs to the topology "voice"/);
  refused({ multipath: {}, olsrv2: false }, /"multipath" needs OLSRv2/);
  refused({ multipath: { tcInterval: "1s" } }, /at least OLSRv2's tcInterval/);
  refused({ multipath: { holdTime: "50s" } }, /more than multipath's tcInterval/);
});
