import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { AvailabilityWindow, PairStatus } from "#orchestrator/oracle/availability.js";
import { labFor } from "../../support/labs.js";
import { plantedChain } from "../../support/verdicts.js";

const run = (scenario) => runScenario(scenario, { runtime: "sim" });
const near = (t, found, wanted, what) => t.ok(Math.abs(found - wanted) < 1e-6, `${what}: ${found}, for ${wanted}`);
const hole = (at, to, more = { blackhole: true }) => ({ at, route: { node: "b", to, ...more } });

t.test("availability is the share of pairs and time that the routes deliver", async (t) => {
  const timeline = [hole("10s", "10.0.0.3"), hole("13s", "10.0.0.3", { remove: true })];
  const judging = (expect) => run(plantedChain(3, { timeline, steps: [{ expect, for: "20s" }] }));
  const { passed, steps, metrics } = await judging({ availability: "97.5%", longestOutage: "3s" });
  t.equal(passed, true);
  // Two of six pairs, in one of two families, for 3 s of 20.
  near(t, steps[0].measured.availability, 0.975, "of the step");
  near(t, metrics.availability, 0.975, "of the run");
  t.same([metrics.longestOutageSeconds, metrics.outageSeconds], [3, { a: { c: 3 }, b: { c: 3 } }]);
  t.match(await judging({ availability: "97.6%" }), {
    failure: /^97.5% over 20 s; the longest outage was 3 s, of a -> c/,
  });
  t.match(await judging({ availability: "90%", longestOutage: "2.9s" }), { passed: false });
});

t.test("a path delivers the product of its hops after retries, against the best path", async (t) => {
  const scenario = plantedChain(3, { link: { loss: "50%", retries: 1 } });
  const lab = await labFor(t, "sim", scenario);
  const measure = async () => (await lab.expect({ availability: "0%" }, { for: "1s" })).measured.availability;
  near(t, await measure(), 1, "the only path is the best");
  await lab.act({ connect: { link: "a -- c", loss: "0%" } });
  // The best paths now deliver 1 between a and c, and 0.75 between the others.
  near(t, await measure(), (2 * 0.75 ** 2 + 4 * 0.75) / (2 + 4 * 0.75), "beside a clean link that is not used");
});

t.test("retries gain less in a burst", async (t) => {
  const scenario = plantedChain(3);
  const links = [{ link: "a -- b", loss: { mean: "50%", burst: 10 }, retries: 1 }, "b -- c", "a -- c"];
  const lab = await labFor(t, "sim", { ...scenario, links });
  const { measured } = await lab.expect({ availability: "0%" }, { for: "1s" });
  // A retry meets the same burst nine times in ten.
  near(t, measured.availability, (4 * (1 - 0.5 * 0.9) + 2) / 6, "availability");
});

t.test("a loop and a dead hop deliver nothing, and a pair that is cut off is not counted", async (t) => {
  const lab = await labFor(t, "sim", { ...plantedChain(3), links: ["a -- b -- c -- a"] });
  const measure = async () => (await lab.expect({ availability: "0%" }, { for: "1s" })).measured;
  await lab.act({ route: { node: "b", to: "fd00::3", via: "a" } });
  near(t, (await measure()).availability, 10 / 12, "a loop");
  await lab.cut("b -- c");
  near(t, (await measure()).availability, 4 / 12, "a dead hop");
  await lab.cut("a -- c");
  t.same(await measure(), { availability: 1, longestOutageSeconds: 0 });
  await lab.cut("a -- b");
  t.match(await lab.expect({ availability: "0%" }, { for: "1s" }), { passed: false, message: /no pair was connected/ });
});

t.test("the wait for the first routes lowers a run's availability, but is no outage", async (t) => {
  const { metrics, steps } = await run({
    links: ["a -- b -- c -- d -- a"],
    steps: [{ expect: "converged", for: "30s" }, { cut: "a -- b" }, { expect: "converged" }],
  });
  t.ok(metrics.availability > 0.5 && metrics.availability < 0.99, `${metrics.availability}`);
  t.equal(metrics.longestOutageSeconds, steps[2].seconds, "the longest is the repair");
  t.notOk(metrics.outageSeconds.c?.d, "a pair that the cut did not touch had none");
  const never = await run({ defaults: { router: "none" }, links: ["a -- b"], steps: [{ wait: "5s" }] });
  t.match(never.metrics, { availability: 0, outageSeconds: { a: { b: 5 }, b: { a: 5 } } });
});

t.test("of too many outages, the longest and the most frequent are listed", async (t) => {
  const window = new AvailabilityWindow(0);
  const note = (target, at, status) =>
    window.note(target, at, { target, delivered: 0, possible: 1, sources: [{ name: "a" }], status: [status] });
  const out = (target, from, to) => [note(target, from, PairStatus.OUT), note(target, to, PairStatus.DELIVERED)];
  for (const from of [0, 10, 20]) out("flapping", from, from + 2);
  for (const lasted of [50, 90, ...Array.from({ length: 20 }, (_, index) => 10 + index)]) out(`n${lasted}`, 0, lasted);
  const listed = (kept) => window.sum(100, kept).outages.map(({ target }) => target);
  t.same(listed(2), ["n90", "n50", "flapping"]);
  t.equal(listed(23).length, 23);
});
