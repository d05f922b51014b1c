import t from "tap";
import { encodeMessage } from "#daemon/wire/rfc5444/encode.js";
import { octetTlv } from "#daemon/wire/rfc5444/model.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import { A, advertised, B, C, complete, D, IS, lastingHello, linked, TC, tc, US } from "../../../support/messages.js";

const OUR_SECOND = "10.0.1.1";
const STRANGER = "10.0.0.99";
const news = (fields) => tc(C, complete(1), { [D]: [...advertised(), octetTlv(200, 9)] }, fields);

/** A has selected us for flooding, and B has not. */
function relay(addresses = { eth0: [US] }, settings = {}) {
  const us = new LoneRouter(settings, new TestHost(addresses));
  us.hear(A, lastingHello(A, { [US]: [...linked(), IS.floodingMpr] }));
  us.hear(B, lastingHello(B, { [US]: linked() }));
  return us;
}

function forwarded(us) {
  us.wait(500);
  return us.sent(TC).filter(({ hopCount }) => hopCount !== 0);
}

t.test("a selector's TC goes out of every interface, unchanged but for the hop fields", async (t) => {
  const us = relay({ eth0: [US], eth1: [OUR_SECOND] });
  const message = news({ hopLimit: 9, hopCount: 3 });
  us.hear(A, message);
  const copies = forwarded(us);
  const expected = [...encodeMessage({ ...message, hopLimit: 8, hopCount: 4 })];
  t.same(copies.map(({ interfaceName }) => interfaceName).sort(), ["eth0", "eth1"]);
  t.same(
    copies.map(({ bytes }) => [...bytes]),
    [expected, expected],
  );
});

const KEPT = {
  "from a neighbour that has not selected us": [B, {}],
  "from a router that is no neighbour": [STRANGER, {}],
  "with a hop limit of 1": [A, { hopLimit: 1 }],
  "with no hop limit": [A, { hopLimit: undefined }],
  "with a hop count of 255": [A, { hopCount: 255 }],
};

for (const [which, [source, fields]] of Object.entries(KEPT)) {
  t.test(`a TC ${which} is processed but not forwarded`, async (t) => {
    const us = relay();
    us.hear(source, news(fields));
    t.same([us.counter("tc.processed"), forwarded(us)], [1, []]);
  });
}

t.test("a TC is processed and forwarded once within the hold times", async (t) => {
  const us = relay();
  const message = news();
  const countsAfter = (time) => {
    us.wait(time);
    us.hear(A, message);
    return [us.counter("tc.processed"), us.counter("flooding.forwarded")];
  };
  t.same(
    [countsAfter(0), countsAfter(29_999), countsAfter(1)],
    [
      [1, 1],
      [1, 1],
      [2, 2],
    ],
  );
});

t.test("the first symmetric sender on each interface decides, and a TC is forwarded only once", async (t) => {
  const us = relay({ eth0: [US], eth1: [OUR_SECOND] });
  us.hear(STRANGER, lastingHello(STRANGER, { [OUR_SECOND]: [...linked(), IS.floodingMpr] }), { on: "eth1" });
  const [first, second] = [news(), news()];
  us.hear(B, first);
  us.hear(A, first);
  t.equal(us.counter("flooding.forwarded"), 0);
  us.hear(STRANGER, first, { on: "eth1" });
  t.equal(us.counter("flooding.forwarded"), 1);
  us.hear(A, second);
  us.hear(STRANGER, second, { on: "eth1" });
  t.equal(us.counter("flooding.forwarded"), 2);
});

t.test("a malformed copy of a processed TC is not forwarded, and does not shut out a sound one", async (t) => {
  const us = relay();
  const sound = encodeMessage(news());
  const LENGTH_OF_MESSAGE_TLVS = 12;
  us.hear(STRANGER, sound);
  us.hear(A, sound.with(LENGTH_OF_MESSAGE_TLVS, 0xff));
  t.same([us.counter("messages.malformed"), us.counter("flooding.forwarded")], [1, 0]);
  us.hear(A, sound);
  t.equal(forwarded(us).length, 1);
});

t.test("our own TCs are ignored, under an originator that we have given up too", async (t) => {
  const us = relay({ eth0: [US, OUR_SECOND] }, { nhdp: { addressHoldTime: 0 } });
  us.host.changeInterface("eth0", { addresses: [OUR_SECOND] });
  for (const originator of [US, OUR_SECOND]) us.hear(A, news({ originator }));
  t.same([us.counter("tc.processed"), us.counter("messages.invalid"), forwarded(us)], [0, 0, []]);
  us.wait(30_000);
  us.hear(A, news({ originator: US }));
  t.equal(us.counter("tc.processed"), 1);
});

t.test("messages that came together leave together, after a jitter within its bound", async (t) => {
  const us = relay(undefined, { nhdp: { helloInterval: "1h" }, olsrv2: { forwardJitter: "400ms", tcInterval: "1h" } });
  const delays = Array.from({ length: 100 }, () => {
    const heardAt = us.now;
    us.host.packets = [];
    us.hear(A, [news(), news()]);
    us.wait(1000);
    return us.host.packets.map(({ time }) => time - heardAt);
  });
  t.ok(delays.every((packets) => packets.length === 1 && packets[0] <= 400));
  t.ok(Math.min(...delays.flat()) < 40 && Math.max(...delays.flat()) > 360);
});

t.test("a message is a duplicate only if its type, originator and sequence number all repeat", async (t) => {
  const us = relay();
  const OTHER_TYPE = 240;
  const ignore = () => {};
  us.router.stack("ipv4").olsrv2.flooding.carry(OTHER_TYPE, ignore, ignore);
  const first = news({ sequenceNumber: 7 });
  const countAfter = (fields) => (us.hear(A, { ...first, ...fields }), us.counter("flooding.forwarded"));
  t.same(
    [{}, { hopCount: 5 }, { type: OTHER_TYPE }, { originator: STRANGER }, { sequenceNumber: 8 }].map(countAfter),
    [1, 1, 2, 3, 4],
  );
});
