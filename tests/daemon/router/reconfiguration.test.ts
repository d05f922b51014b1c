// RFC 6130 §5.5 and RFC 7181 §5.5, and HELLO intervals that adapt.
import t from "tap";
import { decodeTime } from "#daemon/wire/time-value.js";
import { LoneRouter, TestHost } from "../../support/lone-router.js";
import { A, attached, attributeNames, B, complete, HELLO, hello, IS, lastingHello } from "../../support/messages.js";
import { linked, TC, tc, US } from "../../support/messages.js";

const THEIRS = "198.51.100.0/24";
const OURS = { networks: ["192.0.2.0/24"] };

const timeIn = ({ tlvs }, type) => decodeTime(tlvs.find((tlv) => tlv.type === type).value.at(-1));
const intervalOf = (message) => timeIn(message, 0);
const validityOf = (message) => timeIn(message, 1);

/** What is sent in that time. */
function sentDuring(us, type, duration) {
  us.host.packets = [];
  us.wait(duration);
  return us.sent(type);
}

const gapsOf = (start, messages) => messages.map(({ time }, index) => time - (messages[index - 1]?.time ?? start));

t.test("parameters change without a tuple or a route being lost", async (t) => {
  const us = new LoneRouter();
  us.hear(A, [lastingHello(A, { [US]: linked(), [B]: linked() }), tc(A, complete(1), { [THEIRS]: attached() })]);
  const state = () => [
    us.routes(),
    us.column("neighbors", "symmetric"),
    us.column("two-hop", "address"),
    us.column("topology", "to"),
    us.column("processed", "originator"),
  ];
  const [{ router }, before] = [us, state()];
  us.host.changes = [];
  us.reload({
    nhdp: { helloInterval: "1s", limits: { links: 9 } },
    olsrv2: { tcInterval: "2s", willingness: 3, processedHoldTime: "60s" },
    metric: { type: "fixed", value: 7 },
  });
  t.equal(us.router, router);
  t.same([state(), us.host.changes], [before, []]);
  t.same(us.column("links", "inMetric"), [7]);
  t.equal(us.next(HELLO).tlvs.find(({ type }) => type === 7).value[0], 0x33, "the new willingness is sent");
});

for (const [name, type, settingsFor] of [
  ["HELLO", HELLO, (helloInterval) => ({ nhdp: { helloInterval } })],
  ["TC", TC, (tcInterval) => ({ ...OURS, olsrv2: { tcInterval } })],
]) {
  t.test(`a longer ${name} interval is stated at once, but waits until earlier promises have run out`, async (t) => {
    const us = new LoneRouter(settingsFor("2s"));
    const { time: last } = us.next(type);
    us.reload(settingsFor("32s"));
    const messages = sentDuring(us, type, 80_000);
    const gaps = gapsOf(last, messages);
    t.ok(
      gaps.slice(0, 3).every((gap) => gap <= 2000),
      "a loss or two cannot expire what was valid for 6 s",
      { gaps },
    );
    t.ok(gaps.at(-1) >= 24_000 && gaps.at(-1) <= 32_000, "then it holds", { gaps });
    t.same([intervalOf(messages[0]), validityOf(messages[0])], [32_000, 96_000]);
  });

  t.test(`a shorter ${name} interval holds at once`, async (t) => {
    const us = new LoneRouter(settingsFor("32s"));
    us.next(type);
    us.wait(10_000);
    us.reload(settingsFor("1s"));
    const gaps = gapsOf(us.now, sentDuring(us, type, 5000));
    t.ok(gaps.length >= 5 && gaps.every((gap) => gap <= 1000), "every gap is short", { gaps });
  });
}

t.test("a new pattern of hop limits starts with its largest", async (t) => {
  const us = new LoneRouter({ ...OURS, olsrv2: { tcInterval: "2s", hopLimit: [255, 2, 2] } });
  while (us.next(TC).hopLimit !== 255);
  us.reload({ ...OURS, olsrv2: { tcInterval: "2s", hopLimit: [3, 200] } });
  t.same([us.next(TC).hopLimit, us.next(TC).hopLimit], [200, 3]);
});

t.test("new hold times move the expiry of the tuples that exist", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked() }));
  us.wait(7000);
  const left = () => [us.column("links", "validFor"), us.column("lost-neighbors", "validFor")];
  t.same(left(), [[5], [5]]);
  us.reload({ nhdp: { linkHoldTime: "20s", neighborHoldTime: "10s" } });
  t.same(left(), [[19], [9]]);
  us.reload({ nhdp: { linkHoldTime: "500ms" } });
  t.same(left(), [[], []]);
});

t.test("new thresholds judge the links again", async (t) => {
  const judged = (linkQuality) => {
    us.reload({ nhdp: { linkQuality } });
    return us.column("links", "status");
  };
  const us = new LoneRouter({ nhdp: { linkQuality: true } });
  us.hear(A, hello(A, { [US]: linked() }));
  t.same([us.column("links", "status"), us.column("links", "quality")], [["pending"], [0.625]]);
  t.same(judged({ accept: 0.6 }), ["symmetric"]);
  t.same(judged({ accept: 0.9, reject: 0.7 }), ["lost"]);
  t.same(judged(false), ["symmetric"]);
});

t.test("a new metric type forgets every metric and the topology, though the kernel keeps its routes", async (t) => {
  const us = new LoneRouter();
  us.hear(A, [lastingHello(A, { [US]: linked() }), tc(A, complete(1), { [THEIRS]: attached() })]);
  const routes = us.routes();
  us.reload({ olsrv2: { metricType: 5 } });
  t.same([us.view("links"), us.view("topology"), us.view("routes"), us.routes()], [[], [], [], routes]);
});

t.test("an interface that leaves says goodbye, and its routes move to another with no gap", async (t) => {
  for (const interfaces of [["eth1"], { eth0: { manet: false }, eth1: {} }]) {
    const us = new LoneRouter({}, new TestHost({ eth0: [US], eth1: ["10.0.1.1"] }));
    const other = { "10.0.1.2": [IS.thisIf], [A]: [IS.otherIf], "10.0.1.1": linked(9) };
    us.hear(A, lastingHello(A, { "10.0.1.2": [IS.otherIf], [US]: linked() }));
    us.hear("10.0.1.2", lastingHello(A, other), { on: "eth1" });
    us.hear(A, tc(A, complete(1), { [THEIRS]: attached() }));
    t.equal(us.routes()[THEIRS], A);
    [us.host.changes, us.host.packets] = [[], []];
    us.reload({ interfaces });
    t.match(attributeNames(us.sent(HELLO).find(({ interfaceName }) => interfaceName === "eth0"))[A], ["lost"]);
    t.equal(us.routes()[THEIRS], "10.0.1.2");
    t.same(
      [us.host.changes.filter((change) => change.startsWith("remove")), [...us.host.receivers.keys()]],
      [[], ["eth1 ipv4"]],
    );
  }
});

t.test("an adaptive HELLO interval grows in a calm, shrinks as links change, and breaks no promise", async (t) => {
  const us = new LoneRouter({ nhdp: { adaptive: true } });
  const interval = () => us.column("interfaces", "helloInterval")[0];
  us.wait(60_000);
  t.equal(interval(), 8);
  const seen = [];
  for (let round = 0; round < 6; round++) {
    us.hear(A, lastingHello(A, { [US]: round % 2 ? [IS.lost] : linked() }));
    us.wait(1000);
    seen.push(interval());
  }
  t.same(seen, [4, 2, 1, 0.5, 0.5, 0.5]);
  us.wait(70_000);
  t.equal(interval(), 8);
  const hellos = us.sent(HELLO);
  const late = hellos.filter((sent, index) => hellos[index + 1]?.time > sent.time + intervalOf(sent));
  t.same(late, []);
  t.ok(hellos.every((sent) => validityOf(sent) === 3 * intervalOf(sent)));
  t.ok(sentDuring(us, HELLO, 80_000).length <= 15, "a fixed pace would send 40 or more");
});

t.test("unless asked for, the HELLO interval does not adapt", async (t) => {
  const us = new LoneRouter();
  us.hear(A, hello(A, { [US]: linked() }));
  t.same([...new Set(sentDuring(us, HELLO, 100_000).map(intervalOf))], [2000]);
  t.throws(
    () => us.reload({ nhdp: { adaptive: { shortest: "3s" } } }),
    /shortest \(3s\) must not exceed helloInterval/,
  );
});
