import t from "tap";
import { datMetric, dampedLoss } from "#daemon/protocols/metrics/dat.js";
import { LoneRouter } from "../../../support/lone-router.js";
import { A, B, hello, interval, linked, US, validity, willing } from "../../../support/messages.js";

const CLEAN = 2_105_088;
const WORST = 16_776_960;

/** A HELLO every `pause`, in packets with these numbers. Gives the metric in multiples of a clean link's. */
function measure(numbers, { pause = 2000, us = new LoneRouter({ metric: { type: "dat", hysteresis: 0 } }) } = {}) {
  for (const sequenceNumber of numbers) {
    us.hear(A, hello(A, { [US]: linked() }), { sequenceNumber });
    us.wait(pause);
  }
  return Number((us.view("links")[0].inMetric / CLEAN).toFixed(1));
}

const counting = (length, step, first = 0) => Array.from({ length }, (_, n) => (first + n * step) % 65_536);

t.test("the metric grows with loss and falls with speed, on the scale that olsrd2 uses", async (t) => {
  t.equal(datMetric(1, 1000), CLEAN);
  t.equal(datMetric(1, 10), CLEAN);
  t.same([datMetric(1, 1_024_000), datMetric(2, 1_024_000)], [2048, 4096]);
  t.same([datMetric(8, 1000), datMetric(Infinity, 1e9), datMetric(1, 1e10)], [WORST, WORST, 1]);
});

t.test("gaps in packet numbers are losses, up to the maximum", async (t) => {
  t.same(
    [1, 2, 3, 20].map((step) => measure(counting(140, step))),
    [1, 2, 3, 8],
  );
});

t.test("a wrap, a duplicate and a restart are not losses", async (t) => {
  t.equal(measure(counting(20, 1, 65_526)), 1);
  t.equal(measure([1, 2, 2, 3]), 1);
  t.equal(measure([1, 2, 3, 9000, 9001]), 1);
});

t.test("without packet numbers, overdue HELLOs are the losses", async (t) => {
  const unnumbered = Array.from({ length: 40 });
  t.same([measure(unnumbered), measure(unnumbered, { pause: 4000 })], [1, 2]);
});

t.test("a packet without a number does not count once the neighbour has numbered one", async (t) => {
  const everyOther = counting(140, 2).flatMap((number) => [number, undefined]);
  t.equal(measure(everyOther, { pause: 1000 }), 2);
});

t.test("a HELLO without an interval is due again within its validity", async (t) => {
  const us = new LoneRouter({ metric: { type: "dat", hysteresis: 0 } });
  for (let count = 0; count < 20; count++) {
    us.hear(A, hello(A, { [US]: linked() }, { tlvs: [validity(6000), willing(7)] }));
    us.wait(5000);
  }
  t.same(us.column("links", "inMetric"), [CLEAN]);
});

t.test("a gap is a loss up to the threshold for a restart, and none beyond it", async (t) => {
  t.same([measure([1, 257]), measure([1, 258])], [8, 1]);
});

t.test("old losses leave the window", async (t) => {
  t.equal(measure([...counting(20, 4), ...counting(33, 1, 77)]), 1);
});

t.test("silence raises the metric before any gap can be seen", async (t) => {
  const us = new LoneRouter({ metric: { type: "dat", hysteresis: 0 }, nhdp: { linkHoldTime: "60s" } });
  measure(counting(32, 1), { us });
  us.wait(2000);
  t.equal(measure([], { us }), 1, "one missed HELLO may be a busy neighbour");
  us.wait(700);
  t.equal(measure([], { us }), 8);
  t.same(us.column("links", "status"), ["symmetric"]);
});

t.test("a link that expires and returns keeps its record", async (t) => {
  const us = new LoneRouter({ metric: { type: "dat", hysteresis: 0 } });
  measure(counting(10, 3), { us });
  us.wait(12_000);
  t.same(us.view("links"), []);
  t.ok(measure([35], { us }) >= 3);
});

t.test("a link that outlives its record starts afresh, and MPRs follow", async (t) => {
  const us = new LoneRouter({ metric: { type: "dat", memoryLength: 4 } });
  const tlvs = [interval(1000), validity(60_000), willing(7)];
  const greet = (sender, other) => us.hear(sender, hello(sender, { [US]: linked(), [other]: linked() }, { tlvs }));
  for (let second = 0; second < 10; second++) {
    if (second === 0) greet(A, B);
    greet(B, A);
    us.wait(1000);
  }
  t.same(us.column("neighbors", "routingMpr"), [false, true]);
  for (let second = 0; second < 4; second++) {
    greet(A, B);
    greet(B, A);
    us.wait(1000);
  }
  t.same(us.column("neighbors", "routingMpr"), [false, false]);
});

t.test("hysteresis ignores small changes, but not a return to no loss", async (t) => {
  const after = (advertised, measured) => dampedLoss(advertised, measured, 0.1);
  t.same([after(2, 2.1), after(2, 1.9), after(2, 2.3), after(2, 1.7), after(1.05, 1)], [2, 2, 2.3, 1.7, 1]);
  t.same([after(Infinity, 3), after(3, Infinity)], [3, Infinity]);
});

t.test("a router's metric ignores one lost packet in a window, unless hysteresis is switched off", async (t) => {
  const metricWith = (settings) => {
    const us = new LoneRouter({ metric: { type: "dat", ...settings } });
    measure([...counting(30, 1), 31, 32], { us });
    return us.view("links")[0].inMetric;
  };
  t.equal(metricWith({}), CLEAN);
  t.ok(metricWith({ hysteresis: 0 }) > CLEAN);
});

t.test("nor does it follow a change that so few packets may show by chance", async (t) => {
  t.same([dampedLoss(2, 2.6, 0.1, 20), dampedLoss(2, 2.6, 0.1, 2000)], [2, 2.6]);
  t.same([dampedLoss(2, 1.5, 0.1, 20), dampedLoss(2, 1.5, 0.1, 2000)], [2, 1.5]);
});

t.test("a lucky start does not leave a poor link cheap", async (t) => {
  const gaps = [...Array(8).fill(5), ...Array(30).fill(10)];
  const us = new LoneRouter({ metric: "dat" });
  let sequenceNumber = 0;
  const costs = gaps.map((gap) => {
    us.wait(500 * gap);
    const message = hello(A, { [US]: linked() }, { tlvs: [validity(60_000), interval(500), willing(7)] });
    us.hear(A, message, { sequenceNumber: (sequenceNumber += gap) });
    return us.view("links")[0].inMetric / CLEAN;
  });
  t.ok(costs[7] < 5.5, `it began at ${costs[7]}`);
  t.ok(costs.at(-1) > 7, `it ended at ${costs.at(-1)}`);
});
