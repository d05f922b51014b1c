import t from "tap";
import { DuplicateCache } from "#daemon/protocols/multicast/duplicate-detection.js";
import { queryPacket, readGroupMessage, RecordType, reportPacket } from "#daemon/wire/group-messages.js";
import { fragmentsOf, seal } from "#daemon/wire/ip-editing.js";
import { withHopByHopOption } from "#daemon/wire/ip-options.js";
import { icmpPacket, ipPacket, internetChecksum } from "#daemon/wire/ip-packet.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { identifierData } from "#daemon/wire/smf-dpd.js";
import { datagram, DataRouter, OUR_MAC, V4, V6 } from "../../../support/data-packets.js";
import { fuzz } from "../../../support/fuzzer.js";

const CF = { smf: { relay: "cf" } };
const BOTH = ["manet0", "eth0"];
const APPLICATION = { on: "manet0" };
const [MORE, DONT] = [0x2000, 0x4000];
const hex = (bytes) => Buffer.from(bytes).toString("hex");

function edgeRouter(eth1 = {}, multicast = {}) {
  const interfaces = { eth0: {}, eth1: { manet: false } };
  return new DataRouter(
    { ...CF, interfaces, multicast: { ...multicast, interfaces: { eth1 } } },
    { eth0: 1500, eth1: 1500 },
  );
}

t.test("a packet is delivered and relayed once, with nothing changed but its hop limit", async (t) => {
  const router = new DataRouter(CF);
  for (const [ends, more] of [
    [V4, { id: 5 }],
    [V6, { mark: identifierData(1) }],
  ]) {
    const frames = router.take(datagram(ends, more));
    t.same(
      frames.map(({ on }) => on),
      BOTH,
    );
    t.equal(hex(frames[1].packet.bytes), hex(datagram(ends, { ...more, hopLimit: 7 })));
    t.same(router.ways(datagram(ends, { ...more, hopLimit: 6 })), []);
    t.same(router.ways(datagram(ends, { ...more, hopLimit: 9 })), ["eth0"], "a higher hop limit is only relayed");
  }
  t.same(
    ["received", "delivered", "relayed", "duplicates"].map((name) => router.counter(`multicast.${name}`)),
    [6, 2, 4, 4],
  );
  router.wait(10_000);
  t.same(router.ways(datagram(V4, { id: 5 })), BOTH, "it is forgotten in the end");
});

t.test("a higher hop limit can be told to count for nothing", async (t) => {
  const router = new DataRouter({ ...CF, multicast: { relayHigherTtl: false } });
  t.same([router.ways(datagram(V4)), router.ways(datagram(V4, { hopLimit: 9 }))], [BOTH, []]);
});

t.test("a hash leaves out what routers may change, and takes in all else", async (t) => {
  const ipv4 = (option) => {
    const packet = datagram(V4, { protocol: 99, payload: Buffer.from([option, 4, 0, 0, 1, 2, 3]) });
    seal(Object.assign(packet, { 0: 0x46 }));
    return packet;
  };
  const ipv6 = (option) => withHopByHopOption(datagram(V6), option, [0]);
  for (const [what, packet, at, isNew] of [
    ["type of service", datagram(V4), 1, false],
    ["Record Route", ipv4(7), 23, false],
    ["Router Alert", ipv4(148), 23, true],
    ["identification", datagram(V4), 5, true],
    ["last octet", datagram(V4, { payload: Buffer.alloc(972) }), 999, true],
    ["flow label", datagram(V6), 3, false],
    ["option that may change", ipv6(0x3e), 44, false],
    ["option that may not", ipv6(0x1e), 44, true],
  ]) {
    const router = new DataRouter({ ...CF, multicast: { duplicates: "hash" } });
    t.same(router.ways(packet), BOTH);
    packet[at] ^= 4;
    seal(packet);
    t.same(router.ways(packet), isNew ? BOTH : [], what);
  }
});

t.test("on a link without MACs, a packet is not taken for one of the loopback's", async (t) => {
  const router = new DataRouter({ ...CF, interfaces: { eth0: {}, lo: { manet: false } } }, { eth0: 1500, lo: 65_536 });
  router.host.changeInterface("lo", { mac: "00:00:00:00:00:00" });
  t.same(router.ways(datagram(V4), { sender: "00:00:00:00:00:00" }), BOTH);
});

t.test("the forwarding rules keep back what must not travel", async (t) => {
  const router = new DataRouter({
    smf: { relay: "cf", groups: ["224.0.0.0/8", "239.1.0.0/16", "ff00::/8"] },
    multicast: { ignoreSources: ["10.6.0.0/16"] },
  });
  t.same(router.ways(datagram(V4, { hopLimit: 1 })), ["manet0"]);
  t.same(router.ways(datagram({ ...V4, source: "169.254.0.1" })), ["manet0"]);
  for (const destination of ["224.0.0.251", "10.0.0.255", "255.255.255.255", "239.2.0.1"])
    t.same(router.ways(datagram({ ...V4, destination })), [], destination);
  t.same(router.ways(datagram({ ...V6, destination: "ff02::fb" })), []);
  t.same(router.ways(datagram({ ...V6, destination: "ff02::fb" }), APPLICATION), []);
  for (const source of ["10.0.0.1", "10.6.0.1"]) t.same(router.ways(datagram({ ...V4, source })), [], source);
  t.same(router.ways(datagram(V4, { id: 1 }), { sender: OUR_MAC }), []);
});

t.test("SL-MANET-ROUTERS is SMF's whatever the lists say, and the groups are routed to the device", async (t) => {
  const router = new DataRouter({ smf: { relay: "cf", groups: [] }, odmrp: {} });
  t.same(router.ways(datagram({ ...V4, destination: "224.0.1.186" })), BOTH);
  t.same(router.ways(datagram(V4)), ["manet0"]);
  t.same(router.column("groups", "protocol"), ["smf", "odmrp", "smf", "odmrp"]);
  t.same(
    router.host.tunnel.routes.map(({ destination }) => destination),
    ["224.0.1.186", "224.0.0.0/4", "ff05::1:5", "ff00::/8"],
  );
  const named = new DataRouter({ smf: { relay: "cf" }, odmrp: { groups: ["224.0.1.186"] } });
  t.same(named.ways(datagram({ ...V4, destination: "224.0.1.186" })), BOTH, "though ODMRP names it");
});

t.test("identical datagrams of an application stay distinct", async (t) => {
  for (const [ends, duplicates, marked] of [
    [V4, "identification", 0],
    [V6, "identification", 10],
    [V6, "hash", 9],
  ]) {
    const [sender, receiver] = [1, 2].map(() => new DataRouter({ ...CF, multicast: { duplicates } }));
    const sent = Array.from({ length: 10 }, () => sender.take(datagram(ends), APPLICATION)[0].packet);
    t.equal(sent.filter(({ extensions }) => extensions.length > 0).length, marked);
    t.equal([...sent, ...sent].filter(({ bytes }) => receiver.ways(bytes).includes("manet0")).length, 10);
  }
});

t.test("in hash mode, a repeat gets through however long after the first it comes", async (t) => {
  const [sender, receiver] = [1, 2].map(() => new DataRouter({ ...CF, multicast: { duplicates: "hash" } }));
  for (const pause of [0, 6000, 9000, 14_000, 16_000, 31_000]) {
    for (const router of [sender, receiver]) router.wait(pause);
    t.same(receiver.ways(sender.take(datagram(V6), APPLICATION)[0].packet.bytes), BOTH);
  }
});

t.test("in hash mode, an application's repeat gets through with a lower hop limit too", async (t) => {
  const router = new DataRouter({ ...CF, multicast: { duplicates: "hash" } });
  for (const hopLimit of [8, 4]) t.same(router.ways(datagram(V6, { hopLimit }), APPLICATION), ["eth0"]);
});

t.test("the option has its smallest form at a source, and a TaggerId at a border", async (t) => {
  const option = (router, from) => hex(router.take(datagram(V6), from).at(-1).packet.bytes.subarray(40, -15));
  t.match(option(new DataRouter(CF), APPLICATION), /^1100080400.{6}$/);
  const tagged = (taggerId) => option(edgeRouter({ role: "border" }, { taggerId }), { on: "eth1" });
  t.match(tagged(undefined), /^110208143ffd0{29}1.{6}$/);
  t.match(tagged("10.0.0.7"), /^11010808230a000007.{6}01020000$/);
  t.match(tagged("0xab"), /^1101080510ab.{6}01050{10}$/);
  t.match(option(new DataRouter(CF), { on: "eth0" }), /^11020814/, "a relay marks what came unmarked");
});

t.test("each gateway's flow is forwarded, and none goes back outside", async (t) => {
  const router = edgeRouter({ role: "border" });
  for (const tagger of ["fd00::a", "fd00::b"])
    t.same(router.ways(datagram(V6, { mark: identifierData(1, tagger) })), BOTH);
});

t.test("gateways that let the same packet in make one packet of it, in IPv4 and by hash", async (t) => {
  for (const packet of [datagram(V4, { id: 77 }), datagram(V6)]) {
    const [first, second, inner] = [1, 2, 3].map(() => edgeRouter({ role: "border" }, { duplicates: "hash" }));
    const copies = [first, second].map((gateway) => gateway.take(packet, { on: "eth1" }).at(-1).packet.bytes);
    t.same(
      copies.map((copy) => inner.ways(copy).includes("manet0")),
      [true, false],
    );
    t.same(second.ways(copies[0]), []);
  }
});

t.test("what several gateways let out is no repeat, and what one sender sends again is", async (t) => {
  for (const ends of [V4, V6]) {
    const router = edgeRouter({ role: "border" }, { duplicates: "hash" });
    const enters = (host, hopLimit) =>
      router.ways(datagram(ends, { hopLimit }), { on: "eth1", sender: `02:00:00:00:00:0${host}` }).includes("eth0");
    t.same([enters(7, 6), enters(8, 6), enters(9, 8), enters(9, 4)], [true, false, false, true]);
  }
});

t.test("a TaggerId of octets may be written in capitals", async (t) => {
  const tagged = (taggerId) => {
    const { bytes } = edgeRouter({ role: "border" }, { taggerId }).take(datagram(V6), { on: "eth1" }).at(-1).packet;
    return hex(bytes.subarray(44, 47));
  };
  t.same(["0x0a0b", "0X0A0B"].map(tagged), ["110a0b", "110a0b"]);
});

t.test("a socket that cannot be opened is tried again, with one warning", async (t) => {
  for (const hears of ["multicast", "routers"]) {
    const router = new DataRouter({ smf: { relay: "s-mpr" }, families: ["ipv4"] });
    const { host } = router;
    const isOpen = () => [...host.links].some((link) => link.hears === hears);
    host.refuses = hears;
    host.changeInterface("eth0", { index: 9 });
    router.wait(3000);
    t.notOk(isOpen());
    t.equal(host.logged.filter((line) => line.includes("no room")).length, 1);
    host.refuses = undefined;
    router.wait(1000);
    t.ok(isOpen(), hears);
  }
});

t.test("a border keeps to its groups, its threshold and the site's scope", async (t) => {
  const router = edgeRouter({ role: "border", ttlThreshold: 7, groups: ["239.0.0.0/9", "239.255.0.0/16", "ff00::/8"] });
  const leaves = (ends, more) => router.ways(datagram(ends, more)).includes("eth1");
  t.same(
    [leaves(V4, { hopLimit: 7 }), leaves(V4), leaves(V4, { hopLimit: 9 })],
    [false, true, false],
    "once, when high enough",
  );
  for (const destination of ["239.200.0.1", "239.255.0.1"]) t.notOk(leaves({ ...V4, destination }), destination);
  t.notOk(leaves({ ...V6, destination: "ff05::7" }));
  t.same(router.ways(datagram({ ...V6, destination: "ff05::8" }), { on: "eth1" }), []);
});

t.test("fragments and IPsec packets are known by their own numbers, and are never marked", async (t) => {
  const router = new DataRouter(CF);
  for (const ends of [V4, V6]) {
    const whole = readIpPacket(datagram(ends, { payload: Buffer.alloc(3000) }));
    const ipsec = [50, 51].flatMap((protocol) =>
      [1, 2].map((number) => datagram(ends, { protocol, payload: Buffer.alloc(24).fill(number, 7, 12) })),
    );
    for (const packet of [...fragmentsOf(whole, 1000, 1), ...fragmentsOf(whole, 1000, 2), ...ipsec]) {
      t.equal(hex(router.take(packet, APPLICATION)[0].packet.bytes), hex(packet));
      t.same(router.ways(packet), []);
    }
  }
});

t.test("a forged packet with the same identifier does not keep the true one out", async (t) => {
  const router = new DataRouter(CF);
  for (const text of ["forged", "honest"])
    t.same(router.ways(datagram(V6, { mark: identifierData(1), payload: Buffer.from(text) })), BOTH);
});

t.test("a packet too long for an interface is cut up, unless that is forbidden", async (t) => {
  const router = new DataRouter(CF, { eth0: 1500, eth1: 600 });
  const payload = Buffer.alloc(1000);
  const frames = router.take(datagram(V4, { payload, id: 1 }));
  t.same(
    frames.map(({ on }) => on),
    [...BOTH, "eth1", "eth1"],
  );
  for (const { packet } of frames.slice(2))
    t.same(router.ways(packet.bytes, { on: "eth1" }), [], "a piece that is heard back is a copy");
  t.same(router.ways(datagram(V4, { payload, id: 2, flags: DONT })), BOTH);
  t.equal(router.counter("multicast.tooBig"), 1);
});

t.test("truncated or inconsistent headers and options are counted and dropped", async (t) => {
  const router = new DataRouter(CF);
  const changed = (packet, changes, mend = seal) => (mend(Object.assign(packet, changes)), packet);
  const bad = {
    "cut short": datagram(V4).subarray(0, 30),
    "wrong checksum": changed(datagram(V4), { 8: 99 }, () => {}),
    "header length": changed(datagram(V4), { 0: 0x44 }),
    "IPv4 option": changed(datagram(V4), { 0: 0x46, 20: 7, 21: 9 }),
    "DF on a fragment": datagram(V4, { payload: Buffer.alloc(8), flags: DONT | MORE }),
    "ragged fragment": datagram(V4, { flags: MORE }),
    "fragment past 64 KiB": datagram(V4, { flags: 0x1fff }),
    "short ESP": datagram(V4, { protocol: 50 }),
    "IPv6 cut short": datagram(V6).subarray(0, 45),
    "option past its header": changed(datagram(V6, { mark: [0, 1] }), { 43: 9 }),
    "no identifier": datagram(V6, { mark: [0] }),
    "TaggerId length": datagram(V6, { mark: [0x21, 1, 2, 3] }),
    "marked IPsec": datagram(V6, { protocol: 50, payload: Buffer.alloc(16), mark: [0, 1] }),
  };
  for (const [name, packet] of Object.entries(bad)) t.same(router.ways(packet), [], name);
  t.equal(router.counter("multicast.malformed"), Object.keys(bad).length);
});

t.test("fuzzed packets neither crash the engine nor make it send anything malformed", async (t) => {
  const { failure, corpus } = await fuzz(new URL("../../../support/fuzzing/multicast-target.ts", import.meta.url), {
    runs: 200,
  });
  t.equal(failure, undefined);
  t.ok(corpus > 0, "it has found ways that the seeds do not take");
});

t.test("a full cache drops new packets, and forgets none early", async (t) => {
  const router = new DataRouter({ ...CF, multicast: { limits: { packets: 20 } } });
  const passed = () =>
    Array.from({ length: 30 }, (_, id) => router.ways(datagram(V4, { id })).length).filter(Boolean).length;
  t.same([passed(), passed(), router.counter("limit.multicast.packets")], [10, 0, 40]);
  router.wait(5000);
  t.equal(passed(), 10);
});

t.test("a fast flow is delivered in full only once an application has joined", async (t) => {
  const router = new DataRouter(CF);
  const delivered = (first) =>
    Array.from({ length: 1100 }, (_, id) => router.ways(datagram(V4, { id: first + id }))).filter(
      (ways) => ways[0] === "manet0",
    ).length;
  t.equal(delivered(1), 1000);
  router.take(
    reportPacket("10.0.0.1", [{ type: RecordType.TO_EXCLUDE, group: V4.destination, sources: [] }]).bytes,
    APPLICATION,
  );
  t.equal(delivered(2000), 1100);
});

t.test("the cache keeps every entry as it grows", async (t) => {
  const cache = new DuplicateCache({ now: () => 0 }, 1000, 10_000);
  const keys = Array.from({ length: 2000 }, (_, index) => ({ high: Math.imul(index, 48), low: 2 * index }));
  keys.forEach((key, index) => cache.set(key, index));
  t.ok(keys.every((key, index) => cache.get(key) === index));
  t.equal(cache.get({ high: 48, low: 4 }), undefined);
});

t.test("attached hosts get a group while one of them has joined it", async (t) => {
  const router = edgeRouter({}, { limits: { memberships: 2 } });
  const HOST = { on: "eth1", hears: "membership" };
  let id = 0;
  const gets = (ends) =>
    router.ways(datagram(ends, ends === V6 ? { mark: identifierData(++id) } : { id: ++id })).includes("eth1");
  const report = (type, sources = [], group = V4.destination) =>
    router.take(reportPacket("10.1.0.9", [{ type, group, sources }]).bytes, HOST);
  t.notOk(gets(V4));
  report(RecordType.ALLOW, [V4.source]);
  t.same([gets(V4), gets({ ...V4, source: "10.0.0.8" })], [true, false], "only the source that was asked for");
  t.match(readGroupMessage(report(RecordType.BLOCK, [V4.source])[0].packet), { kind: "query", group: V4.destination });
  t.ok(gets(V4), "until the others have had time to answer");
  router.wait(2000);
  t.notOk(gets(V4));

  const igmpv2 = Buffer.from("16000000ef010101", "hex");
  igmpv2.writeUInt16BE(internetChecksum(igmpv2), 2);
  router.take(ipPacket({ ...V4, protocol: 2, hopLimit: 1, trafficClass: 0 }, igmpv2), HOST);
  const mldv1 = Buffer.from(`8300000000000000ff0e${"0".repeat(27)}1`, "hex");
  router.take(icmpPacket({ ...V6, source: "fe80::9", hopLimit: 1 }, mldv1), HOST);
  t.same([gets(V4), gets(V6)], [true, true], "older versions join too");
  t.match(router.view("members"), [
    { group: V4.destination, interface: "eth1", sources: ["*"] },
    { group: V6.destination },
  ]);
  for (const group of ["239.1.1.2", "239.1.1.3"]) report(RecordType.TO_EXCLUDE, [], group);
  t.equal(router.counter("limit.multicast.memberships"), 1);
  router.wait(261_000);
  t.same([gets(V4), gets(V6)], [false, false], "a host that answers no query has gone");
});

t.test("of two routers on a host link, the one with the lower address asks", async (t) => {
  const queriesAfter = (rival) => {
    const router = edgeRouter();
    router.take(queryPacket(rival, { responseTime: 1000, interval: 125_000 }), { on: "eth1", hears: "membership" });
    router.wait(200_000);
    return router.host.frames.filter(({ on, packet }) => on === "eth1" && packet.family === "ipv4").length;
  };
  t.same([queriesAfter("10.0.9.9"), queriesAfter("10.1.0.2")], [0, 2]);
});

t.test("settings that cannot work are refused", async (t) => {
  for (const [settings, message] of [
    [
      { smf: { groups: ["239.0.0.0/8"] }, odmrp: { groups: ["239.2.0.0/16"] } },
      /239.2.0.0\/16 overlaps SMF's 239.0.0.0\/8/,
    ],
    [{ smf: {}, odmrp: {} }, /give "groups"/],
    [{ smf: { groups: ["10.0.0.0/8"] } }, /not multicast/],
    [{ smf: { groups: ["ff02::1"] } }, /never relayed/],
    [{ smf: { relay: "ecds" } }, /e-cds/],
    [{ smf: { relay: "s-mpr", mprs: "olsrv2" } }, /needs OLSRv2/],
    [{ odmrp: { flooding: "smf" } }, /needs an "smf" section/],
    [{ odmrp: { asym: true, refreshInterval: "1s" } }, /plus loopTimeout \(1.75s\) must not exceed refreshInterval/],
    [{ multicast: {} }, /needs "smf" or "odmrp"/],
    [{ smf: {}, multicast: { interfaces: { eth0: { role: "border" } } } }, /needs "manet: false"/],
  ])
    t.throws(() => new DataRouter(settings), { name: "InputError", message });
});
