import t from "tap";
import { decodeTimeData } from "#daemon/wire/time-value.js";
import { LoneRouter, TestHost } from "../../../support/lone-router.js";
import {
  A,
  addressesIn,
  advertised,
  ansnOf,
  attributeNames,
  B,
  C,
  complete,
  D,
  IS,
  lastingHello,
  linked,
  metricsOf,
  TC,
  tc,
  US,
} from "../../../support/messages.js";
import { readTimes } from "#daemon/protocols/common/message-times.js";
import { sequenceDistance } from "#daemon/protocols/common/sequence.js";

const NETWORK = "192.0.2.0/24";
const select = (us, neighbor, value = 1) =>
  us.hear(neighbor, lastingHello(neighbor, { [US]: [...linked(value), IS.routingMpr] }));
const deselect = (us, neighbor) => us.hear(neighbor, lastingHello(neighbor, { [US]: linked() }));
const lose = (us, neighbor) => us.hear(neighbor, lastingHello(neighbor, { [US]: [IS.lost] }));

t.test("a router that nobody selects only withdraws its past, unless it advertises all", async (t) => {
  const contents = (olsrv2) => {
    const us = new LoneRouter({ olsrv2 });
    deselect(us, A);
    us.wait(4000);
    return us.sent(TC).map(addressesIn);
  };
  t.same(contents({}), [[], []]);
  t.same(contents({ advertise: "all" }), [[A], [A]]);
  t.same(contents({ advertise: "all", willingness: "never" }), [[], []]);
});

t.test("a TC has its header, its selectors' originators and routable addresses, and its networks", async (t) => {
  const us = new LoneRouter({ networks: [{ prefix: NETWORK, metric: 40, distance: 3 }, US] });
  const own = { [B]: [IS.otherIf], "169.254.0.2": [IS.otherIf] };
  us.hear(A, lastingHello(A, { ...own, [US]: [...linked(70), IS.routingMpr] }, { originator: C }));
  select(us, D);
  us.wait(2000);
  const sent = us.next(TC);
  t.match(sent, { originator: US, hopLimit: 255, hopCount: 0, sequenceNumber: Number });
  t.ok(ansnOf(sent).complete);
  t.same(attributeNames(sent), {
    [A]: ["routable"],
    [B]: ["routable"],
    [C]: ["originator"],
    [D]: ["routableOriginator"],
    [NETWORK]: [],
  });
  t.same([metricsOf(sent, C), metricsOf(sent, NETWORK)], [{ neighborOut: 70 }, { neighborOut: 40 }]);
  const { tlvs } = sent.addresses.find(({ address }) => address === NETWORK);
  t.same(
    tlvs.map(({ type, extension }) => [type, extension]),
    [
      [7, 0],
      [10, 0],
    ],
  );
  t.same([...tlvs[1].value], [3]);
});

t.test("the ANSN moves with each addition, new metric and removal, and both counters wrap", async (t) => {
  const host = new TestHost();
  host.saved = { "olsrv2.ipv4.ansn": 65_534, "olsrv2.ipv4.tc-sequence": 65_533 };
  const us = new LoneRouter({}, host);
  const changes = [() => select(us, A), () => {}, () => select(us, B), () => select(us, B, 5), () => lose(us, A)];
  const sent = changes.map((change) => (change(), us.next(TC)));
  t.same(
    sent.map((message) => ansnOf(message).ansn),
    [65_534, 65_534, 65_535, 0, 1],
  );
  t.same(
    sent.map(({ sequenceNumber }) => sequenceNumber),
    [65_533, 65_534, 65_535, 0, 1],
  );
});

t.test("changes trigger TCs, but no closer than the minimum interval", async (t) => {
  const us = new LoneRouter({ olsrv2: { tcInterval: "60s", tcMinInterval: "2s", periodicJitter: 0 } });
  for (let value = 1; value <= 100; value++) {
    select(us, A, value);
    us.wait(100);
  }
  const times = us.sent(TC).map(({ time }) => time);
  t.same(
    times.slice(1).map((time, index) => time - times[index]),
    [2000, 2000, 2000, 2000],
  );
});

t.test("a TC with news is repeated once after the minimum interval, unless that is switched off", async (t) => {
  const gaps = (olsrv2) => {
    const us = new LoneRouter({ olsrv2: { periodicJitter: 0, ...olsrv2 } });
    select(us, A);
    us.wait(8000);
    const times = us.sent(TC).map(({ time }) => time);
    return times.slice(1).map((time, index) => time - times[index]);
  };
  t.same(gaps({}), [1250, 5000]);
  t.same(gaps({ repeatChanges: false }), [5000]);
});

t.test(
  "a router that has just started answers the TC that brings another within reach, and no later one",
  async (t) => {
    const answers = (age, olsrv2) => {
      const us = new LoneRouter({ olsrv2: { periodicJitter: 0, tcInterval: "60s", tcMinInterval: "1s", ...olsrv2 } });
      select(us, A);
      us.wait(age);
      return [1, 2].map((ansn) => {
        const before = us.sent(TC).length;
        us.hear(A, tc(A, complete(ansn), { [C]: advertised(ansn) }));
        us.wait(3000);
        return us.sent(TC).length > before;
      });
    };
    t.same(answers(10_000), [true, false]);
    t.same(answers(190_000), [false, false]);
    t.same(answers(10_000, { repeatChanges: false }), [false, false]);
  },
);

t.test("in a large network, only a router with something to advertise answers a newcomer", async (t) => {
  const answers = (routers, meet) => {
    const us = new LoneRouter({ olsrv2: { periodicJitter: 0, tcInterval: "60s", tcMinInterval: "1s" } });
    const hearNew = (number) => us.hear(A, tc(`10.1.0.${number}`, complete(1), {}));
    meet(us, A);
    for (let number = 1; number < routers; number++) hearNew(number);
    us.wait(5000);
    const before = us.sent(TC).length;
    hearNew(routers);
    us.wait(3000);
    return us.sent(TC).length > before;
  };
  t.same([answers(64, deselect), answers(65, deselect), answers(65, select)], [true, false, true]);
});

t.test("the last selector stays for an interval, then empty TCs outlast its last TC, and cease", async (t) => {
  for (const olsrv2 of [{}, { tcMaxInterval: "5s", tcHoldTime: "17s", advertisedHoldTime: "1s" }]) {
    const us = new LoneRouter({ olsrv2: { periodicJitter: 0, ...olsrv2 } });
    select(us, A);
    us.next(TC);
    deselect(us, A);
    us.wait(2_000_000);
    const sent = us.sent(TC);
    t.same(sent.slice(0, 3).map(addressesIn), [[A], [A], []]);
    const believedUntil = sent[1].time + readTimes(sent[1]).validity;
    const last = sent.at(-1);
    t.ok(last.time < believedUntil && last.time + readTimes(last).interval >= believedUntil);
  }
});

t.test("incremental TCs carry additions only, and a removal takes a complete one", async (t) => {
  const us = new LoneRouter({ olsrv2: { incremental: true } });
  const changes = [() => select(us, A), () => select(us, B), () => {}, () => lose(us, A)];
  const sent = changes.map((change) => (change(), us.next(TC)));
  t.same(
    sent.map((message) => [addressesIn(message), ansnOf(message).complete]),
    [
      [[A], true],
      [[B], false],
      [[A, B], true],
      [[B], true],
    ],
  );
});

t.test("a TC too large for the MTU goes as incomplete parts with one ANSN", async (t) => {
  const networks = Array.from({ length: 600 }, (_, n) => `${20 + (n % 100)}.${n >> 2}.${n % 251}.0/24`);
  const us = new LoneRouter({ networks });
  us.next(TC);
  const parts = us.sent(TC);
  t.ok(parts.length > 1);
  t.same(
    parts.map(ansnOf),
    parts.map(() => ({ ansn: ansnOf(parts[0]).ansn, complete: false })),
  );
  t.equal(new Set(parts.map(({ sequenceNumber }) => sequenceNumber)).size, parts.length);
  t.same(parts.flatMap(addressesIn).sort(), networks.toSorted());
  t.ok(us.host.packets.every(({ bytes }) => bytes.length <= 1500 - 28));
});

t.test("a pattern of hop limits starts with its largest, and far routers get longer validity", async (t) => {
  const us = new LoneRouter({ networks: [NETWORK], olsrv2: { hopLimit: [4, 255], tcHoldTime: "16s" } });
  const sent = Array.from({ length: 5 }, () => us.next(TC));
  t.same(
    sent.map(({ hopLimit }) => hopLimit),
    [255, 255, 4, 255, 4],
    "the first has news, and so has its repeat",
  );
  const { value } = sent[0].tlvs.find(({ type }) => type === 1);
  t.same([decodeTimeData(value, 4), decodeTimeData(value, 5)], [16_000, 32_000]);
});

t.test("the originator is kept while its address lasts, and may be configured", async (t) => {
  const us = new LoneRouter({ networks: [NETWORK] }, new TestHost({ eth0: ["169.254.0.1", C] }));
  const originatorWith = (...addresses) => (us.host.changeInterface("eth0", { addresses }), us.next(TC).originator);
  t.same([originatorWith("169.254.0.1", C), originatorWith(B, C), originatorWith(D, B)], [C, C, B]);
  t.equal(new LoneRouter({ networks: [NETWORK], originators: [D] }).next(TC).originator, D);
});

t.test("a TC is valid for as long after a change as after long quiet", async (t) => {
  const us = new LoneRouter();
  for (let value = 1; value <= 3; value++) {
    select(us, A, value);
    us.wait(value * 100_000);
  }
  const times = us.sent(TC).map(readTimes);
  t.ok(new Set(times.map(({ interval }) => interval)).size > 3);
  t.same([...new Set(times.map(({ validity }) => validity))], [960_000]);
});

t.test("a split TC names what it withdraws, with no metric, until no earlier TC is valid", async (t) => {
  const networks = Array.from({ length: 600 }, (_, n) => `${20 + (n % 100)}.${n >> 2}.${n % 251}.0/24`);
  const us = new LoneRouter({ networks: [NETWORK, ...networks] });
  us.wait(10_000);
  us.reload({ networks });
  const named = () => (us.next(TC), us.sent(TC).filter((part) => addressesIn(part).includes(NETWORK)));
  t.same(
    named().map((part) => metricsOf(part, NETWORK)),
    [{}],
  );
  us.wait(800_000);
  t.equal(named().length, 1);
  us.wait(200_000);
  t.equal(named().length, 0);
});

t.test("without a state file, the sequence number and then the ANSN turn by under half, and only once", async (t) => {
  const host = new TestHost();
  const turnsOfARun = () => {
    const us = new LoneRouter({}, host);
    deselect(us, A);
    us.wait(60_000);
    const sent = us.sent(TC).map((message) => ({ sequence: message.sequenceNumber, ansn: ansnOf(message).ansn }));
    us.router.stop();
    return sent.flatMap((numbers, at) =>
      Object.keys(numbers).flatMap((key) => {
        const step = at > 0 ? sequenceDistance(numbers[key], sent[at - 1][key]) : 0;
        return step > 1024 ? [[key, step]] : [];
      }),
    );
  };
  const turns = [
    ["sequence", 0x7801],
    ["ansn", 0x7801],
  ];
  t.same([turnsOfARun(), turnsOfARun()], [turns, turns], "the second run adds none");
});
