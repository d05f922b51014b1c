import t from "tap";
import * as odmrp from "#daemon/protocols/odmrp/messages.js";
import { RecordType, reportPacket } from "#daemon/wire/group-messages.js";
import { decodeMessage, readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { describePacket } from "#orchestrator/tools/decode/describe.js";
import { identifierData } from "#daemon/wire/smf-dpd.js";
import { datagram, DataRouter, V4, V6 } from "../../../support/data-packets.js";
import { keyFile } from "../../../support/keys.js";
import { IS, plainHello } from "../../../support/messages.js";

const [JQ, JR, LD, LM] = [228, 229, 230, 231];
const SESSION = { source: V4.source, group: V4.destination };
const query = (sequence, more) => odmrp.queryMessage({ ...SESSION, sequence, ...more });
const reply = (sequence, nextHop, more) => odmrp.replyMessage({ ...SESSION, sequence, nextHop, ...more });
const [US, UP, DOWN] = ["10.0.0.1", "10.0.0.2", "10.0.0.3"];

const WITH_HOSTS = [
  { odmrp: {}, interfaces: { eth0: {}, eth1: { manet: false } } },
  { eth0: 1500, eth1: 1500 },
];
const HOST = { on: "eth1" };

function member(others = {}) {
  const router = new DataRouter({ odmrp: {}, ...others });
  const join = reportPacket(US, [{ type: RecordType.TO_EXCLUDE, group: V4.destination, sources: [] }]);
  router.take(join.bytes, { on: "manet0" });
  return router;
}

const loop = { ...SESSION, path: [1, 2, 3, 4].map((host) => `10.0.0.${host}`), summit: 2 };
const BLOCKS = "0100ef01010100038080000100 0a000009 0003808001 0480030a000001020304 0003808002";
const VECTORS = [
  ["Query", { ...SESSION, source: US, sequence: 1 }, "e4930017 0a000001 0001 0000 0100ef010101 0003808000"],
  [
    "Reply",
    { ...SESSION, source: US, sequence: 1, nextHop: UP, ackRequired: false, leaf: false },
    "e5930022 0a000001 0001 0000 0100ef010101 0003808000 01000a000002 0003808001",
  ],
  ["Discovery", { ...loop, leastDistance: 1, hopLimit: 8 }, `e6630035 0803 0008 80100102 81100101 ${BLOCKS}`],
  ["Marking", { ...loop, sequence: 1 }, `e7130031 0001 0004 80100102 ${BLOCKS}`],
];

t.test("each message has exactly the layout of the drafts' appendices", async (t) => {
  for (const [name, content, spaced] of VECTORS) {
    const bytes = Buffer.from(spaced.replaceAll(" ", ""), "hex");
    t.same(Buffer.from(encodeMessage(odmrp[`${name.toLowerCase()}Message`](content))), bytes, name);
    t.has(odmrp[`read${name}`](decodeMessage(readHeader(bytes))), content);
  }
});

t.test("a loop's addresses keep their order, however many they are", async (t) => {
  const path = Array.from({ length: 200 }, (_, at) => `10.${at % 3}.0.${250 - at}`);
  const bytes = encodeMessage(odmrp.markingMessage({ ...loop, path, sequence: 1 }));
  t.same(odmrp.readMarking(decodeMessage(readHeader(bytes))).path, path);
});

t.test("the decoder names the messages and their TLVs", async (t) => {
  const hello = { type: 0, addressLength: 4, tlvs: [{ type: 128, extension: 2, value: Uint8Array.of(9) }] };
  hello.addresses = [{ address: UP, tlvs: [{ type: 128, extension: 1, value: Uint8Array.of(0x80) }] }];
  const messages = [
    query(1, { lastAddress: UP }),
    reply(1, UP, { ackRequired: true, leaf: true }),
    odmrp.discoveryMessage(VECTORS[2][1]),
    hello,
  ];
  const described = describePacket(Buffer.from(encodePacket({}, messages.map(encodeMessage)))).messages;
  const words = ({ name, tlvs, addresses }) =>
    [name, ...[...tlvs, ...addresses.at(-1).tlvs].map((tlv) => [tlv.name, tlv.text].join(" ").trim())].join("; ");
  t.same(described.map(words), [
    "JQ; ADDR-TYPE LAST-ADDRESS",
    "JR; ACKREQUIRED; LEAF; ADDR-TYPE NEXT-HOP-ADDRESS",
    "LD; LOOPSUMMIT 2; MINHC 1; ADDR-TYPE ADDRESS-LIST",
    "HELLO; SMF_TYPE E-CDS, priority 9; SMF_NBR_TYPE S-MPR, selected as MPR",
  ]);
});

t.test("a query is passed on only if it is newer, across the wrap too, and not our own", async (t) => {
  const router = new DataRouter({ odmrp: {} });
  router.hear(UP, [query(65_535), query(65_535), query(65_000), query(0), query(65_535), query(1, { source: US })]);
  router.wait(50);
  t.same(
    router.sent(JQ).map(({ sequenceNumber }) => sequenceNumber),
    [65_535, 0],
  );
  t.same(router.router.status().protocols, ["multicast", "odmrp"], "with no unicast protocol, and no NHDP");
});

t.test("a reply that names us makes us forward, and is passed on once a round unless it asks to be", async (t) => {
  const router = new DataRouter({ odmrp: {} });
  const relays = (id) => router.ways(datagram(V4, { id })).includes("eth0");
  router.hear(UP, query(5));
  router.hear(DOWN, reply(5, "10.0.0.7"));
  t.notOk(relays(1));
  router.hear(DOWN, [
    reply(5, US),
    reply(5, US),
    reply(4, US, { ackRequired: true }),
    reply(5, US, { ackRequired: true }),
  ]);
  router.hear(UP, reply(5, V4.source));
  router.wait(8000);
  t.match(router.sent(JR).map(odmrp.readReply), { length: 2, 1: { nextHop: UP, ackRequired: false, leaf: false } });
  t.ok(relays(2));
  router.wait(1000);
  t.notOk(relays(3));
  router.wait(1000);
  t.same(router.view("forwarding-groups"), []);
});

t.test("an upstream's recent reply acknowledges ours beforehand, unless it is only a member", async (t) => {
  for (const [leaf, pause, sent] of [
    [false, 999, 1],
    [false, 1000, 3],
    [true, 0, 3],
  ]) {
    const router = new DataRouter({ odmrp: {} });
    router.hear(UP, [query(1), reply(1, V4.source, { leaf })]);
    router.wait(pause);
    router.hear(DOWN, reply(1, US));
    router.wait(2000);
    t.equal(router.sent(JR).length, sent);
  }
});

t.test("a silent upstream is blacklisted under all its addresses, for a time", async (t) => {
  const router = member();
  const upstreamAfter = (sender, message) => (
    router.hear(sender, message),
    router.column("forwarding-groups", "nextHop")[0]
  );
  router.hear(UP, query(1, { lastAddress: "10.0.0.22" }));
  router.wait(1000);
  t.same(
    router.sent(JR).map((message) => odmrp.readReply(message).ackRequired),
    [false, true, true],
  );
  t.same(router.column("blacklist", "address"), [UP, "10.0.0.22"]);
  t.equal(upstreamAfter("10.0.0.23", query(2, { lastAddress: UP })), UP);
  t.equal(upstreamAfter(DOWN, query(2)), DOWN);
  router.wait(30_000);
  t.equal(upstreamAfter(UP, query(3)), UP);
});

t.test("a blacklisting takes in the addresses that NHDP knows, and holds on one interface only", async (t) => {
  const router = member({ smf: { groups: [] } });
  router.hear(UP, [plainHello(UP, { "10.0.0.22": [IS.thisIf] }), query(1)]);
  router.wait(1000);
  t.same(router.column("blacklist", "address"), [UP, "10.0.0.22"]);

  const twoRadios = new DataRouter({ odmrp: {} }, { eth0: 1500, eth1: 1500 });
  twoRadios.hear(UP, query(1));
  twoRadios.hear(DOWN, reply(1, US));
  twoRadios.wait(1000);
  for (const on of ["eth0", "eth1"]) twoRadios.hear(UP, query(2), { on });
  t.match(twoRadios.view("forwarding-groups"), [{ sequence: 2, interface: "eth1" }]);
});

t.test("a source with no members is queried for, with jitter, until it falls silent", async (t) => {
  const router = new DataRouter({ odmrp: {} });
  for (let second = 0; second < 10; second++) {
    router.take(datagram({ ...V4, source: US }), { on: "manet0" });
    router.wait(1000);
  }
  router.wait(30_000);
  const delays = router.sent(JQ).map(({ time }, round) => time - 3000 * round);
  t.equal(delays.length, 5);
  t.ok(delays.every((delay) => delay >= 0 && delay <= 20));
  t.equal(new Set(delays).size, 5);
});

t.test("messages keep off an interface that the group's packets do not cross", async (t) => {
  for (const eth1 of [{ role: "none" }, { groups: ["239.9.0.0/16"] }]) {
    const router = new DataRouter({ odmrp: {}, multicast: { interfaces: { eth1 } } }, { eth0: 1500, eth1: 1500 });
    router.hear(DOWN, query(1), { on: "eth1" });
    router.hear(UP, query(1));
    router.wait(50);
    t.same(router.column("forwarding-groups", "nextHop"), [UP]);
    t.match(router.sent(JQ), { length: 1, 0: { interfaceName: "eth0" } });
  }
});

t.test("a forwarder relays a packet that it has first heard on a link with hosts, and delivers it once", async (t) => {
  for (const [ends, up, down, us, mark] of [
    [V4, UP, DOWN, US],
    [V6, "fe80::2", "fe80::3", "fe80::5", identifierData(1)],
  ]) {
    const router = new DataRouter(...WITH_HOSTS);
    const session = { source: ends.source, group: ends.destination };
    router.hear(up, query(1, session));
    router.hear(down, reply(1, us, session));
    const ways = [router.ways(datagram(ends), HOST), router.ways(datagram(ends, { hopLimit: 7, mark }))];
    t.same(ways.flat(), ["manet0", "eth0"]);
    t.equal(router.counter("odmrp.foreignSource"), 1);
  }
});

t.test("of two routers that speak for one host, the one with the older query falls silent", async (t) => {
  for (const [lead, queries, packets] of [
    [-1, 2, 1],
    [1, 1, 0],
  ]) {
    const router = new DataRouter(...WITH_HOSTS);
    router.take(datagram(V4), HOST);
    router.hear(UP, query(router.column("forwarding-groups", "sequence")[0] + lead, { hopCount: 255 }));
    router.wait(4000);
    t.same([router.sent(JQ).length, router.counter("multicast.sent")], [queries, packets]);
  }
});

t.test("an acknowledgement that comes late lifts the blacklisting", async (t) => {
  const router = member();
  router.hear(UP, query(1));
  router.wait(1000);
  router.hear(UP, reply(1, V4.source));
  t.same([router.counter("odmrp.blacklisted"), router.view("blacklist")], [1, []]);
});

t.test("a query names the interface's earlier address once that has changed", async (t) => {
  const router = new DataRouter({ odmrp: {} });
  for (const sequence of [1, 2, 3]) {
    router.hear(UP, query(sequence));
    router.wait(50);
    router.host.changeInterface("eth0", { addresses: ["10.0.0.11"] });
  }
  t.same(
    router.sent(JQ).map((message) => odmrp.readQuery(message).lastAddress),
    [undefined, US, undefined],
  );
});

t.test("a Loop Discovery is passed on again only with a nearer summit, and never round twice", async (t) => {
  const router = new DataRouter({ odmrp: { asym: true } });
  const discovery = (path, leastDistance, hopLimit = 8) =>
    odmrp.discoveryMessage({ ...SESSION, path, summit: 0, leastDistance, hopLimit });
  router.hear(UP, query(1, { hopCount: 2 }));
  router.hear(DOWN, [
    discovery([DOWN], 5),
    discovery([DOWN, UP], 4),
    discovery([DOWN, UP], 2),
    discovery([UP, US, DOWN], 1),
    discovery([UP, DOWN], 1, 1),
  ]);
  router.wait(50);
  t.match(router.sent(LD).map(odmrp.readDiscovery), {
    length: 2,
    0: { path: [DOWN, US], summit: 2, leastDistance: 3 },
    1: { leastDistance: 2 },
  });
});

t.test("a Loop Marking makes forwarders of the summit and those after it, and only the summit replies", async (t) => {
  for (const [path, summit, forwarding, replies, onward] of [
    [[DOWN, US], 1, false, 0, []],
    [[US, DOWN], 2, false, 0, [{ path: [DOWN], summit: 1 }]],
    [[US, DOWN], 1, true, 1, [{ path: [DOWN], summit: 0 }]],
    [[US], 0, true, 0, []],
  ]) {
    const router = new DataRouter({ odmrp: { asym: true } });
    router.hear(UP, [query(5, { hopCount: 0 }), odmrp.markingMessage({ ...SESSION, path, summit, sequence: 5 })]);
    router.wait(50);
    t.same([router.column("forwarding-groups", "forwarding"), router.sent(JR).length], [[forwarding], replies]);
    t.same(
      router.sent(LM).map(odmrp.readMarking),
      onward.map((rest) => ({ ...SESSION, sequence: 5, ...rest })),
    );
  }
});

t.test("a Loop Marking of an earlier round keeps no router forwarding", async (t) => {
  const router = new DataRouter({ odmrp: { asym: true } });
  const relaysAfter = (sequence) => {
    router.hear(UP, odmrp.markingMessage({ ...SESSION, path: [US], summit: 0, sequence }));
    router.wait(5000);
    return router.ways(datagram(V4, { id: sequence })).includes("eth0");
  };
  t.same([5, 6, 4].map(relaysAfter), [true, true, false]);
});

t.test("a loop is marked only while we look for one, and only if its summit is nearer to the source", async (t) => {
  const router = member({ odmrp: { asym: true } });
  const markingsAfter = (summit, leastDistance) => {
    router.hear(DOWN, odmrp.discoveryMessage({ ...SESSION, path: [US, DOWN], summit, leastDistance, hopLimit: 8 }));
    return router.counter("odmrp.lm.sent");
  };
  router.hear(UP, query(1, { hopCount: 2 }));
  t.equal(markingsAfter(2, 1), 0);
  router.wait(800);
  t.same([markingsAfter(0, 3), markingsAfter(2, 3), markingsAfter(2, 2), markingsAfter(2, 1)], [0, 0, 1, 1]);
});

t.test("a signed query makes a next hop only of the address that sent it", async (t) => {
  const settings = { odmrp: {}, security: { keys: [{ id: "k", file: keyFile(t) }] } };
  const [sender, receiver] = [1, 2].map(() => new DataRouter(settings));
  sender.host.changeInterface("eth0", { addresses: [UP] });
  sender.take(datagram(V4), { on: "manet0" });
  const { bytes } = sender.next(JQ);
  for (const from of [DOWN, UP]) receiver.hear(from, bytes);
  t.same([receiver.counter("messages.unauthentic"), receiver.column("forwarding-groups", "nextHop")], [1, [UP]]);
});

t.test("messages that break the rules are counted and dropped", async (t) => {
  const router = new DataRouter({ odmrp: { asym: true } });
  const bad = [
    { ...query(1), originator: undefined },
    { ...query(1), sequenceNumber: undefined },
    { ...query(1), addresses: [] },
    query(1, { group: "224.0.0.5" }),
    query(1, { source: "127.0.0.1" }),
    { ...reply(1, US), addresses: query(1).addresses },
    odmrp.markingMessage({ ...loop, summit: 5, sequence: 1 }),
    { ...odmrp.discoveryMessage(VECTORS[2][1]), hopCount: 0 },
  ];
  router.hear(UP, bad);
  router.hear("fe80::2", query(1));
  t.same([router.counter("messages.invalid"), router.view("forwarding-groups")], [bad.length + 1, []]);
});

t.test("sessions, floods, neighbours, loops and waiting packets are bounded", async (t) => {
  const limits = { sessions: 4, floodRate: 3, neighbors: 2, heldPackets: 2, loops: 1 };
  const router = new DataRouter({ odmrp: { asym: true, limits } });
  const sends = () => router.ways(datagram({ ...V4, source: US }), { on: "manet0" }).length;
  t.same([sends(), sends(), sends(), sends()], [0, 0, 3, 1], "a full queue is sent rather than lost");
  for (const host of [2, 3, 4, 5, 6]) router.hear(`10.0.0.${host}`, query(1, { group: `239.0.0.${host}` }));
  for (const path of [[UP], [DOWN]]) router.hear(UP, odmrp.discoveryMessage({ ...VECTORS[2][1], path, summit: 0 }));
  t.same(
    Object.keys(limits).map((key) => router.counter(`limit.odmrp.${key}`)),
    [2, 2, 3, 1, 1],
  );
});

t.test("times that would let a round end too soon are refused", async (t) => {
  const refused = (odmrp, message) => t.throws(() => new DataRouter({ odmrp }), message);
  refused({ replyAttempts: 20 }, /times ackTimeout .* must not exceed refreshInterval/);
  refused({ asym: true, loopTimeout: "3s" }, /plus loopTimeout/);
  refused({ forwardingTimeout: "2s" }, /must not exceed forwardingTimeout/);
  refused({ routeTimeout: "2s" }, /must not exceed routeTimeout/);
  refused({ jitter: "200ms" }, /must not exceed ackTimeout/);
});
