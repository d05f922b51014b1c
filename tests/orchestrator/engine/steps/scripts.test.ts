// Churn, movement and invariants: what goes on over a stretch of a run.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { labFor, passes, ROOT } from "../../../support/labs.js";
import { changesOf } from "../../../support/changes.js";

const run = (scenario, options) => runScenario(scenario, { runtime: "sim", ...options });
const historyOf = (lab) =>
  changesOf(lab).links.map(({ at, from, to, settings }) => [at, from.node, to.node, settings?.loss.good]);

t.test("churn undoes its own cuts, and no others", async (t) => {
  const lab = await labFor(t, "sim", { defaults: { router: "none" }, links: ["a -> b -> c -> d"] });
  changesOf(lab);
  await lab.cut("a -> b");
  await lab.act({ cut: "b -> c", only: "ipv6" });
  await passes(t, lab, { churn: { for: "60s", every: "1s", lasting: "1s", faults: ["cut", "one-way"] } });
  t.same(
    lab.labState.links.active().map(({ from, settings }) => [from.node, settings.block]),
    [
      ["b", ["ipv6"]],
      ["c", []],
    ],
  );
  t.ok(
    historyOf(lab).some(([, from, , loss]) => from === "c" && loss === undefined),
    "it did cut",
  );
});

t.test("churn leaves alone a router that the timeline has dealt with meanwhile", async (t) => {
  for (const [fault, step, state] of [
    ["kill", "start", "running"],
    ["freeze", "kill", "stopped"],
  ]) {
    const lab = await labFor(t, "sim", { nodes: ["a"], timeline: [{ at: "5s", [step]: "a" }] });
    await passes(t, lab, { churn: { for: "10s", every: "1s", lasting: "60s", faults: fault } });
    t.equal(lab.labState.routers.stateOf("a"), state, `${fault}, then ${step}`);
  }
});

t.test("each kind of churn does what it is named for", async (t) => {
  const seen = {};
  for (const faults of ["cut", "one-way", "stop", "kill", "freeze"]) {
    const churn = { for: "10s", every: "1s", lasting: "60s", faults };
    const lab = await labFor(t, "sim", { links: ["a -- b"], families: ["ipv4"], timeline: [{ at: "20s", churn }] });
    const look = () => ({
      links: lab.labState.links.active().length,
      routers: [...new Set(["a", "b"].map((node) => lab.labState.routers.stateOf(node)))].join(),
    });
    await lab.wait("29.9s");
    seen[faults] = look();
    if (seen[faults].routers === "stopped")
      seen[faults].routesLeft = ["a", "b"].some((node) =>
        lab.routes(node).some(({ nextHops }) => nextHops[0]?.gateway),
      );
    await lab.wait("1s");
    t.same(look(), { links: 2, routers: "running" }, `${faults} is undone`);
  }
  t.same(seen, {
    cut: { links: 0, routers: "running" },
    "one-way": { links: 1, routers: "running" },
    stop: { links: 2, routers: "stopped", routesLeft: false },
    kill: { links: 2, routers: "stopped", routesLeft: true },
    freeze: { links: 2, routers: "frozen" },
  });
});

t.test("random waypoint makes, fades and breaks links, and the seed decides which and when", async (t) => {
  const scenario = {
    defaults: { router: "none" },
    generate: { nodes: 6 },
    mobility: { area: [300, 300], range: 120, clear: "50%", randomWaypoint: { speed: [5, 15] } },
  };
  const history = async (seed) => {
    const lab = await labFor(t, "sim", scenario, { seed });
    changesOf(lab);
    await lab.wait("60s");
    return historyOf(lab).filter(([at]) => at > 0);
  };
  const first = await history(1);
  const kinds = first.map(([, , , loss]) => (loss === undefined ? "broken" : loss > 0 ? "lossy" : "clear"));
  t.same([...new Set(kinds)].sort(), ["broken", "clear", "lossy"]);
  t.strictSame(await history(1), first);
  t.notSame(await history(2), first);
});

t.test("a loop of just under 2 s is allowed, and one of just over is not", async (t) => {
  const turn = (at, via) => ({ at, route: { node: "b", to: "10.0.0.3", via } });
  const verdict = async (mendedAt) => {
    const { invariants } = await run({
      families: ["ipv4"],
      defaults: { router: "none" },
      nodes: { a: { routes: [{ to: "10.0.0.3", via: "b" }] }, b: {} },
      links: ["a -- b -- c"],
      invariants: [{ never: "loop", longerThan: "2s" }],
      timeline: [turn("1s", "a"), turn("2900ms", "c"), turn("3s", "a"), turn(mendedAt, "c")],
      steps: [{ wait: "10s" }],
    });
    return invariants[0];
  };
  t.match(await verdict("4990ms"), { passed: true, measured: { longestSeconds: 1.99 } }, "two loops do not add up");
  t.match(await verdict("5010ms"), { passed: false, faults: [{ kind: "loop" }] });
});

t.test("a flapping link makes loops, and none of 2 s unless the routers are held up", async (t) => {
  const flapping = parse(readFileSync(join(ROOT, "topologies/faults/flapping.yaml"), "utf8"));
  const scenario = { ...flapping, invariants: [{ never: "loop", longerThan: "2s" }] };
  for (let seed = 1; seed <= 4; seed++) {
    const { passed, invariants } = await run(scenario, { seed });
    t.ok(passed && invariants[0].measured.longestSeconds > 0, `seed ${seed}`, { invariants });
  }
  // The lab is not told, as it would not be of a stall.
  const stallInFirstLoop = async (lab) => {
    const { labState, plan } = lab;
    while (!lab.faults().some(({ kind }) => kind === "loop")) await labState.nextChange(labState.now(), Infinity);
    for (const name of plan.routers.keys()) labState.testbed.node(name).freezeRouter(true);
  };
  const onProgress = ({ kind, lab }) => kind === "built" && lab.labState.beside(stallInFirstLoop(lab));
  t.match(await run(scenario, { onProgress }), { passed: false, invariants: [{ message: /loops for 2 s/ }] });
});
