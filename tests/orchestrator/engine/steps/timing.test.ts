import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { labFor } from "../../../support/labs.js";
import { changesOf } from "../../../support/changes.js";

const run = (scenario, options) => runScenario(scenario, { runtime: "sim", ...options });

/** Two nodes whose only routes are those that the timeline gives and takes. */
const PAIR = {
  families: ["ipv4"],
  defaults: { router: "none" },
  nodes: { a: { routes: [{ to: "10.0.0.2", via: "b" }] }, b: {} },
  links: ["a -- b"],
};
const give = (at) => ({ at, route: { node: "b", to: "10.0.0.1", via: "a" } });
const take = (at) => ({ at, route: { node: "b", to: "10.0.0.1", remove: true } });

t.test("convergence is timed from the route change, not from when the lab looked", async (t) => {
  const { steps, metrics } = await run({ ...PAIR, timeline: [give("1234ms")], steps: [{ expect: "converged" }] });
  t.equal(steps[0].seconds, 1.234);
  t.equal(metrics.convergenceSeconds, 1.234);
});

t.test("an expectation fails at its deadline, and the steps after it do not run", async (t) => {
  const result = await run({ ...PAIR, steps: [{ expect: "converged", within: "7s" }, { cut: "a -- b" }] });
  t.match(result, {
    passed: false,
    failure: /^b -> a \(IPv4\) has no route after 7 s/,
    steps: [{ passed: false, seconds: 7 }, { skipped: true }],
  });
});

t.test("with `within` and `for`, a condition may break and begin again until the deadline", async (t) => {
  const timeline = [give("1s"), take("3s"), give("6s")];
  const verdict = async (patience) =>
    (await run({ ...PAIR, timeline, steps: [{ expect: "converged", ...patience }] })).steps[0];
  t.match(await verdict({ within: "10s", for: "5s" }), { passed: true, seconds: 11 });
  t.match(await verdict({ within: "5s", for: "5s" }), { passed: false, seconds: 5 });
  t.match(await verdict({ within: "2s", for: "5s" }), { passed: false, message: /it had held for 2 s of 5 s/ });
  t.match(await verdict({ for: "5s" }), { passed: false }, "without `within`, the first break fails");
});

t.test("an invariant allows a short fault, and ends the run on a long one", async (t) => {
  const timeline = [give("0s"), take("2s"), give("3500ms")];
  const withLimit = (longerThan) =>
    run({ ...PAIR, timeline, invariants: [{ never: "no-route", longerThan }], steps: [{ wait: "10s" }] });
  t.match(await withLimit("2s"), { passed: true, invariants: [{ passed: true, measured: { longestSeconds: 1.5 } }] });
  const broken = await withLimit("1s");
  t.match(broken, {
    passed: false,
    invariants: [{ passed: false, message: /b -> a \(IPv4\) has no route for 1 s, at 3 s/ }],
  });
  t.ok(broken.metrics.runSeconds < 3.1);
});

t.test("an invariant applies from its `from`, and cannot pass without having applied", async (t) => {
  const withStart = (from) =>
    run({ ...PAIR, timeline: [give("2s")], invariants: [{ never: "no-route", from }], steps: [{ wait: "5s" }] });
  t.same([(await withStart("1s")).passed, (await withStart("3s")).passed], [false, true]);
  t.match(await withStart("9s"), { passed: false, failure: "the run ended before it applied" });
});

t.test("the timeline runs to its end after the steps, and its failure fails the run", async (t) => {
  const result = await run({
    ...PAIR,
    timeline: [{ at: "20s", expect: "converged", within: "1s" }],
    steps: [{ wait: "1s" }],
  });
  t.match(result, { passed: false, steps: [{ passed: true }], timeline: [{ passed: false, at: 20 }] });
});

t.test("a scenario without steps waits for a late router, and then expects convergence", async (t) => {
  const { passed, metrics } = await run({ generate: { chain: 2 }, nodes: { n2: { start: "30s" } } });
  t.ok(passed);
  t.ok(metrics.convergenceSeconds > 30);
});

t.test("a network with a spread start has not converged before its last router has started", async (t) => {
  const { metrics } = await run({
    generate: { chain: 6 },
    spread: "100s",
    steps: [{ expect: "converged", within: "200s" }],
  });
  t.ok(metrics.convergenceSeconds > 30);
});

t.test("a flap and a ramp change the link on time", async (t) => {
  const lab = await labFor(t, "sim", PAIR);
  const history = () =>
    changesOf(lab)
      .links.splice(0)
      .filter(({ from }) => from.node === "a")
      .map(({ at, settings }) => [at, settings?.loss.good]);
  history();
  await lab.act({ flap: { link: "a -- b", down: "1s", up: "2s", times: 2 } });
  t.same(history(), [
    [0, undefined],
    [1000, 0],
    [3000, undefined],
    [4000, 0],
  ]);
  await lab.act({ ramp: { link: "a -> b", loss: ["0%", "100%"], over: "1s" } });
  t.same(history(), [
    [4250, 0.25],
    [4500, 0.5],
    [4750, 0.75],
    [5000, 1],
  ]);
});

t.test("healing a partition leaves a cut link cut, and a restored link keeps its settings", async (t) => {
  const lab = await labFor(t, "sim", { defaults: { router: "none" }, links: [{ link: "a -> b -> c", delay: "5ms" }] });
  const active = () =>
    lab.labState.links.active().map(({ from, to, settings }) => `${from.node}${to.node} ${settings.delay}`);
  await lab.cut("a -- b");
  await lab.act({ partition: ["c"] });
  t.same(active(), []);
  await lab.act({ heal: true });
  t.same(active(), ["bc 5"]);
  await lab.restore("a -- b");
  t.same(active(), ["ab 5", "bc 5"]);
});

t.test("a step that is refused does not stand in the way of later ones", async (t) => {
  const lab = await labFor(t, "sim", PAIR);
  await t.rejects(lab.set("a -> b", { jitter: "5ms" }), { name: "InputError" });
  await t.resolves(lab.set("a -> b", { loss: "1%" }));
  await lab.set("a -> b", { delay: "10ms" });
  await t.rejects(lab.set("a -- b", { jitter: "5ms" }), { name: "InputError" }, "one direction cannot have it");
  await t.resolves(lab.set("a -> b", { delay: "0ms" }), "and so the other has not been given it");
});

t.test("limits on overhead and on route changes can fail", async (t) => {
  // TCs at a fixed pace make the middle router the busiest.
  const defaults = { config: { olsrv2: { tcMaxInterval: "5s" } } };
  const lab = await labFor(t, "sim", { generate: { chain: 3 }, defaults });
  t.match(await lab.step({ expect: { routeChanges: 3 }, for: "20s" }), {
    passed: false,
    measured: { routeChanges: 12 },
  });
  t.match(await lab.step({ expect: { routeChanges: 0 }, for: "20s" }), { passed: true });
  t.match(await lab.step({ expect: { overhead: "100bit" }, for: "20s" }), { passed: false });
  t.match(await lab.step({ expect: { overhead: "10kbit", of: "busiest" }, for: "20s" }), {
    passed: true,
    message: /n2 sent/,
  });
});

t.test("one seed gives one run, and another seed another", async (t) => {
  const scenario = {
    generate: { random: 8 },
    defaults: { link: { loss: "5%", delay: "3ms", jitter: "1ms" } },
    steps: [{ churn: { for: "20s", faults: ["cut", "one-way", "stop", "kill", "freeze"] } }, { expect: "converged" }],
  };
  const outcome = async (seed) => {
    const { steps, metrics } = await run(scenario, { seed });
    return { steps, nodes: metrics.nodes };
  };
  const first = await outcome(1);
  t.ok(first.steps[0].measured.faults > 3);
  t.strictSame(await outcome(1), first);
  t.notSame(await outcome(2), first);
});
