import t from "tap";
import { randomStream } from "#orchestrator/model/random.js";
import { comparisonOf } from "#orchestrator/report/experiment/comparison.js";
import { counterpartWithin, gate } from "#orchestrator/report/experiment/gate.js";
import { chanceOfNoise, estimateOf } from "#orchestrator/report/experiment/statistics.js";

const bySeed = (values, first = 0) => new Map(values.map((value, index) => [first + index, value]));

t.test("an interval is Student's", async (t) => {
  // The standard error is 1/√2, and t(0.975, 4) is 2.776.
  const { n, mean, low, high } = estimateOf([11, 12, 13, 14, 15], {});
  t.same([n, mean, low.toFixed(3), high.toFixed(3)], [5, 13, "11.037", "14.963"]);
  t.same(estimateOf([4], {}), { n: 1, mean: 4 });
  t.same(estimateOf([1, 99], { isShare: true }), { n: 2, mean: 50, low: 0, high: 100 });
});

t.test("noise is judged by Welch's test, and seed by seed where that says more", async (t) => {
  // The standard error of the difference is 1, and t(0.975, 8) is 2.306.
  const base = [1, 2, 3, 4, 5];
  t.equal(chanceOfNoise(bySeed(base.map((value) => value + 2.306)), bySeed(base, 10)).toFixed(4), "0.0250");
  t.ok(chanceOfNoise(bySeed([1.5, 2.6, 3.5, 4.4, 5.5]), bySeed(base)) < 0.001);
  t.same(
    [chanceOfNoise(bySeed([2, 2, 2]), bySeed([1, 1, 1])), chanceOfNoise(bySeed([1, 1, 1]), bySeed([1, 1, 1]))],
    [0, 1],
  );
});

/** Gives the gate's verdicts by figure, for five runs each of "old" and "new". */
function gated(figuresOf, { runtime = "sim", invocationOf = () => "one", tolerance = 0.1 } = {}) {
  const seeds = [1, 2, 3, 4, 5];
  const runs = ["old", "new"].flatMap((router) =>
    seeds.map((seed) => {
      const figures = figuresOf(router === "new", seed);
      return {
        cell: { router },
        seed,
        verdict: "passed",
        runtime,
        figures,
        totals: [],
        invocation: invocationOf(router),
      };
    }),
  );
  const comparison = comparisonOf({ dimensions: [{ name: "router", values: ["old", "new"] }], seeds, runs });
  const checks = gate(comparison, comparison, counterpartWithin("router", "old"), { usual: tolerance, byFigure: {} });
  return Object.fromEntries(checks.map(({ figure, verdict }) => [figure, verdict]));
}

t.test("a figure is worse only past both the tolerance and the noise, and in its own bad direction", async (t) => {
  const figures = (isNew, seed) => ({
    convergenceSeconds: isNew ? 10.9 : 10,
    repairSeconds: isNew ? 11.1 : 10,
    longestOutageSeconds: 10 + (isNew ? 2 + 9 * (seed % 2) - 5 : 0),
    controlBytesPerSecond: isNew ? 50 : 100,
    deliveryPercent: isNew ? 97 : 99,
    availabilityPercent: isNew ? 99.7 : 99.9,
    throughputKilobitsPerSecond: isNew ? 200 : 100,
  });
  t.same(gated(figures), {
    convergenceSeconds: "ok",
    repairSeconds: "worse",
    longestOutageSeconds: "uncertain",
    controlBytesPerSecond: "ok",
    deliveryPercent: "worse",
    availabilityPercent: "ok",
    throughputKilobitsPerSecond: "ok",
  });
});

t.test("figures of the machine are compared only within one invocation", async (t) => {
  const figures = (isNew) => ({ cpuMillisecondsPerMinute: isNew ? 200 : 100, latencyMilliseconds: isNew ? 2 : 1 });
  const apart = { invocationOf: (router) => router };
  t.same(Object.values(gated(figures, { runtime: "netns" })), ["worse", "worse"]);
  t.same(Object.values(gated(figures, { runtime: "netns", ...apart })), ["not compared", "not compared"]);
  t.equal(gated(figures, apart).latencyMilliseconds, "worse", "the simulator's latency is the same on every machine");
});

t.test("daemons that merely start later in another invocation fail nothing", async (t) => {
  const later = (seconds) => (isNew) => ({ convergenceSeconds: 2 + (isNew ? seconds : 0) });
  const apart = { runtime: "netns", invocationOf: (router) => router };
  t.same(
    [gated(later(0.8), apart), gated(later(1.5), apart), gated(later(0.8), { runtime: "netns" })].map(Object.values),
    [["ok"], ["worse"], ["worse"]],
  );
});

t.test("chance alone fails under one build in twenty, however many figures there are", async (t) => {
  const random = randomStream(1, "noise");
  const noisy = () => 10 + 4 * (random() + random() + random() - 1.5);
  const keys = [
    "convergenceSeconds",
    "repairSeconds",
    "longestOutageSeconds",
    "controlBytesPerSecond",
    "latencyMilliseconds",
  ];
  keys.push(...Array.from({ length: 20 }, (_, index) => `flows.f${index}.latencyMilliseconds`));
  const fails = () =>
    Object.values(gated(() => Object.fromEntries(keys.map((key) => [key, noisy()])), { tolerance: 0 })).includes(
      "worse",
    );
  const count = Array.from({ length: 1000 }).filter(fails).length;
  t.ok(count > 0 && count < 50, `${count} of 1000`);
});
