import t from "tap";
import { octetTlv } from "#daemon/wire/rfc5444/tlv.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  attributeNames,
  B,
  C,
  D,
  HELLO,
  hello,
  HELLO_TIMES,
  interval,
  IS,
  lastingHello,
  linked,
  metric,
  metricsOf,
  plainHello,
  US,
  validity,
  willing,
} from "../../../support/messages.js";

const OUR_SECOND = "10.0.1.1";
const OUR_NETWORK = "192.0.2.7";
const willingly = (flooding, routing) => ({ tlvs: [...HELLO_TIMES, willing(flooding, routing)] });
const heardAt = (value) => [IS.heard, metric("linkIn", value)];

const INVALID = {
  "two willingness TLVs": [
    hello(A, {}, { tlvs: [...HELLO_TIMES, willing(7), willing(3)] }),
    /more than one MPR_WILLING/,
  ],
  "our address as originator": [hello(A, {}, { originator: OUR_SECOND }), /claims an address/],
  "our attached network as a local address": [hello(A, { [OUR_NETWORK]: [IS.otherIf] }), /claims an address/],
  "its originator as a neighbour": [hello(A, { [B]: [IS.otherLost] }, { originator: B }), /its own neighbour/],
  "two metrics of one kind": [hello(A, { [B]: [...heardAt(1), metric("linkIn", 2)] }), /two metrics/],
  "two metrics on a local address": [
    hello(A, { [A]: [IS.thisIf, metric("linkIn", 1), metric("linkIn", 2)] }),
    /two metrics/,
  ],
  "two metrics for one interface of ours": [
    hello(A, { [US]: heardAt(1), [OUR_SECOND]: heardAt(2) }),
    /different metrics/,
  ],
  "an MPR that is only heard": [hello(A, { [B]: [IS.heard, IS.floodingMpr] }), /no symmetric link/],
};

for (const [fault, [message, reason]] of Object.entries(INVALID)) {
  t.test(`a HELLO with ${fault} is discarded before NHDP uses it`, async (t) => {
    const us = new LoneRouter({ networks: [OUR_NETWORK] }, new TestHost({ eth0: [US, OUR_SECOND] }));
    us.hear(A, message);
    t.equal(us.counter("messages.invalid"), 1);
    t.match(us.host.logged.at(-1), reason);
    t.same(us.view("links"), []);
  });
}

t.test("a link is not symmetric until the neighbour gives a metric of our type", async (t) => {
  const us = new LoneRouter();
  const statusAfter = (tlvs) => (us.hear(A, hello(A, { [US]: tlvs })), us.view("links")[0].status);
  t.equal(statusAfter([IS.heard]), "heard");
  t.equal(statusAfter([IS.heard, metric("linkIn", 5, 1)]), "heard");
  t.equal(statusAfter(heardAt(5)), "symmetric");
  t.equal(statusAfter([IS.symmetric]), "heard");
});

t.test("a HELLO gives the originator, the willingness, and each direction's metric", async (t) => {
  const us = new LoneRouter({
    metric: { type: "fixed", value: 30 },
    olsrv2: { willingness: { flooding: 3, routing: 12 } },
  });
  us.hear(A, hello(A, { [US]: heardAt(70) }));
  us.hear(B, hello(B));
  const sent = us.next(HELLO);
  t.equal(sent.originator, US);
  t.same([...sent.tlvs.find(({ type }) => type === 7).value], [0x3c]);
  t.same(metricsOf(sent, A), { linkIn: 30, neighborIn: 30, linkOut: 70, neighborOut: 70 });
  t.same(metricsOf(sent, B), { linkIn: 30 });
});

t.test("a HELLO that lists one local address, or none, needs no originator", async (t) => {
  const implied = (local) => {
    const us = new LoneRouter();
    const addresses = Object.entries({ ...local, [US]: linked() }).map(([address, tlvs]) => ({ address, tlvs }));
    us.hear(A, hello(A, {}, { originator: undefined, addresses }));
    return us.column("neighbors", "originator");
  };
  t.same(implied({ [A]: [IS.thisIf] }), [A]);
  t.same(implied({}), [A]);
  t.same(implied({ [D]: [IS.otherIf] }), [D]);
  t.same(implied({ [A]: [octetTlv(2, 255)], [D]: [IS.otherIf] }), [D], "UNSPECIFIED lists nothing (RFC 7188)");
  t.same(implied({ [A]: [IS.thisIf], [D]: [IS.otherIf] }), [null]);
});

t.test("an originator that turns up at a new address takes the place of the old neighbour", async (t) => {
  const us = new LoneRouter();
  for (const address of [A, B]) us.hear(address, hello(address, { [US]: linked() }, { originator: D }));
  t.same(us.routes(), { [B]: B, [D]: B });
});

t.test("flooding MPRs follow outgoing metrics, and routing MPRs incoming ones", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked(), [C]: linked(9, 1) }));
  us.hear(B, hello(B, { [US]: linked(), [C]: linked(1, 9) }));
  t.match(attributeNames(us.next(HELLO)), { [A]: ["symmetric", "floodingMpr"], [B]: ["symmetric", "routingMpr"] });
});

t.test("an unwilling neighbour is never an MPR, and one that is always willing always is", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked(), [C]: linked() }, willingly(0, 7)));
  us.hear(B, hello(B, { [US]: linked(), [D]: linked() }, willingly(7, 0)));
  us.hear("10.0.0.9", hello("10.0.0.9", { [US]: linked() }, willingly(15, 15)));
  t.same(attributeNames(us.next(HELLO)), {
    [US]: ["thisIf"],
    [A]: ["symmetric", "routingMpr"],
    [B]: ["symmetric", "floodingMpr"],
    "10.0.0.9": ["symmetric", "bothMprs"],
  });
  t.same(us.routes(), { [A]: A, [B]: B, [C]: A, "10.0.0.9": "10.0.0.9" });
});

t.test("a selection stands through a HELLO that does not name us, and ends with one that does", async (t) => {
  const us = new LoneRouter();
  const selectionAfter = (attributes) => {
    us.hear(A, hello(A, attributes));
    return [us.view("links")[0].floodingSelector, us.view("neighbors")[0].routingSelector];
  };
  t.same(selectionAfter({ [US]: [...linked(), octetTlv(8, 0x83)] }), [true, true]);
  t.same(selectionAfter({ [B]: linked() }), [true, true]);
  t.same(selectionAfter({ [US]: [...linked(), IS.routingMpr] }), [false, true]);
  t.same(selectionAfter({ [US]: linked() }), [false, false]);
});

t.test("selecting a router that shares the link-local address of our other interface does not select us", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: ["fe80::1", "fd00::1"], eth1: ["fe80::2"] }));
  us.hear("fe80::a", hello("fe80::a", { "fe80::1": linked(), "fe80::2": [...linked(), IS.bothMprs] }));
  t.match(us.view("neighbors"), [{ symmetric: true, routingSelector: false }]);
});

t.test("a neighbour that gives up OLSRv2 stays a neighbour, but is no relay and no next hop", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: [...linked(), IS.bothMprs], [B]: linked() }));
  t.same(us.routes(), { [A]: A, [B]: A });
  us.hear(A, plainHello(A, { [US]: [IS.symmetric], [B]: [IS.symmetric] }));
  t.same(us.routes(), {});
  t.match(us.view("neighbors"), [{ symmetric: true, floodingMpr: false, routingMpr: false, routingSelector: false }]);
});

t.test("a neighbour that reaches us better through another is no routing MPR (RFC 7187)", async (t) => {
  const us = new LoneRouter({ metric: { type: "fixed", value: 1, neighbors: { [B]: 4 } } });
  us.hear(A, hello(A, { [US]: linked(), [B]: linked(2) }));
  us.hear(B, hello(B, { [US]: linked(), [A]: linked(2), [C]: linked(3) }));
  t.same(attributeNames(us.next(HELLO)), {
    [US]: ["thisIf"],
    [A]: ["symmetric", "routingMpr"],
    [B]: ["symmetric", "floodingMpr"],
  });
});

t.test("a change of MPRs alone triggers a HELLO", async (t) => {
  const us = new LoneRouter({ nhdp: { helloInterval: "60s", helloMinInterval: "1s", periodicJitter: "500ms" } });
  const saidAfter = (attributes) => {
    us.host.packets = [];
    us.hear(A, hello(A, { [US]: linked(), ...attributes }));
    us.wait(2000);
    return us.sent(HELLO).map((sent) => attributeNames(sent)[A]);
  };
  saidAfter({});
  t.same(saidAfter({ [B]: linked() }), [["symmetric", "bothMprs"]]);
  t.same(saidAfter({ [B]: linked(), [C]: linked() }), [], "a 2-hop neighbour that changes no MPR does not");
});

t.test("flooding MPRs cover each interface by itself, and routing MPRs the router as a whole", async (t) => {
  const us = new LoneRouter({}, new TestHost({ eth0: [US], eth1: [OUR_SECOND] }));
  us.hear(A, hello(A, { [US]: linked(), [C]: linked() }));
  us.hear(B, hello(B, { [OUR_SECOND]: linked(), [C]: linked() }), { on: "eth1" });
  us.wait(100);
  t.same(us.column("neighbors", "floodingMpr"), [true, true]);
  t.same(us.column("neighbors", "routingMpr").sort(), [false, true]);
});

t.test(
  "2-hop neighbours over a link of low quality give no MPR and no route until it recovers (RFC 7466)",
  async (t) => {
    const nhdp = { linkQuality: { initial: 1, gain: 0.5 }, linkHoldTime: "60s" };
    const us = new LoneRouter({ nhdp }, new TestHost({ eth0: [US], eth1: [OUR_SECOND] }));
    const tlvs = [interval(2000), validity(60_000), willing(7)];
    const greet = (more) => us.hear(A, hello(A, { [B]: [IS.otherIf], [US]: linked(), ...more }, { tlvs }));
    const use = () => [C in us.routes(), ...us.column("neighbors", "routingMpr")];
    greet({ [C]: linked() });
    us.hear(B, lastingHello(B, { [A]: [IS.otherIf], [OUR_SECOND]: linked() }, { originator: A }), { on: "eth1" });
    t.same(use(), [true, true]);
    us.wait(4400);
    t.same(use(), [false, false]);
    greet();
    greet();
    t.same(use(), [true, true]);
  },
);

t.test("a selection ends with the link, and does not come back with it", async (t) => {
  const us = new LoneRouter();
  for (const tlvs of [[...linked(), IS.bothMprs], [IS.lost], heardAt(1)]) {
    us.hear(A, hello(A, { [US]: tlvs }));
    us.wait(100);
  }
  t.match(us.view("links"), [{ status: "symmetric", floodingSelector: false }]);
  t.match(us.view("neighbors"), [{ routingSelector: false }]);
});

t.test("a neighbour's metrics are the least of its links', and go out of every interface", async (t) => {
  const fixed = (value) => ({ metric: { type: "fixed", value } });
  const host = new TestHost({ eth0: [US], eth1: [OUR_SECOND], eth2: [D] });
  const us = new LoneRouter({ interfaces: { eth0: fixed(3), eth1: fixed(8), eth2: {} } }, host);
  us.hear(A, hello(A, { [B]: [IS.otherIf], [US]: linked(9) }));
  us.hear(B, hello(B, { [A]: [IS.otherIf], [OUR_SECOND]: linked(2) }, { originator: A }), { on: "eth1" });
  t.same(metricsOf(us.next(HELLO), A), { linkIn: 3, linkOut: 9, neighborIn: 3, neighborOut: 2 });
  t.same(metricsOf(us.next(HELLO, "eth2"), B), { neighborIn: 3, neighborOut: 2 });
});
