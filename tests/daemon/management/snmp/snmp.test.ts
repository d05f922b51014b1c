// NHDP-MIB and OLSRv2-MIB over simulated routers. tests/e2e/kernel/snmp.test.ts has the real snmpd.
import t from "tap";
import { editSettings } from "#daemon/management/resolve-settings.js";
import { compareOids, ValueType } from "#daemon/management/snmp/agentx/pdu.js";
import { CATALOG } from "#daemon/management/snmp/mib/catalog.js";
import { NOTIFICATIONS } from "#daemon/management/snmp/notifier.js";
import { decodeMessage, decodePacket } from "#daemon/wire/rfc5444/decode.js";
import { attributeNames, HELLO, TC } from "../../../support/messages.js";
import { counterOf, expectThat, recordPackets, simulate } from "../../../support/simulation.js";
import { float, indexOf, Manager, octetsOf, oidOf, outcomeOf } from "../../../support/snmp/manager.js";
import { fitsIndex, needsMibs, readModules } from "../../../support/snmp/modules.js";

const [A, B, C, D] = [1, 2, 3, 4].map((host) => `10.0.0.${host}`);
const [TRUE, FALSE, CREATE_AND_GO, CREATE_AND_WAIT, DESTROY] = [1, 2, 4, 5, 6];
const DUAL = { families: ["ipv4", "ipv6"] };

const applyEdits = (daemon, edits) => daemon.replace((settings) => editSettings(settings, edits));

/** The chain a, b, c, d unless the scenario says otherwise, with a manager at one node. */
async function managed(t, { at = "a", config = {}, nodes = {}, settle = "30s", ...scenario } = {}) {
  const lab = await simulate(t, {
    defaults: { config: { metric: "hop-count" } },
    nodes: { a: {}, b: {}, c: {}, d: {}, ...nodes, [at]: { ...nodes[at], config: { snmp: {}, ...config } } },
    links: ["a -- b -- c -- d"],
    ...scenario,
  });
  const { daemon } = lab.labState.testbed.node(at);
  const manager = new Manager(daemon);
  if (settle) await lab.wait(settle);
  const ifIndex = (name) => daemon.host.interfaces().find((device) => device.name === name).index;
  return { lab, manager, daemon, ifIndex, eth0: ifIndex("eth0") };
}

/** A router that has a row in every table. */
async function eventful(t) {
  const setup = await managed(t, {
    ...DUAL,
    nodes: { a: { networks: ["192.0.2.0/24"] }, d: { networks: ["198.51.100.0/24", "2001:db8::/48"] } },
    links: ["a -- b -- c -- d", "a -- e"],
  });
  await setup.lab.act({ address: { node: "a", add: "10.0.0.99/32", remove: `${A}/32` } });
  await setup.lab.act({ stop: "e" });
  await setup.lab.wait("3s");
  return setup;
}

t.test("a walk is in order and meets every object, and a get agrees with it", async (t) => {
  const { manager } = await eventful(t);
  const walked = await manager.walk();
  t.strictSame(
    [...new Set(walked.map(({ object }) => object))],
    CATALOG.map(({ name }) => name),
  );
  t.ok(walked.every(({ oid }, at) => at === 0 || compareOids(walked[at - 1].oid, oid) < 0));
  const { varbinds } = await manager.ask("GET", { ranges: walked.map(({ oid }) => ({ start: oid })) });
  t.strictSame(
    varbinds.map(({ datum }) => datum),
    walked.map(({ datum }) => datum),
  );

  const typeAt = async (start) => (await manager.ask("GET", { ranges: [{ start }] })).varbinds[0].type;
  t.equal(await typeAt(oidOf("nhdpIfName.999")), ValueType.NO_SUCH_INSTANCE);
  t.equal(await typeAt(oidOf("nhdpUpTime").slice(0, -1)), ValueType.NO_SUCH_OBJECT);

  const names = async (type, fields) => (await manager.ask(type, fields)).varbinds.map(({ name }) => name);
  const from = (at, more) => ({ start: walked[at].oid, include: false, end: [], ...more });
  t.strictSame(await names("GET_NEXT", { ranges: [from(3, { include: true })] }), [walked[3].oid]);
  t.match(await manager.ask("GET_NEXT", { ranges: [from(3, { end: walked[4].oid })] }), {
    varbinds: [{ type: ValueType.END_OF_MIB_VIEW }],
  });
  t.strictSame(
    await names("GET_BULK", { ranges: [from(0), from(10), from(20)], nonRepeaters: 1, maxRepetitions: 2 }),
    [1, 11, 21, 12, 22].map((at) => walked[at].oid),
  );
});

t.test("each object has the name, type, range, index and access that its module gives it", needsMibs, async (t) => {
  const { objects, notifications } = readModules();
  const { manager } = await eventful(t);
  const walked = await manager.walk();
  t.strictSame(NOTIFICATIONS, notifications);
  t.strictSame(
    Object.fromEntries(CATALOG.map(({ name, oid }) => [name, oid])),
    Object.fromEntries(Object.entries(objects).map(([name, { oid }]) => [name, oid])),
  );
  const misfits = walked.filter(({ object, oid, type, datum }) => {
    const defined = objects[object];
    const sound = type === defined.type && defined.allows(datum.length ?? datum);
    return !sound || !fitsIndex(oid.slice(defined.oid.length), defined.index);
  });
  t.strictSame(misfits, []);

  const departures = [];
  for (const [name, { access, type, ranges = [] }] of Object.entries(objects)) {
    const instance = `${name}.${walked.find(({ object }) => object === name).index}`;
    const outcome = await manager.test({ [instance]: { type: ValueType.NULL } });
    if (outcome !== (access === "read-only" ? "notWritable at 1" : "wrongType at 1")) departures.push(name);
    if (outcome !== "wrongType at 1" || ranges.length === 0 || name === "olsrv2LinkMetricType") continue;
    const beyond = ranges.at(-1)[1] + 1;
    const datum = type === ValueType.OCTET_STRING ? new Uint8Array(beyond) : beyond;
    t.match(await manager.test({ [instance]: datum }), /^wrong(Value|Length)/, name);
  }
  t.strictSame(
    departures,
    ["IpAddrType", "IpAddr", "IpAddrPrefixLen", "RowStatus"].map((column) => `nhdpLibLocalIfSet${column}`),
  );
});

t.test("the parameters start at the modules' defaults", async (t) => {
  const { manager, eth0 } = await managed(t, { settle: "1s" });
  const defaults = {
    [eth0]: { nhdpHelloInterval: 2000, nhdpHelloMinInterval: 500, nhdpRefreshInterval: 2000, nhdpHystRejectQuality: 0 },
    0: { nhdpNHoldTime: 6000, olsrv2TcMinInterval: 1250, olsrv2MPRSetRecalculationCountThreshold: 20 },
  };
  for (const [index, values] of Object.entries(defaults)) {
    for (const [name, value] of Object.entries(values)) t.equal(await manager.get(`${name}.${index}`), value, name);
  }
  t.equal(await manager.get("nhdpNbrStateChangeWindow.0"), 1000);
});

t.test("the state tables show the information bases, and their indexes lead from one to another", async (t) => {
  const { manager, eth0, lab } = await managed(t, {
    at: "b",
    defaults: { config: { olsrv2: { tcMaxInterval: "5s" } } },
    nodes: {
      a: { config: { olsrv2: { willingness: { flooding: 3, routing: 9 } } } },
      b: { networks: [{ prefix: "203.0.113.0/24", metric: 7, distance: 2 }] },
      d: { networks: [{ prefix: "192.0.2.0/24", metric: 5, distance: 3 }] },
    },
    links: [
      "a -- b -- c -- d",
      ...["b -> c", "c -> b", "c -> d", "d -> c"].map((link, at) => ({ link, cost: 10 * (at + 1) })),
    ],
  });
  const rows = Object.entries(await manager.column("nhdpDiscIfSetIpAddr"));
  const rowOf = (address) => rows.find(([, value]) => value === address)[0];
  const [a, c, d] = await Promise.all([A, C, D].map((own) => manager.get(`nhdpDiscRouterIndex.${rowOf(own)}`)));
  const toC = `${eth0}.${await manager.get(`nhdpDiscIfIndex.${rowOf(C)}`)}`;
  const network = `${indexOf("192.0.2.0")}.24`;
  const ansnOfC = lab.labState.testbed.node("c").daemon.router.stack("ipv4").olsrv2.bases.advertiser.ansn;
  const expected = {
    [`nhdpNibNeighborSetNSymmetric.${c}`]: TRUE,
    [`nhdpNibNeighborSetNSymmetric.${d}`]: undefined,
    [`nhdpIib2HopSetPerfChanges.${d}`]: 0,
    [`nhdpIib2HopSetN2Lost.${toC}.${indexOf(D)}`]: FALSE,
    [`olsrv2IibLinkSetOutMetricValue.${toC}`]: 10,
    [`olsrv2IibLinkSetInMetricValue.${toC}`]: 20,
    [`olsrv2IibLinkSetMprSelector.${toC}`]: TRUE,
    [`olsrv2Iib2HopSetOutMetricValue.${toC}.${indexOf(D)}`]: 30,
    [`olsrv2Iib2HopSetInMetricValue.${toC}.${indexOf(D)}`]: 40,
    [`olsrv2NibNeighborSetNOrigIpAddr.${c}`]: C,
    [`olsrv2NibNeighborSetNOutMetricValue.${c}`]: 10,
    [`olsrv2NibNeighborSetNInMetricValue.${c}`]: 20,
    [`olsrv2NibNeighborSetNWillFlooding.${a}`]: 3,
    [`olsrv2NibNeighborSetNWillRouting.${a}`]: 9,
    [`olsrv2NibNeighborSetNRoutingMpr.${a}`]: FALSE,
    [`olsrv2NibNeighborSetNFloodingMpr.${c}`]: TRUE,
    [`olsrv2NibNeighborSetNMprSelector.${a}`]: TRUE,
    [`olsrv2NibNeighborSetNAdvertised.${a}`]: TRUE,
    [`olsrv2LibLocAttNetSetDistance.${indexOf("203.0.113.0")}.24`]: 2,
    [`olsrv2LibLocAttNetSetMetricValue.${indexOf("203.0.113.0")}.24`]: 7,
    [`olsrv2TibAdRemoteRouterSetMaxSeqNo.${indexOf(C)}`]: ansnOfC,
    [`olsrv2TibRouterTopologySetMetricValue.${indexOf(C)}.${indexOf(D)}`]: 30,
    [`olsrv2TibRoutableAddressTopologySetSeqNo.${indexOf(C)}.${indexOf(D)}`]: ansnOfC,
    [`olsrv2TibAttNetworksSetDist.${indexOf(D)}.${network}`]: 3,
    [`olsrv2TibAttNetworksSetMetricValue.${indexOf(D)}.${network}`]: 5,
    [`olsrv2TibRoutingSetNextIfIpAddr.${network}`]: C,
    [`olsrv2TibRoutingSetLocalIfIpAddr.${network}`]: B,
    [`olsrv2TibRoutingSetDist.${network}`]: 5,
    [`olsrv2TibRoutingSetMetricValue.${network}`]: 45,
  };
  for (const [name, value] of Object.entries(expected)) t.equal(await manager.get(name), value, name);

  manager.masterStartedAt = 10_000;
  const left = (await manager.get(`nhdpIibLinkSetLSymTime.${toC}`)) - manager.ticks;
  t.ok(left >= 400 && left <= 601, "a time is on the master's clock", { left });
  t.equal(await manager.get("nhdpUpTime.0"), 0, "and is 0 if it was before the master started");
});

t.test("a router keeps its index from two hops away to neighbour to lost, and changes are counted", async (t) => {
  const { manager, lab } = await managed(t, { links: ["a -- b -- c -- d", "a:eth1 -- b:eth1"], nodes: {} });
  const [c] = Object.keys(await manager.column("nhdpIib2HopSetPerfChanges"));
  const [b] = Object.keys(await manager.column("nhdpNibNeighborSetNSymmetric"));
  const count = async (name) => (await manager.get(name)) - before[name];
  const counters = [
    "nhdpNibNeighborSetChanges.0",
    `nhdpDiscNeighborNibNeighborSetReachableLinkChanges.${b}`,
    `nhdpDiscNeighborNibNeighborSetChanges.${b}`,
    `nhdpIib2HopSetPerfChanges.${c}`,
  ];
  const before = Object.fromEntries(await Promise.all(counters.map(async (name) => [name, await manager.get(name)])));

  await lab.act({ down: "a:eth1" });
  await lab.wait("10s");
  await lab.act({ address: { node: "b", add: "10.0.0.98/32" } });
  await lab.wait("10s");
  t.strictSame(await Promise.all(counters.slice(1).map(count)), [1, 1, 2]);
  const changes = await count(counters[0]);

  await lab.act({ connect: "a -> c" });
  await lab.act({ connect: "c -> a" });
  await lab.wait("10s");
  t.equal(await manager.get(`nhdpNibNeighborSetNSymmetric.${c}`), TRUE);
  t.ok((await manager.get(`nhdpDiscNeighborNibNeighborSetUpTime.${c}`)) >= manager.ticks - 1000);
  await lab.cut("a -- c");
  await lab.wait("7s");
  t.strictSame(Object.keys(await manager.column("nhdpNibLostNeighborSetNLTime")), [c]);
  t.ok((await count(counters[0])) >= changes + 2);
});

t.test("the message counters are what went over the air", async (t) => {
  const { manager, lab, eth0 } = await managed(t, { at: "b", settle: false });
  const [ours, theirs] = [recordPackets(lab, ["b"]), recordPackets(lab, ["a", "c"])];
  const names = CATALOG.map(({ name }) => name).filter((name) => /If(Hello|Tc)Message/.test(name));
  const read = async () => Promise.all(names.map((name) => manager.get(`${name}.${eth0}`)));
  const before = await read();
  await lab.wait("30s");
  await lab.act({ stop: "a" });
  await lab.wait("28s");
  const counted = Object.fromEntries((await read()).map((value, at) => [names[at], value - before[at]]));
  const messages = (packets, type) =>
    packets.flatMap(({ payload }) => decodePacket(payload).messages).filter(({ header }) => header.type === type);
  const octets = (list) => list.reduce((sum, { bytes }) => sum + bytes.length, 0);
  const listed = (list, pattern) =>
    list.flatMap((raw) => Object.values(attributeNames(decodeMessage(raw)))).filter((tlvs) => pattern.test(tlvs))
      .length;
  const [hellos, heard, tcs] = [messages(ours, HELLO), messages(theirs, HELLO), messages(ours, TC)];
  const ownTcs = tcs.filter(({ header }) => header.originator === B);
  // A copy of one that has been processed is ignored, and so is not counted.
  const firstCopies = new Map(
    messages(theirs, TC).map((raw) => [`${raw.header.originator} ${raw.header.sequenceNumber}`, raw]),
  );
  const othersTcs = [...firstCopies.values()].filter(({ header }) => header.originator !== B);
  t.has(counted, {
    nhdpIfHelloMessageXmits: hellos.length,
    nhdpIfHelloMessageXmitAccumulatedSize: octets(hellos),
    nhdpIfHelloMessageRecvd: heard.length,
    nhdpIfHelloMessageRecvdAccumulatedSize: octets(heard),
    nhdpIfHelloMessagePeriodicXmits: hellos.length - counted.nhdpIfHelloMessageTriggeredXmits,
    nhdpIfHelloMessageXmitAccumulatedSymmetricNeighborCount: listed(hellos, /symmetric/i),
    nhdpIfHelloMessageXmitAccumulatedHeardNeighborCount: listed(hellos, /heard/i),
    nhdpIfHelloMessageXmitAccumulatedLostNeighborCount: listed(hellos, /lost/i),
    olsrv2IfTcMessageXmits: tcs.length,
    olsrv2IfTcMessageXmitAccumulatedSize: octets(tcs),
    olsrv2IfTcMessageForwardedXmits: tcs.length - ownTcs.length,
    olsrv2IfTcMessagePeriodicXmits: ownTcs.length - counted.olsrv2IfTcMessageTriggeredXmits,
    olsrv2IfTcMessageXmitAccumulatedMPRSelectorCount: listed(ownTcs, /originator/i),
    olsrv2IfTcMessageRecvd: othersTcs.length,
    olsrv2IfTcMessageRecvdAccumulatedSize: octets(othersTcs),
  });
  t.strictSame(
    names.filter((name) => !(counted[name] > 0)),
    [],
  );
  t.ok(counted.nhdpIfHelloMessageTriggeredXmits < counted.nhdpIfHelloMessagePeriodicXmits);
  t.equal(await manager.get("olsrv2RoutingSetRecalculationCount.0"), await counterOf(lab, "b", "routes.computed"));
});

t.test("packets that a neighbour sent are either received or missed", async (t) => {
  const { manager, lab } = await managed(t, { defaults: { config: { nhdp: { helloHoldTime: "60s" } } } });
  const read = async () => [
    ...(await manager.values("nhdpDiscIfRecvdPackets")),
    ...(await manager.values("nhdpDiscIfExpectedPackets")),
  ];
  const before = await read();
  const sent = recordPackets(lab, ["b"]);
  await lab.cut("b -> a");
  await lab.wait("10s");
  const missed = sent.length;
  await lab.restore("b -> a");
  await lab.wait("10s");
  t.ok(missed > 0);
  t.strictSame(await read(), [before[0] + sent.length - missed, missed]);
});

t.test("the default context joins the families, and each has a context of its own", async (t) => {
  const { manager, eth0 } = await managed(t, DUAL);
  for (const name of ["olsrv2NibNeighborSetNOrigIpAddr", "nhdpDiscIfSetIpAddr", "olsrv2TibRoutingSetDist"]) {
    const [both, ipv4, ipv6] = await Promise.all(["", "ipv4", "ipv6"].map((context) => manager.column(name, context)));
    t.strictSame(both, { ...ipv4, ...ipv6 }, name);
    t.equal(Object.keys(both).length, Object.keys(ipv4).length + Object.keys(ipv6).length);
  }
  const inEach = (name) => Promise.all(["", "ipv4", "ipv6"].map((context) => manager.get(name, context)));
  const [both, ipv4, ipv6] = await inEach(`nhdpIfHelloMessageXmits.${eth0}`);
  t.ok(ipv4 > 0 && ipv6 > 0 && both === ipv4 + ipv6);
  t.strictSame(await inEach("olsrv2OrigIpAddr.0"), [A, A, "fd00::1"]);

  const originator = { "olsrv2OrigIpAddrType.0": 2, "olsrv2OrigIpAddr.0": octetsOf("fd00::99") };
  t.equal(await manager.set(originator), "inconsistentValue at 1");
  t.equal(await manager.set(originator, "ipv6"), "noError");
  t.strictSame(await inEach("olsrv2OrigIpAddr.0"), [A, A, "fd00::99"]);
  t.match(manager.take("olsrv2OrigIpAddrChange"), [
    { olsrv2OrigIpAddr: "fd00::99", olsrv2PreviousOrigIpAddr: "fd00::1" },
  ]);
  t.equal(outcomeOf(await manager.ask("GET", { context: "ipv5" })), "unsupportedContext at 0");
});

t.test("every parameter can be set, all in one request, and reaches the running protocols", async (t) => {
  const { manager, lab, daemon, eth0 } = await managed(t);
  const perInterface = {
    nhdpHelloInterval: 1000,
    nhdpHelloMinInterval: 400,
    nhdpRefreshInterval: 1100,
    nhdpLHoldTime: 4100,
    nhdpHHoldTime: 4200,
    nhdpHpMaxJitter: 110,
    nhdpHtMaxJitter: 120,
    nhdpHystAcceptQuality: 0.75,
    nhdpHystRejectQuality: 0.25,
    nhdpInitialQuality: 0.5,
    nhdpInitialPending: TRUE,
  };
  const perRouter = {
    nhdpNHoldTime: 7100,
    nhdpIHoldTime: 7200,
    olsrv2OHoldTime: 31_000,
    olsrv2TcInterval: 3000,
    olsrv2TcMinInterval: 900,
    olsrv2THoldTime: 9100,
    olsrv2AHoldTime: 9200,
    olsrv2RxHoldTime: 32_000,
    olsrv2PHoldTime: 33_000,
    olsrv2FHoldTime: 34_000,
    olsrv2TpMaxJitter: 210,
    olsrv2TtMaxJitter: 220,
    olsrv2FMaxJitter: 230,
    olsrv2TcHopLimit: 16,
    olsrv2WillRouting: 4,
    olsrv2WillFlooding: 5,
    ...Object.fromEntries(CATALOG.flatMap(({ name }, at) => (/Threshold|Window/.test(name) ? [[name, at + 1]] : []))),
  };
  const wanted = [
    ...Object.entries(perInterface).map(([name, value]) => [`${name}.${eth0}`, value]),
    ...Object.entries(perRouter).map(([name, value]) => [`${name}.0`, value]),
  ];
  const { router } = daemon;
  const removed = await counterOf(lab, "a", "kernel.remove");
  const request = wanted.map(([name, value]) => [name, name.includes("Quality") ? float(value) : value]);
  t.equal(await manager.set(Object.fromEntries(request)), "noError");
  t.strictSame(await Promise.all(wanted.map(async ([name]) => [name, await manager.get(name)])), wanted);
  await lab.wait("5s");
  const sent = recordPackets(lab, ["a"]);
  await lab.wait("20s");
  t.ok(sent.length >= 20, "HELLOs come twice as often");
  t.match(await lab.ask("b", "neighbors"), [{ originator: A, willRouting: 4, willFlooding: 5 }]);
  t.equal(daemon.router, router);
  t.equal(await counterOf(lab, "a", "kernel.remove"), removed, "no route was dropped");

  const [link] = Object.keys(await manager.column("olsrv2IibLinkSetOutMetricValue"));
  t.equal(await manager.set({ [`olsrv2IibLinkSetOutMetricValue.${link}`]: 50 }), "noError");
  t.strictSame(await manager.values("olsrv2NibNeighborSetNOutMetricValue"), [50]);
  await lab.wait("3s");
  t.strictSame(await manager.values("olsrv2NibNeighborSetNOutMetricValue"), [1], "until the neighbour's next HELLO");

  const hellos = await manager.get(`nhdpIfHelloMessageXmits.${eth0}`);
  t.equal(await manager.set({ "olsrv2LinkMetricType.0": 224 }), "noError");
  await lab.wait("3s");
  t.equal(await manager.get("olsrv2LinkMetricType.0"), 224);
  t.ok((await manager.get(`nhdpIfHelloMessageXmits.${eth0}`)) > hellos, "counting goes on in a new router");
});

t.test("a set with one fault is refused whole, and the error names the fault", async (t) => {
  const { manager, daemon, eth0 } = await managed(t, { settle: "1s" });
  const { written } = daemon;
  const faults = [
    ["notWritable", `nhdpIfName.${eth0}`, Buffer.from("x")],
    ["wrongType", "olsrv2TcInterval.0", { type: ValueType.INTEGER, datum: 4000 }],
    ["wrongLength", `nhdpInitialQuality.${eth0}`, new Uint8Array(3)],
    ["wrongValue", `nhdpInitialQuality.${eth0}`, float(NaN)],
    ["wrongValue", "olsrv2TcHopLimit.0", 1],
    ["wrongValue", "olsrv2OrigIpAddr.0", octetsOf("127.0.0.1")],
    ["wrongValue", `nhdpIfRowStatus.${eth0}`, CREATE_AND_WAIT],
    ["noCreation", "nhdpHelloInterval.999", 1000],
    ["noCreation", "olsrv2TcInterval.1", 1000],
    ["inconsistentValue", `nhdpHelloMinInterval.${eth0}`, 3000],
    ["inconsistentValue", "olsrv2THoldTime.0", 4000],
    ["inconsistentValue", `nhdpIfRowStatus.${eth0}`, CREATE_AND_GO],
    ["inconsistentValue", `nhdpIfRowStatus.${eth0}`, DESTROY],
  ];
  for (const [error, name, value] of faults) {
    const request = { "olsrv2WillRouting.0": 3, [name]: value, "nhdpNHoldTime.0": 9000 };
    t.equal(await manager.set(request), `${error} at 2`, name);
  }
  t.equal(daemon.written, written);

  const together = { [`nhdpHelloMinInterval.${eth0}`]: 3000, [`nhdpHelloInterval.${eth0}`]: 4000 };
  t.equal(await manager.test(together), "noError", "values are judged together, not in turn");
  t.equal(daemon.written, written, "a test changes nothing");
  await manager.ask("COMMIT_SET");
  t.equal(await manager.get(`nhdpHHoldTime.${eth0}`), 12_000, "what is left at its default follows");
  t.equal(outcomeOf(await manager.ask("UNDO_SET")), "noError");
  t.strictSame(daemon.written, written);
  await manager.ask("CLEANUP_SET");
  t.equal(outcomeOf(await manager.ask("COMMIT_SET")), "commitFailed at 1");

  await manager.test({ "olsrv2THoldTime.0": 6000 });
  await applyEdits(daemon, [{ path: ["olsrv2", "tcInterval"], value: "7s" }]);
  t.equal(outcomeOf(await manager.ask("COMMIT_SET")), "commitFailed at 1", "another change came between");
  await manager.ask("UNDO_SET");
  t.equal(await manager.get("olsrv2TcInterval.0"), 7000, "and is not undone");

  await manager.test({ "olsrv2WillRouting.0": 4 });
  await manager.ask("COMMIT_SET");
  await applyEdits(daemon, [{ path: ["olsrv2", "tcInterval"], value: "8s" }]);
  t.equal(outcomeOf(await manager.ask("UNDO_SET")), "undoFailed at 1", "nor is one that came after the commit");
  t.equal(await manager.get("olsrv2TcInterval.0"), 8000);

  await applyEdits(daemon, [{ path: ["snmp", "writable"], value: false }]);
  t.equal(await manager.set({ "olsrv2WillRouting.0": 3 }), "notWritable at 1");
});

t.test("a row of nhdpInterfaceTable can be destroyed, created and switched", async (t) => {
  const { manager, lab, ifIndex } = await managed(t, { links: ["a -- b -- c", "a:eth1 -- d:eth0"] });
  const eth1 = ifIndex("eth1");
  const neighbors = async () => {
    await lab.wait("10s");
    return (await manager.values("olsrv2NibNeighborSetNOrigIpAddr")).length;
  };
  t.equal(await manager.set({ [`nhdpIfRowStatus.${eth1}`]: DESTROY }), "noError");
  t.strictSame([await neighbors(), await manager.values("nhdpIfName")], [1, ["eth0"]]);
  t.equal(await manager.set({ [`nhdpIfStatus.${eth1}`]: TRUE }), "inconsistentName at 1");
  t.equal(
    await manager.set({ [`nhdpHelloInterval.${eth1}`]: 1000, [`nhdpIfRowStatus.${eth1}`]: CREATE_AND_GO }),
    "noError",
  );
  t.strictSame([await neighbors(), await manager.values("nhdpHelloInterval")], [1, [2000, 1000]]);
  const torn = { [`nhdpIfStatus.${eth1}`]: TRUE, [`olsrv2InterfaceAdminStatus.${eth1}`]: FALSE };
  t.equal(await manager.set(torn), "inconsistentValue at 2");
  t.equal(await manager.set({ [`nhdpIfStatus.${eth1}`]: TRUE }), "noError");
  t.equal(await neighbors(), 2);
  t.equal(await manager.set({ [`olsrv2InterfaceAdminStatus.${eth1}`]: FALSE }), "noError");
  t.equal(await neighbors(), 1);
  t.strictSame(
    manager.take("nhdpIfStateChange").map(({ nhdpIfName, nhdpIfStatus }) => [nhdpIfName, nhdpIfStatus]),
    [FALSE, TRUE, FALSE].map((status) => ["eth1", status]),
  );
});

t.test("OLSRv2 can be switched off, set up, and switched on again with all it had", async (t) => {
  const { manager, lab, eth0 } = await managed(t, {
    nodes: { a: { networks: ["192.0.2.0/24"] } },
    config: { olsrv2: { hopLimit: 9 } },
  });
  t.equal(await manager.set({ "olsrv2AdminStatus.0": FALSE }), "noError");
  t.equal(await manager.set({ "olsrv2WillRouting.0": 2 }), "noError");
  t.equal(await manager.set({ "olsrv2THoldTime.0": 100 }), "inconsistentValue at 1");
  t.equal(await manager.set({ [`olsrv2InterfaceAdminStatus.${eth0}`]: TRUE }), "inconsistentValue at 1");
  await lab.wait("30s");
  t.strictSame(await lab.ask("a", "status").then(({ protocols }) => protocols), ["nhdp"]);
  t.strictSame(await manager.values("olsrv2TibRoutingSetDist"), []);
  t.equal(await manager.set({ "olsrv2AdminStatus.0": TRUE }), "noError");
  await expectThat(t, lab, "converged");
  t.strictSame([await manager.get("olsrv2WillRouting.0"), await manager.get("olsrv2TcHopLimit.0")], [2, 9]);

  await lab.act({ down: "a" });
  await lab.wait("1s");
  t.equal(await manager.set({ "olsrv2AdminStatus.0": TRUE }), "inconsistentValue at 1", "not without an interface");
  t.strictSame(
    manager.take("olsrv2RouterStatusChange").map((sent) => [sent.olsrv2OrigIpAddr, sent.olsrv2AdminStatus]),
    [FALSE, TRUE, FALSE].map((status) => [A, status]),
  );
});

t.test("counting goes on when a refused change has replaced the protocols", async (t) => {
  const { manager, lab, daemon } = await managed(t, { settle: "10s" });
  const sent = async () => (await manager.values("nhdpIfHelloMessageXmits"))[0];
  const [{ router }, before] = [daemon, await sent()];
  daemon.host.openFacility = () => {
    throw new Error("no TUN device");
  };
  await t.rejects(lab.ask("a", "set", "smf", {}), /no TUN device/);
  t.not(daemon.router, router);
  // A request would make the agent look at the router, so none comes meanwhile.
  await lab.wait("20s");
  t.equal((await sent()) - before, await counterOf(lab, "a", "hello.sent"));
});

t.test("switching OLSRv2 off leaves AODVv2 its networks", async (t) => {
  const { manager, daemon } = await managed(t, {
    nodes: { a: { networks: ["192.0.2.0/24"] } },
    config: { aodvv2: { prefixes: ["10.9.0.0/16"] } },
    settle: "1s",
  });
  t.equal(await manager.set({ "olsrv2AdminStatus.0": FALSE }), "noError");
  t.strictSame([daemon.config.olsrv2, daemon.config.networks.length], [undefined, 1]);
  t.ok((await manager.walk()).length > 0);
});

t.test("neighbours' changes are notified only beyond the threshold within the window", async (t) => {
  const every = { threshold: 0 };
  const { manager, lab } = await managed(t, {
    config: { snmp: { neighborChanges: every, twoHopChanges: every } },
    defaults: { config: { nhdp: { helloInterval: "3s" } } },
  });
  const states = (name, object) => manager.take(name).map((sent) => `${sent.nhdpIfName} ${sent[object]}`);
  const neighborStates = () => states("nhdpNbrStateChange", "nhdpNbrState");
  const outage = async (link) => {
    await lab.cut(link);
    await lab.wait("20s");
    await lab.restore(link);
    await lab.wait("20s");
  };
  t.strictSame(manager.notifications, [], "the first discovery is no news");
  await outage("a -> b");
  t.strictSame(neighborStates(), ["eth0 1", "eth0 2"]);
  t.strictSame(states("nhdp2HopNbrStateChange", "nhdp2HopNbrState"), ["eth0 0", "eth0 1"]);
  await outage("a -- b");
  t.equal(neighborStates()[0], "eth0 0");

  await manager.set({ "nhdpNbrStateChangeThreshold.0": 1, "nhdpNbrStateChangeWindow.0": 500 });
  await outage("a -> b");
  t.strictSame(neighborStates(), [], "two changes that are further apart than the window");
  await manager.set({ "nhdpNbrStateChangeThreshold.0": 4, "nhdpNbrStateChangeWindow.0": 50_000 });
  await outage("a -> b");
  t.strictSame(neighborStates(), [], "too few changes");
  await outage("a -> b");
  t.equal(neighborStates().length, 1);
});

t.test("a 2-hop neighbour behind a link of poor quality is not considered", async (t) => {
  const { manager, lab } = await managed(t, {
    config: { snmp: { twoHopChanges: { threshold: 0 } }, nhdp: { linkQuality: true } },
    defaults: { config: { nhdp: { helloHoldTime: "60s" } } },
  });
  manager.take("nhdp2HopNbrStateChange");
  await lab.cut("b -> a");
  await lab.wait("15s");
  t.strictSame(await manager.values("nhdpIib2HopSetN2Lost"), [TRUE]);
  t.match(manager.take("nhdp2HopNbrStateChange"), [{ nhdp2HopNbrState: 2 }]);
});

t.test("nor is one behind a link that is still pending", async (t) => {
  const { manager } = await managed(t, { config: { nhdp: { linkQuality: { gain: 0.001 } } } });
  t.strictSame(await manager.values("nhdpIibLinkSetLPending"), [TRUE]);
  t.strictSame(await manager.values("nhdpIib2HopSetN2Lost"), [TRUE]);
});

t.test("recalculations are notified once a window at most, and every kind is throttled", async (t) => {
  const often = { threshold: 2, window: "30s" };
  const { manager, lab } = await managed(t, {
    config: { snmp: { routeComputations: often, mprComputations: often, throttle: { limit: 3, window: "20s" } } },
    settle: "60s",
  });
  manager.notifications = [];
  await lab.wait("60s");
  t.strictSame(manager.notifications, []);
  await lab.act({ flap: { link: "a -- b", down: "8s", up: "4s", times: 10 } });
  for (const kind of ["RoutingSet", "MPRSet"]) {
    const sent = manager.take(`olsrv2${kind}RecalculationCountChange`);
    t.ok(sent.length >= 3, kind);
    t.ok(sent.slice(1).every(({ time }, at) => time - sent[at].time >= 30_000));
    t.ok(sent[1][`olsrv2${kind}RecalculationCount`] > sent[0][`olsrv2${kind}RecalculationCount`] + 2);
  }

  for (const step of Array(4).fill(["down", "up"]).flat()) {
    await lab.act({ [step]: "a" });
    await lab.wait("1s");
  }
  t.equal(manager.take("nhdpIfStateChange").length, 3);
  t.equal(
    await counterOf(lab, "a", "snmp.notifications.throttled"),
    10,
    "five of those, and five of the router's status",
  );
});
