import t from "tap";
import { ipPacket, udpDatagram } from "#daemon/wire/ip-packet.js";
import { datagram, DataRouter, V4 } from "../../../support/data-packets.js";
import { A, B, C, D, HELLO, hello, HELLO_TIMES, IS, linked, plainHello, tlv, US } from "../../../support/messages.js";

const [CF, S_MPR, E_CDS] = [0, 1, 2];
const smfTlv = (algorithm, ...value) => tlv(128, algorithm, ...value);
const macOf = (address) => `02:00:00:00:01:0${address.at(-1)}`;

/** The neighbour's HELLO makes the link symmetric, and a packet of the routers' group shows its MAC. */
function meet(router, neighbor, claims, { on = "eth0", ofUs = [], others = {} } = {}) {
  const us = on === "eth0" ? US : "10.1.0.1";
  const attributes = { [us]: [IS.symmetric, ...ofUs], ...others };
  router.hear(neighbor, plainHello(neighbor, attributes, { tlvs: [...HELLO_TIMES, ...claims] }), { on });
  const header = { source: neighbor, destination: "224.0.0.109", protocol: 17, hopLimit: 1, trafficClass: 0 };
  const packet = ipPacket(header, udpDatagram(header, 269, Buffer.alloc(1)));
  router.take(packet, { on, hears: "routers", sender: macOf(neighbor) });
  router.wait(100);
}

const smfValues = (tlvs) =>
  tlvs.filter(({ type }) => type === 128).map(({ extension, value }) => [extension, ...value]);

function claimsIn({ tlvs, addresses }) {
  const others = addresses.filter(({ address }) => address !== US).map((one) => [one.address, smfValues(one.tlvs)]);
  return { own: smfValues(tlvs), ...Object.fromEntries(others) };
}

t.test("a HELLO gives our algorithm and degree, and passes on each neighbour's claim", async (t) => {
  const router = new DataRouter({ smf: {} });
  meet(router, A, [smfTlv(E_CDS, 0x80 | 9)]);
  meet(router, B, [smfTlv(S_MPR, 5), smfTlv(E_CDS)]);
  meet(router, C, [smfTlv(CF)]);
  meet(router, D, [smfTlv(E_CDS, 1, 2), smfTlv(200, 1)]);
  t.same(claimsIn(router.next(HELLO)), {
    own: [[E_CDS, 4]],
    [A]: [[E_CDS, 9]],
    [B]: [[E_CDS, 64]],
    [C]: [[CF]],
    [D]: [],
  });
});

t.test("a degree is capped below the priority that means always", async (t) => {
  const router = new DataRouter({ smf: {} });
  for (let host = 2; host < 132; host++)
    router.hear(`10.0.0.${host}`, plainHello(`10.0.0.${host}`, { [US]: [IS.heard] }));
  t.equal(router.column("relay", "priority")[0], 126);
});

t.test("the M bit marks the MPRs, and no other neighbour", async (t) => {
  const router = new DataRouter({ smf: { relay: "s-mpr" } });
  meet(router, A, [smfTlv(S_MPR)], { others: { [C]: [IS.symmetric] } });
  meet(router, B, [smfTlv(S_MPR)]);
  t.same(claimsIn(router.next(HELLO)), { own: [[S_MPR, 64]], [A]: [[S_MPR, 0x80]], [B]: [[S_MPR, 0]] });
});

t.test("E-CDS reads a 2-hop neighbour's priority from a TLV with a value for each address", async (t) => {
  for (const [priority, relay] of [
    ["41", false],
    ["3f", true],
  ]) {
    const router = new DataRouter({ smf: { priority: 64 } });
    // VALIDITY_TIME and SMF_TYPE; then the addresses of us and C, both symmetric, with SMF_NBR_TYPE 64 and `priority`.
    const spaced = `00030000 0009 0110016f 8090020170 02 00 0a000001 0a000004 000c 03100101 80b402000102 40${priority}`;
    const bytes = Buffer.from(spaced.replaceAll(" ", ""), "hex");
    bytes.writeUInt16BE(bytes.length, 2);
    for (const neighbor of [A, B]) router.hear(neighbor, bytes);
    t.match(router.view("relay"), [{ algorithm: "e-cds", relay }]);
  }
});

t.test("a router floods classically until it has a symmetric neighbour, and again once it has none", async (t) => {
  for (const relay of ["e-cds", "s-mpr", "mpr-cds"]) {
    const router = new DataRouter({ smf: { relay } });
    const relays = (id) => router.ways(datagram(V4, { id })).includes("eth0");
    t.ok(relays(1));
    meet(router, A, []);
    t.notOk(relays(2), relay);
    router.wait(7000);
    t.ok(relays(3));
  }
});

t.test("under S-MPR, a copy from a neighbour that has not selected us bars only its own interface", async (t) => {
  const router = new DataRouter({ smf: { relay: "s-mpr" } }, { eth0: 1500, eth1: 1500 });
  meet(router, A, [smfTlv(S_MPR)], { ofUs: [smfTlv(S_MPR, 0x80)] });
  meet(router, B, [smfTlv(S_MPR)], { ofUs: [smfTlv(S_MPR, 0)] });
  const waysOf = (id, ...senders) => senders.map((one) => router.ways(datagram(V4, { id }), { sender: macOf(one) }));
  t.same(waysOf(1, A, B), [["manet0", "eth0", "eth1"], []]);
  t.same(waysOf(2, B, A), [["manet0"], ["eth1"]]);
  t.same(waysOf(3, C, A), [["manet0"], ["eth0", "eth1"]], "and one from a stranger bars none");
});

t.test("nor does a copy bar any if its link is poor", async (t) => {
  const router = new DataRouter({ smf: { relay: "s-mpr" } });
  for (const sequenceNumber of [1, 5, 9]) router.hear(B, plainHello(B, {}), { sequenceNumber });
  meet(router, A, [smfTlv(S_MPR)], { ofUs: [smfTlv(S_MPR, 0x80)] });
  meet(router, B, [smfTlv(S_MPR)], { ofUs: [smfTlv(S_MPR, 0)] });
  t.same(
    [B, A].map((one) => router.ways(datagram(V4, { id: 1 }), { sender: macOf(one) })),
    [["manet0"], ["eth0"]],
  );
});

t.test("OLSRv2's MPR TLV selects us only if its MPRs are used, and only for flooding", async (t) => {
  for (const [mprs, selection, selector] of [
    ["olsrv2", IS.floodingMpr, true],
    ["olsrv2", IS.routingMpr, false],
    ["smf", IS.floodingMpr, false],
  ]) {
    const router = new DataRouter({ olsrv2: {}, smf: { relay: "s-mpr", mprs } });
    router.hear(A, hello(A, { [US]: [...linked(), selection] }));
    t.same(router.column("relay-neighbors", "selector"), [selector]);
  }
});

t.test("MPRs are selected for each interface", async (t) => {
  const router = new DataRouter({ smf: { relay: "s-mpr" } }, { eth0: 1500, eth1: 1500 });
  const others = { [C]: [IS.symmetric] };
  meet(router, A, [smfTlv(S_MPR)], { others });
  meet(router, "10.1.0.2", [smfTlv(S_MPR)], { on: "eth1", others });
  t.same(router.column("relay-neighbors", "mpr"), [true, true]);
});
