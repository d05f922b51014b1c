import { createHmac } from "node:crypto";
import t from "tap";
import {
  errorMessages,
  readError,
  readRouteMessage,
  SECURITY_RULES,
  stampTlv,
} from "#daemon/protocols/aodvv2/messages.js";
import { Source } from "#daemon/input/source.js";
import { configWarnings } from "#daemon/router/config.js";
import { Guard } from "#daemon/router/security/guard.js";
import { securitySchema } from "#daemon/router/security/settings.js";
import { Aodvv2MessageType } from "#daemon/wire/code-points.js";
import { fragmentsOf } from "#daemon/wire/ip-editing.js";
import { readIpPacket } from "#daemon/wire/ip-reader.js";
import { readHeader } from "#daemon/wire/rfc5444/decode.js";
import { encodeMessage, encodePacket } from "#daemon/wire/rfc5444/encode.js";
import { describePacket } from "#orchestrator/tools/decode/describe.js";
import { ack, B, C, FAR, OnDemandHost, OnDemandRouter, OTHER, US } from "../../../support/aodvv2-router.js";
import { datagram, rerr, rrep, rreq } from "../../../support/aodvv2-router.js";
import { fuzz } from "../../../support/fuzzer.js";
import { keyFile } from "../../../support/keys.js";

const { RREQ, RREP, RERR, RREP_Ack: ACK } = Aodvv2MessageType;

const routeMessages = (router, type) => router.sent(type).map(({ bytes }) => readRouteMessage(readHeader(bytes)));
const errors = (router) => router.sent(RERR).map(({ bytes }) => readError(readHeader(bytes)));
const receivers = (router) => router.host.packets.map(({ neighbor }) => neighbor ?? "all");
const stateOf = (router, neighbor) => router.view("neighbors").find(({ address }) => address === neighbor)?.state;
const icmpOf = (router) => router.host.released.map((packet) => [...packet.subarray(20, 22)].join("/"));
const hostAt = (index) => `10.0.${100 + (index >> 8)}.${index & 255}`;

t.test("an RREQ that is laid out by hand as §9.1 says, target first, is read and answered", async (t) => {
  const router = new OnDemandRouter();
  const addresses = "0200" + "0a000001" + "0a000008";
  const tlvs = "8350000101" + "8350010100" + "825001020064" + "81d001010103";
  router.tell(B, Uint8Array.from(Buffer.from(`e043002911` + `0000${addresses}0016${tlvs}`, "hex")));
  t.match(routeMessages(router, RREP), [{ origin: FAR, target: US, metric: 0, hopLimit: 4 }]);
  t.match(router.view("aodvv2-routes"), [{ destination: `${FAR}/32`, state: "unconfirmed", metric: 4, sequence: 100 }]);
  t.same(receivers(router), [B], "by unicast, in one packet with the request for an acknowledgement");
  t.equal(router.sent(ACK).length, 1);
  t.same(router.routes(), {}, "an Unconfirmed route is not installed");
  router.tell(B, ack(false));
  t.same(router.routes(), { [FAR]: B });
});

t.test("a discovery backs off, ends in an ICMP error, and is then held down", async (t) => {
  const router = new OnDemandRouter();
  for (let count = 0; count < 3; count++) router.trap(FAR);
  router.wait(13_999);
  t.same(
    router.sent(RREQ).map(({ time }) => time),
    [0, 2000, 6000],
  );
  t.same(icmpOf(router), []);
  router.wait(1);
  t.same(icmpOf(router), ["3/1", "3/1"], "one for each packet that the buffer had room for");
  router.wait(9999);
  router.trap(FAR);
  t.same([router.sent(RREQ).length, icmpOf(router).length], [3, 3]);
  router.wait(1);
  router.trap(FAR);
  t.equal(router.sent(RREQ).length, 4);
});

t.test("the buffer is limited in octets too, and is released when the route is in place", async (t) => {
  const router = new OnDemandRouter({ bufferPackets: 10, bufferBytes: 2500 });
  for (let count = 0; count < 3; count++) router.trap(FAR, US, 1000);
  router.tell(B, rrep());
  t.same([router.host.released.length, router.counter("aodvv2.packets.overflowed")], [2, 1]);
  router.wait(20_000);
  t.equal(router.sent(RREQ).length, 1, "the retries have stopped");
});

t.test("the fragments of a datagram are held as one packet, unless there are too many", async (t) => {
  const released = (size, mtu) => {
    const router = new OnDemandRouter();
    for (const identification of [1, 2, 3])
      for (const fragment of fragmentsOf(readIpPacket(datagram(FAR, US, size)), mtu, identification))
        router.host.trap(fragment);
    router.tell(B, rrep());
    return router.host.released.map((bytes) => readIpPacket(bytes).fragment.identification);
  };
  t.same(released(4000, 1500), [1, 1, 1, 2, 2, 2]);
  t.equal(released(4000, 28).length, 130);
});

t.test("an expanding ring search widens before it floods", async (t) => {
  const router = new OnDemandRouter({ expandingRing: true });
  router.trap(FAR);
  router.wait(30_000);
  const expected = [
    [0, 1],
    [240, 3],
    [640, 5],
    [1200, 7],
    [1920, 20],
    [3920, 20],
    [7920, 20],
  ];
  t.same(
    router.sent(RREQ).map(({ time, hopLimit }) => [time, hopLimit]),
    expected,
  );
});

t.test("the rings for a route that was lost begin beyond its length", async (t) => {
  for (const [metric, error, hopLimits] of [
    [1, rerr(FAR, 100), [4, 6, 20, 20, 20]],
    [5, rerr(FAR, 100), [20, 20, 20]],
    // A newer number is of a route whose length is not known.
    [1, rerr(FAR, 101), [1, 3, 5, 7, 20, 20, 20]],
  ]) {
    const router = new OnDemandRouter({ expandingRing: true });
    router.discover(FAR, B, { metric });
    router.tell(B, error);
    router.trap(FAR);
    router.wait(30_000);
    t.same(
      router.sent(RREQ).map(({ hopLimit }) => hopLimit),
      hopLimits,
    );
  }
});

t.test("an RREQ is relayed again only for a better metric or a newer number, also across the wrap", async (t) => {
  const router = new OnDemandRouter();
  const heard = [
    [65_535, 3],
    [65_535, 3],
    [65_535, 4],
    [65_535, 2],
    [65_534, 0],
    [1, 9],
  ];
  for (const [sequence, metric] of heard) router.tell(B, rreq({ sequence, metric }));
  router.tell(B, rreq({ sequence: 2, hopLimit: 1 }));
  const relayed = routeMessages(router, RREQ).map(({ sequence, metric, hopLimit }) => [sequence, metric, hopLimit]);
  t.same(relayed, [
    [65_535, 4, 19],
    [65_535, 3, 19],
    [1, 10, 19],
  ]);
});

t.test("an RREQ that a later one has overtaken still goes on, but not an old one", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ sequence: 101, target: "10.0.0.20" }));
  router.tell(C, rreq({ sequence: 100 }));
  router.wait(2000);
  router.tell(C, rreq({ sequence: 99, target: "10.0.0.21" }));
  t.same(
    routeMessages(router, RREQ).map(({ sequence }) => sequence),
    [101, 100],
  );
  t.same(router.entries(FAR), [`unconfirmed via ${B}`]);
});

t.test("a silent neighbour gets the RREP three times, and is blacklisted for a while", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ target: US }));
  router.wait(6999);
  t.same([router.sent(RREP).map(({ time }) => time), stateOf(router, B)], [[0, 1000, 3000], "heard"]);
  router.wait(1);
  router.tell(B, ack(false));
  router.tell(B, rreq({ sequence: 101 }));
  t.same([stateOf(router, B), router.sent(RREQ), router.entries(FAR)], ["blacklisted", [], [`invalid via ${B}`]]);
  router.wait(200_000);
  router.tell(B, rreq({ sequence: 102 }));
  t.same([stateOf(router, B), router.sent(RREQ).length], ["heard", 1]);
});

t.test("an Unconfirmed route waits beside a valid one, and is not advertised until it replaces it", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.tell(C, rreq({ sequence: 101 }));
  t.same(router.entries(FAR), [`idle via ${B}`, `unconfirmed via ${C}`]);
  t.same([router.sent(RREQ), receivers(router), router.routes()], [[], [C], { [FAR]: B }]);
  router.tell(C, ack(false));
  t.same([router.sent(RREQ).length, router.entries(FAR), router.routes()], [1, [`idle via ${C}`], { [FAR]: C }]);
});

t.test("an RREQ whose link takes long to confirm is not relayed after all", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.tell(C, rreq({ sequence: 101 }));
  router.wait(1000);
  router.tell(C, ack(false));
  t.same([router.sent(RREQ), router.routes()], [[], { [FAR]: C }]);
});

t.test("another router's packet waits for an Unconfirmed route to be confirmed", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq());
  router.trap(FAR, OTHER);
  router.tell(B, ack(false));
  t.same([router.host.released.length, errors(router)], [1, []]);
});

t.test("a route is Active, Idle, Invalid and gone in turn, and is repaired only by one no longer", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.use(FAR);
  const states = [4999, 1, 199_999, 1, 94_999, 1].map((time) => {
    router.wait(time);
    return router.entries(FAR)[0]?.split(" ")[0];
  });
  t.same(states, ["active", "idle", "idle", "invalid", "invalid", undefined]);
  t.same(errors(router), [], "a route that runs out is not reported");
  router.discover(FAR, B);
  router.host.neighborFailed("eth0", B);
  router.trap(FAR);
  t.match(
    router
      .sent(RREQ)[0]
      .addresses.find(({ address }) => address === FAR)
      .tlvs.find(({ type }) => type === 130),
    {
      value: Uint8Array.of(0, 100),
    },
  );
  router.tell(C, rrep({ metric: 2 }));
  t.same(router.routes(), {});
  router.tell(C, rrep({ metric: 1 }));
  t.same(router.routes(), { [FAR]: C });
});

t.test("a busy route outlives its sequence number, and then takes any", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  for (let count = 0; count < 4; count++) {
    router.use(FAR);
    router.wait(100_000);
  }
  t.match(router.view("routes"), [{ sequence: 0 }]);
  router.tell(B, rreq({ sequence: 1 }));
  t.match(router.view("routes"), [{ sequence: 1 }]);
});

t.test("an RREP that answers no recent RREQ confirms nothing", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ origin: OTHER, target: FAR }));
  router.wait(2000);
  router.tell(C, rrep({ origin: OTHER }));
  t.same([router.routes(), stateOf(router, C), router.counter("aodvv2.rrep.unsolicited")], [{}, undefined, 1]);
});

t.test("an RREP is passed on once for each improvement, while it has hops left", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ origin: OTHER, target: FAR }));
  for (const fields of [{ metric: 3 }, { metric: 3 }, { metric: 2 }, { sequence: 101, hopLimit: 1 }])
    router.tell(C, rrep({ origin: OTHER, ...fields }));
  t.same(
    routeMessages(router, RREP).map(({ metric, hopLimit }) => [metric, hopLimit]),
    [
      [4, 19],
      [3, 19],
    ],
  );
  t.same([receivers(router), router.counter("aodvv2.rrep.redundant")], [["all", B, B], 1]);
});

t.test("a packet that its route has overtaken is handed back with one hop less", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.trap(FAR);
  t.same([router.host.released.map((bytes) => readIpPacket(bytes).hopLimit), router.sent(RREQ)], [[63], []]);
});

t.test("the routes over an interface that goes down end, and are reported on the others", async (t) => {
  const router = new OnDemandRouter({}, {}, new OnDemandHost({ eth0: [US], eth1: [US] }));
  router.discover(FAR, B);
  router.use(FAR);
  router.host.changeInterface("eth0", { up: false });
  t.same([router.routes(), router.entries(FAR)], [{}, [`invalid via ${B}`]]);
  t.same(
    router.sent(RERR).map(({ interfaceName }) => interfaceName),
    ["eth1"],
  );
});

t.test("a broken link is reported for Active routes, and for Idle ones on request", async (t) => {
  for (const [idleInRerr, reported] of [
    [false, [FAR]],
    [true, [FAR, OTHER]],
  ]) {
    const router = new OnDemandRouter({ idleInRerr });
    for (const address of [FAR, OTHER]) router.discover(address, B);
    router.use(FAR);
    router.host.neighborFailed("eth0", B);
    t.same(router.routes(), {});
    t.same(
      errors(router)[0].unreachable,
      reported.map((prefix) => ({ prefix, sequence: 100 })),
    );
    t.same(receivers(router), ["all"]);
  }
});

t.test("an undeliverable packet is reported once toward its source, and then to all", async (t) => {
  const router = new OnDemandRouter();
  router.discover(OTHER, C);
  for (const pause of [2999, 1, 0]) {
    router.trap(FAR, OTHER);
    router.wait(pause);
  }
  t.match(errors(router), [{ packetSource: OTHER, unreachable: [{ prefix: FAR }] }, {}]);
  t.same([receivers(router), router.sent(RREQ)], [[C, "all"], []]);
});

t.test("an RREP whose way back is lost is reported toward its target", async (t) => {
  const router = new OnDemandRouter();
  router.tell(B, rreq({ origin: OTHER, target: FAR }));
  router.host.neighborFailed("eth0", B);
  router.tell(C, rrep({ origin: OTHER }));
  t.match(errors(router), [{ packetSource: FAR, unreachable: [{ prefix: OTHER, sequence: 100 }] }]);
  t.same(receivers(router), ["all", C]);
});

t.test("an RERR counts only from the next hop or for a client's packet, and never with an older number", async (t) => {
  for (const [sender, error, left] of [
    [C, rerr(FAR, 100), 1],
    [B, rerr(FAR, 99), 1],
    [B, rerr(FAR, 100), 0],
    [B, rerr(FAR), 0],
    [C, rerr(FAR, 100, US), 0],
  ]) {
    const router = new OnDemandRouter();
    router.discover(FAR, B);
    router.use(FAR);
    router.tell(sender, error);
    t.equal(Object.keys(router.routes()).length, left);
    t.same(
      errors(router).map(({ packetSource }) => packetSource),
      left ? [] : [undefined],
      "and is passed on",
    );
  }
});

t.test("an RERR for another router's packet goes on toward its source", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  router.discover(OTHER, C);
  router.use(FAR);
  router.tell(B, rerr(FAR, 100, OTHER));
  t.match(errors(router), [{ packetSource: OTHER, unreachable: [{ prefix: FAR, sequence: 100 }] }]);
  t.same(receivers(router), [C]);
});

t.test("an RERR about another metric type ends no route", async (t) => {
  const router = new OnDemandRouter();
  router.discover(FAR, B);
  const error = rerr(FAR, 100);
  error.addresses[0].tlvs.at(-1).extension = 2;
  router.tell(B, error);
  t.same([router.routes(), router.counter("aodvv2.rerr.received")], [{ [FAR]: B }, 1]);
});

t.test("an RERR for part of a prefix ends the route, and leaves an Invalid one for that part", async (t) => {
  const router = new OnDemandRouter();
  router.discover("10.0.7.5", B, { target: "10.0.7.0/24" });
  t.same(router.routes(), { "10.0.7.0/24": B });
  router.tell(B, rerr("10.0.7.0/25", 120));
  t.match(router.view("aodvv2-routes"), [
    { destination: "10.0.7.0/24", state: "invalid" },
    { destination: "10.0.7.0/25", state: "invalid", sequence: 120 },
  ]);
});

t.test("an RERR for the default route ends the routes through its sender to what is outside", async (t) => {
  const router = new OnDemandRouter({ prefixes: ["10.0.0.0/16", "0.0.0.0/0"] });
  for (const address of [FAR, "203.0.113.5"]) router.discover(address, B);
  router.discover("203.0.113.6", C);
  router.tell(B, rerr("0.0.0.0/0", 7, US));
  t.same(router.routes(), { [FAR]: B, "203.0.113.6": C });
  t.equal(router.view("aodvv2-routes").length, 3, "and leaves no entry of its own");
});

t.test("a long RERR is split at the MTU", async (t) => {
  const router = new OnDemandRouter({ idleInRerr: true }, {}, new OnDemandHost({ eth0: [US] }, { mtu: 200 }));
  router.discover(FAR, B);
  for (let index = 1; index < 100; index++)
    router.tell(B, rreq({ origin: hostAt(index), sequence: index, hopLimit: 1 }));
  router.host.neighborFailed("eth0", B);
  router.wait(1000);
  t.equal(errors(router).flatMap(({ unreachable }) => unreachable).length, 100);
  t.ok(errors(router).length > 1 && router.host.packets.every(({ bytes }) => bytes.length <= 172));
});

t.test("each part of a long RERR has the PktSource", async (t) => {
  const unreachable = Array.from({ length: 100 }, (_, index) => ({ prefix: hostAt(index), sequence: index + 1 }));
  const parts = errorMessages("ipv4", { packetSource: OTHER, unreachable }, 150);
  const sources = parts.map((part) => readError(readHeader(encodeMessage(part))).packetSource);
  t.ok(parts.length > 1);
  t.same(sources, Array(parts.length).fill(OTHER));
});

t.test("with precursor lists, an RERR goes by unicast to the neighbours that were given the route", async (t) => {
  const router = new OnDemandRouter({ precursors: true });
  router.tell(B, rreq({ origin: OTHER, target: FAR }));
  router.tell(C, rrep({ origin: OTHER }));
  router.use(FAR);
  router.host.packets = [];
  router.host.neighborFailed("eth0", C);
  router.wait(0);
  t.same([errors(router).length, receivers(router)], [1, [B]]);
});

t.test("with precursor lists, an RERR goes to all for a route with many precursors, or with none", async (t) => {
  for (const [count, expected] of [
    [0, ["all"]],
    [2, [hostAt(0), hostAt(1)]],
    [3, ["all"]],
  ]) {
    const router = new OnDemandRouter({ precursors: true });
    router.discover(FAR, C);
    for (let index = 0; index < count; index++) {
      router.tell(hostAt(index), rreq({ origin: hostAt(index), target: FAR }));
      router.tell(C, rrep({ origin: hostAt(index), sequence: 101 + index }));
    }
    router.use(FAR);
    router.host.packets = [];
    router.host.neighborFailed("eth0", C);
    router.wait(0);
    t.same(receivers(router), expected, `${count} precursors`);
  }
});

t.test("the queue holds all the priorities of §7.5 apart", async (t) => {
  const router = new OnDemandRouter({ controlTrafficLimit: 5, rreqWaitTime: "10s" });
  const [stranded, relayed, own, undeliverable, lost] = [0, 1, 2, 3, 4].map(hostAt);
  router.discover(FAR, B);
  router.tell(lost, rreq({ origin: stranded, target: OTHER }));
  router.wait(200);
  router.host.packets = [];
  router.use(FAR);
  router.host.neighborFailed("eth0", lost);
  router.tell(C, rrep({ origin: stranded, target: OTHER }));
  router.host.neighborFailed("eth0", B);
  router.tell(C, rreq({ origin: relayed }));
  router.trap(own);
  router.tell(C, rreq({ origin: "10.0.0.32", target: US }));
  router.trap(undeliverable, OTHER);
  router.tell(C, ack(true));
  router.wait(2000);
  const subjects = {
    [ACK]: () => "ack",
    [RREP]: () => "reply",
    [RREQ]: (raw) => `request from ${readRouteMessage(raw).origin}`,
    [RERR]: (raw) => `error for ${readError(raw).unreachable[0].prefix}`,
  };
  const sent = [ACK, RREP, RREQ, RERR].flatMap((type) => router.sent(type)).sort((a, b) => a.time - b.time);
  t.same(
    sent.map(({ type, bytes }) => subjects[type](readHeader(bytes))),
    [
      "ack",
      `error for ${undeliverable}`,
      "reply",
      `request from ${US}`,
      `request from ${relayed}`,
      `error for ${FAR}`,
      `error for ${stranded}`,
    ],
  );
});

t.test("at the rate limit, messages leave by priority, and the least urgent is dropped", async (t) => {
  const router = new OnDemandRouter({ controlTrafficLimit: 5, limits: { queue: 5 } });
  router.discover(FAR, B);
  router.use(FAR);
  router.tell(C, rreq({ origin: "10.0.0.30", target: "10.0.0.31" }));
  router.host.neighborFailed("eth0", B);
  router.trap("10.0.0.40");
  router.tell(C, rreq({ origin: "10.0.0.32", target: US }));
  router.trap("10.0.0.41", OTHER);
  router.tell(C, ack(true));
  router.wait(1100);
  t.same(
    router.host.packets.map(({ time }) => time),
    [200, 400, 600, 800, 1000],
  );
  const first = (type) => router.sent(type)[0].time;
  t.same([ACK, RERR, RREP, RREQ].map(first), [200, 400, 600, 800]);
  t.same([errors(router).length, router.counter("limit.aodvv2.queue")], [1, 1]);
});

t.test("a scan and a flood of RREQs fill no table beyond its limit, and leave a working route alone", async (t) => {
  const limits = { routes: 50, neighbors: 20, requests: 64, errors: 32, discoveries: 10, queue: 16 };
  const router = new OnDemandRouter({ limits });
  router.discover(FAR, B);
  const largest = {};
  for (let index = 0; index < 600; index++) {
    router.use(FAR);
    router.trap(hostAt(index));
    router.trap(hostAt(index), OTHER);
    router.tell(index % 2 ? B : hostAt(index), rreq({ origin: hostAt(2000 + index) }));
    router.wait(20);
    for (const key of index % 50 ? [] : ["routes", "neighbors", "requests", "errors"])
      largest[key] = Math.max(largest[key] ?? 0, router.view(`aodvv2-${key}`).length);
  }
  for (const [key, size] of Object.entries(largest)) t.ok(size <= limits[key], `${size} ${key}`);
  for (const key of Object.keys(limits)) t.ok(router.counter(`limit.aodvv2.${key}`) > 0, `${key} reached its limit`);
  t.same(
    router.host.changes.filter((change) => change.includes(`${FAR}/`)),
    [`add ${FAR}/32 via ${B}`],
  );
  t.ok(router.host.packets.length <= 12 * 50 + 10, "within the rate limit");
});

for (const [what, fieldsOf] of Object.entries({
  origins: (index) => ({ origin: hostAt(index), target: hostAt(4000) }),
  targets: (index) => ({ origin: OTHER, target: hostAt(index), sequence: index + 1 }),
})) {
  t.test(`a router finds its own routes during a flood of RREQs with ever new ${what}`, async (t) => {
    const router = new OnDemandRouter({ limits: { routes: 32, requests: 256 } });
    let index = 0;
    const flood = () => {
      for (const end = index + 300; index < end;) router.tell(B, rreq(fieldsOf(index++)));
    };
    flood();
    router.trap(FAR);
    for (const wait of [0, 2000]) {
      router.wait(wait);
      router.wait(20);
      flood();
      router.tell(C, rrep());
    }
    t.same([router.routes(), router.host.released.length], [{ [FAR]: C }, 1]);
  });
}

t.test("a fast scan is mostly dropped unread once no discovery can start", async (t) => {
  const router = new OnDemandRouter({ limits: { discoveries: 10 } });
  for (let index = 0; index < 200; index++) router.trap(hostAt(index));
  t.same([icmpOf(router).length, router.counter("aodvv2.packets.shed")], [40, 150]);
});

t.test("invalid messages are counted and dropped", async (t) => {
  const router = new OnDemandRouter();
  const edited = (edit) => {
    const message = rreq();
    edit(message, message.addresses[0].tlvs);
    return message;
  };
  const invalid = [
    rreq({ hopLimit: undefined }),
    rreq({ sequence: 0 }),
    rreq({ metric: 255 }),
    rreq({ origin: "224.0.0.5" }),
    rreq({ origin: "0.0.0.0/0" }),
    rreq({ target: "10.0.7.0/24" }),
    rrep({ target: "127.0.0.1" }),
    edited(({ addresses }) => addresses.pop()),
    edited((_, tlvs) => tlvs.pop()),
    edited((_, tlvs) => (tlvs.at(-1).extension = 2)),
    { ...rerr(FAR), addresses: [] },
  ];
  for (const message of invalid) router.tell(B, message);
  router.tell("0.0.0.0", rreq());
  t.equal(router.counter("messages.invalid"), invalid.length + 1);
  t.same([router.host.packets, router.view("aodvv2-routes"), router.view("neighbors")], [[], [], []]);
});

t.test("no packet makes the router throw", async (t) => {
  const { failure } = await fuzz(new URL("../../../support/fuzzing/aodvv2-target.ts", import.meta.url), { runs: 120 });
  t.equal(failure, undefined);
});

t.test("a router with no saved number relays, but originates nothing until others have forgotten it", async (t) => {
  const router = new OnDemandRouter({ firstBoot: false });
  router.wait(2000);
  router.trap(FAR);
  router.tell(B, rreq({ target: US }));
  router.tell(B, rreq({ sequence: 101 }));
  router.tell(B, ack(true));
  t.same([routeMessages(router, RREQ).map(({ origin }) => origin), router.sent(RREP)], [[FAR], []]);
  t.same([router.sent(ACK).length, icmpOf(router)], [1, ["3/1"]]);
  router.wait(298_000);
  router.trap(OTHER);
  t.equal(router.counter("aodvv2.rreq.originated"), 1);
});

t.test("after a crash the number goes on, skipping 0, old routes go, and relaying waits", async (t) => {
  const host = new OnDemandHost({ eth0: [US] });
  host.saved = { "aodvv2.ipv4.sequence": 65_534 };
  const before = new OnDemandRouter({}, {}, host);
  for (const address of [FAR, OTHER]) before.trap(address);
  t.same(
    routeMessages(before, RREQ).map(({ sequence }) => sequence),
    [65_535, 1],
  );
  before.tell(B, rrep());
  before.router.abandon();
  host.packets = [];
  const after = new OnDemandRouter({ firstBoot: false }, {}, host);
  t.same(after.routes(), {});
  after.trap(FAR);
  after.tell(C, rreq());
  const [own, ...relayed] = routeMessages(after, RREQ);
  t.ok(own.sequence > 1 && own.sequence < 32_768, `goes on at ${own.sequence}`);
  t.same(relayed, []);
});

t.test("a gateway answers for hosts outside the prefixes, and a client network as one prefix", async (t) => {
  const networks = ["0.0.0.0/0", { prefix: "10.0.7.0/24", distance: 3 }];
  const router = new OnDemandRouter({ prefixes: ["10.0.0.0/16", "0.0.0.0/0"] }, { networks });
  for (const [sequence, target] of ["203.0.113.5", "10.0.7.9", OTHER].entries())
    router.tell(B, rreq({ target, sequence: sequence + 1 }));
  router.trap(OTHER, "203.0.113.5");
  const replies = routeMessages(router, RREP).map(({ target, metric }) => [target, metric]);
  t.same(replies, [
    ["203.0.113.5", 1],
    ["10.0.7.0/24", 3],
  ]);
  t.same(
    routeMessages(router, RREQ).map(({ origin }) => origin),
    [FAR, "203.0.113.5"],
  );
  t.same(
    router.host.tunnel.routes.map(({ destination }) => destination),
    ["10.0.0.0/16"],
  );
});

t.test("the trap overrules the subnets of MANET interfaces, and never a client network's", async (t) => {
  const host = new OnDemandHost({ lan: ["10.7.0.1"], eth0: [US] });
  host.present[0].subnets = ["10.7.0.0/24"];
  host.present[1].subnets = ["10.0.0.0/24", "10.7.0.128/25"];
  const more = { interfaces: { lan: { manet: false }, eth0: {} }, networks: ["10.7.0.0/24"] };
  new OnDemandRouter({ prefixes: ["10.0.0.0/16", "10.7.0.0/24"] }, more, host);
  t.same(
    host.tunnel.routes.map(({ destination }) => destination),
    ["10.0.0.0/16", "10.7.0.0/24", "10.0.0.0/25", "10.0.0.128/25"],
  );
});

t.test("a route that `accept` keeps from the kernel is not taken or advertised", async (t) => {
  const router = new OnDemandRouter({}, { accept: [{ prefix: `${FAR}/32`, deny: true }] });
  router.tell(B, rreq());
  t.same(router.sent(RREQ), []);
  router.trap(FAR);
  router.tell(B, rrep());
  router.wait(14_000);
  t.same([router.view("aodvv2-routes"), icmpOf(router)], [[], ["3/1"]]);
});

t.test("an address or network that nobody will look for is warned of", async (t) => {
  const router = new OnDemandRouter({}, { networks: ["192.0.2.0/24", "10.0.7.0/24", "0.0.0.0/0"] });
  router.host.changeInterface("eth0", { addresses: [US, "10.1.0.1"] });
  router.host.changeInterface("eth0", { addresses: [US, "10.1.0.1", "10.0.0.77"] });
  const warnings = [
    ...configWarnings(router.router.config),
    ...router.host.logged.filter((line) => /^warn/.test(line)),
  ];
  t.same(
    warnings.map((line) => /(\S+) is outside aodvv2.prefixes/.exec(line)?.[1]),
    ["192.0.2.0/24", "10.1.0.1"],
  );
});

t.test("with security on", async (t) => {
  const secret = "a secret that is long enough to serve as a key";
  const security = { keys: [{ id: "k", file: keyFile(t, secret) }] };
  const guard = new Guard(new OnDemandHost(), new Source("test", security).parse(securitySchema));
  const signed = (message, source = B) =>
    guard.encodeMessage(message, source, new Map(SECURITY_RULES).get(message.type));
  const securityOf = ({ tlvs }) => tlvs.filter(({ type }) => type < 128).map((tlv) => `${tlv.type}.${tlv.extension}`);

  t.test("an RREQ's ICV leaves out the hop limit and the metric, and survives relaying", async (t) => {
    const router = new OnDemandRouter({}, { security });
    router.tell(B, signed(rreq()));
    const [relayed] = router.sent(RREQ);
    const covered = Buffer.concat([Buffer.of(3, 3, 1, 0x6b), encodeMessage(rreq({ hopLimit: 0, metric: 0 }))]);
    t.same(securityOf(relayed), ["5.1"]);
    t.same(Buffer.from(relayed.tlvs[0].value.subarray(4)), createHmac("sha256", secret).update(covered).digest());
    t.match(routeMessages(router, RREQ), [{ metric: 2, hopLimit: 19 }]);
    router.tell(B, rreq({ sequence: 101 }));
    t.equal(router.counter("messages.unauthentic"), 1);
  });

  t.test("an RREP is signed by its originator, and an RERR by each sender, with a TIMESTAMP", async (t) => {
    const router = new OnDemandRouter({}, { security });
    router.tell(B, signed(rreq({ target: US })));
    router.trap(OTHER, FAR);
    t.same(securityOf(router.sent(RREP)[0]), ["5.1"]);
    t.same(securityOf(router.sent(RERR)[0]).sort(), ["5.2", "6.0"]);
    for (const unstamped of [rerr(FAR), ack(true)]) router.tell(B, signed(unstamped));
    router.tell(B, signed({ ...rerr(FAR), tlvs: [stampTlv(500)] }, C));
    t.same([router.counter("messages.invalid"), router.counter("messages.unauthentic")], [2, 1]);
    t.same(router.entries(FAR), [`unconfirmed via ${B}`]);
  });

  t.test("an acknowledgement must echo the request's TIMESTAMP, from the neighbour itself", async (t) => {
    const router = new OnDemandRouter({}, { security });
    router.tell(B, signed(rreq({ target: US })));
    const [request] = router.sent(ACK);
    t.same(securityOf(request).sort(), ["5.2", "6.0"]);
    const stamp = Buffer.from(request.tlvs.find(({ type }) => type === 6).value).readUInt16BE();
    router.tell(B, signed(ack(false, stamp ^ 1)));
    router.tell(B, signed(ack(false, stamp), C));
    t.equal(stateOf(router, B), "heard");
    router.tell(B, signed(ack(false, stamp)));
    t.equal(stateOf(router, B), "confirmed");
  });

  t.test("an RERR works once, even if the link has been lost since", async (t) => {
    const router = new OnDemandRouter({}, { security });
    const error = signed({ ...rerr(FAR), tlvs: [stampTlv(500)] });
    const left = [100, 101].map((sequence) => {
      router.host.neighborFailed("eth0", B);
      router.trap(FAR);
      router.tell(B, signed(rrep({ sequence })));
      router.tell(B, error);
      return router.routes();
    });
    t.same([left, router.counter("aodvv2.rerr.replayed")], [[{}, { [FAR]: B }], 1]);
  });
});

t.test("settings are checked, and OLSRv2 and NHDP run only if they are asked for", async (t) => {
  const protocols = (more) => new OnDemandRouter({}, more).router.status().protocols;
  t.same(protocols({}), ["aodvv2"]);
  t.same(protocols({ nhdp: null }), ["nhdp", "aodvv2"]);
  t.same(protocols({ olsrv2: {} }), ["nhdp", "aodvv2", "olsrv2"]);
  t.same(protocols({ aodvv2: false, olsrv2: false }), ["nhdp"]);
  t.throws(() => new OnDemandRouter({ prefixes: ["10.0.0.1/16"] }), /prefixes.0: .*host bits/);
  t.throws(() => new OnDemandRouter({ prefixes: undefined }), /prefixes/);
  t.throws(() => new OnDemandRouter({ prefixes: ["fd00::/64"] }), /would not run/);
  t.throws(() => new OnDemandRouter({ prefixes: ["0.0.0.0/0"] }, { networks: ["0.0.0.0/0"] }), /MANET's own prefix/);
  t.throws(() => new OnDemandRouter({ maxBlacklistTime: "1s" }), /longer than rreqWaitTime/);
});

t.test("the views show each set", async (t) => {
  const router = new OnDemandRouter({}, { networks: [{ prefix: "10.0.7.0/24", distance: 3 }] });
  router.trap("10.0.0.40");
  router.wait(14_000);
  router.discover(FAR, B);
  router.host.neighborFailed("eth0", B);
  router.trap(FAR, OTHER);
  router.trap("10.0.0.41");
  t.match(router.view("aodvv2-clients"), [
    { prefix: `${US}/32`, cost: 0 },
    { prefix: "10.0.7.0/24", cost: 3 },
  ]);
  t.match(router.view("aodvv2-discoveries"), [
    { target: "10.0.0.41", state: "searching", attempts: 1, packets: 1 },
    { target: "10.0.0.40", state: "held down" },
  ]);
  t.match(router.view("aodvv2-requests"), [
    { target: "10.0.0.40", answered: false, ageSeconds: 8 },
    { origin: `${US}/32`, target: FAR, answered: true },
    { target: "10.0.0.41" },
  ]);
  t.match(router.view("aodvv2-errors"), [{ unreachable: `${FAR}/32`, packetSource: OTHER }]);
  t.match(router.view("aodvv2-neighbors"), [{ address: B, interface: "eth0", state: "heard" }]);
});

t.test("manetlab decode names the messages and their TLVs", async (t) => {
  const packet = encodePacket({}, [rreq(), rrep(), ack(true, 7), rerr(FAR, 5, US)].map(encodeMessage));
  const { messages } = describePacket(Buffer.from(packet));
  t.same(
    messages.map(({ name }) => name),
    ["RREQ", "RREP", "RREP_Ack", "RERR"],
  );
  const words = ({ addresses }) => addresses.flatMap(({ tlvs }) => tlvs.map(({ name, text }) => `${name} ${text}`));
  t.ok(words(messages[0]).includes("PATH_METRIC 1 (hop count)"));
  t.same(words(messages[3]).sort(), [
    "ADDRESS_TYPE PKTSOURCE",
    "ADDRESS_TYPE UNREACHABLE",
    "PATH_METRIC hop count",
    "SEQ_NUM 5",
  ]);
});
