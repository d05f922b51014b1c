import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { runScenario, shrinkScenario } from "#orchestrator/api/index.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { draftOf, scenarioOf } from "#orchestrator/tools/shrink/draft.js";
import { contractNodes } from "#orchestrator/tools/shrink/nodes.js";
import { symptomsOf } from "#orchestrator/tools/shrink/symptom.js";
import { formatShrunk } from "#orchestrator/tools/shrink/text.js";
import { Trials } from "#orchestrator/tools/shrink/trials.js";
import { manetlab, scenarioFile, scratch } from "../../../support/labs.js";
import { plantedLoop } from "../../../support/planted-fault.js";

const SIM = { runtime: "sim" };
const CONVERGED = { expect: "converged" };
const families = ["ipv4"];

const HOLE = {
  families,
  generate: { chain: 4 },
  steps: [CONVERGED, { route: { node: "n2", to: "10.0.0.4", blackhole: true } }, { ...CONVERGED, within: "1s" }],
};

/** Shrinks, and then runs what would be written. */
async function shrunk(scenario, options) {
  const found = await shrinkScenario(scenario, { ...SIM, ...options });
  const written = parse(formatShrunk(found));
  const result = await runScenario(written, SIM);
  return { ...found, written, result, fault: result.steps.find(({ faults }) => faults)?.faults[0] };
}

t.test("40 nodes with a planted loop shrink to the three that it takes", async (t) => {
  const { size, written, fault, complete } = await shrunk(plantedLoop({ families, within: "2s" }));
  t.ok(complete);
  t.has(size, { nodes: 3, links: 2 });
  t.has(fault, { kind: "loop", destination: "n40", prefix: "10.0.0.40" });
  t.same(written.nodes, { n40: { addresses: ["10.0.0.40"] } }, "only the address that matters stays pinned");
  t.notMatch(JSON.stringify(written), /loss|delay|cut|restore|wait|192\.0\.2/);
});

t.test("a draft is the same network as its scenario", async (t) => {
  const scenario = {
    generate: { ring: 4 },
    mix: { router: "babeld" },
    nodes: { host: { gateway: "n1" }, n2: { interfaces: { lan: { manet: false } }, addresses: ["10.9.0.1/24"] } },
    links: ["host -- n1", { segment: ["n1:w", "n3:w", "x"], delay: "2ms" }, { link: "x -> n1:w", loss: "9%" }],
  };
  const network = ({ nodes, links, routers }) => ({
    nodes: [...nodes.values()].map(({ name, interfaces, routes }) => [
      name,
      interfaces,
      routes,
      routers.get(name)?.kind,
    ]),
    links: links.map((link) => JSON.stringify(link)).sort(),
  });
  for (const options of [{}, { router: "olsrd2" }, { mix: 0.5 }]) {
    const plan = await loadPlan(scenario, options);
    t.strictSame(network(await loadPlan(scenarioOf(draftOf(plan)))), network(plan), JSON.stringify(options));
  }
});

t.test("contracting a ring leaves a ring", async (t) => {
  const draft = draftOf(await loadPlan({ generate: { ring: 7 } }));
  const { links } = scenarioOf(contractNodes(draft, new Set(["n2", "n3", "n5", "n7"])));
  t.same(links.map((link) => link.split(" -- ").sort().join()).sort(), ["n1,n4", "n1,n6", "n4,n6"]);
});

t.test("a missing route is not traded for one that is missing because of a cold start or a lost link", async (t) => {
  const { written, fault } = await shrunk({
    families,
    generate: { chain: 5 },
    steps: [
      { expect: { path: ["n2", "n3", "n4"] } },
      CONVERGED,
      { route: { node: "n1", to: "10.0.0.5", remove: true } },
      { expect: { reachable: ["n1", "n5"] }, within: "0s" },
    ],
  });
  t.has(fault, { kind: "no-route", node: "n1" });
  t.same(written.links, ["n1 -- n5"]);
  t.same(
    written.steps.map((step) => Object.keys(step)[0]),
    ["expect", "route", "expect"],
  );
});

t.test("the impairment that causes a failure stays, and the others go", async (t) => {
  const { written, result } = await shrunk({
    families,
    links: [{ link: "a -- b", delay: "200ms", duplicate: "1%" }, { link: "b -- c", rate: "10Mbit" }, "c -- d"],
    steps: [
      CONVERGED,
      { flow: { name: "f", type: "udp", from: "a", to: "b", for: "1s" } },
      { expect: { flow: "f", latency: "100ms" } },
    ],
  });
  t.match(result.failure, "mean latency");
  t.same(written.links, [{ link: "a -> b", delay: "200ms" }, "b -> a"]);
});

t.test("a broken invariant shrinks, with its timeline", async (t) => {
  const { size, written, result } = await shrunk({
    families,
    generate: { chain: 5 },
    timeline: [
      { at: "1s", set: { link: "n4 -- n5", delay: "1ms" } },
      { at: "4s", route: { node: "n2", to: "10.0.0.4", via: "n1" } },
    ],
    invariants: [{ never: "stale-route", longerThan: "30s" }, { never: "loop" }],
    steps: [{ wait: "8s" }],
  });
  t.equal(size.nodes, 3);
  t.same([written.invariants, written.timeline.length], [[{ never: "loop" }], 1]);
  t.has(result.invariants, [{ passed: false, faults: [{ kind: "loop" }] }]);
});

t.test("a retry in the simulator takes the next seed, and the one that failed is kept", async (t) => {
  // With some seeds, a router starts too late.
  const hasty = { families, spread: "10s", links: ["a -- b"], steps: [{ ...CONVERGED, within: "9s" }] };
  const results = [];
  for (let seed = 0; seed < 30; seed++) results.push(await runScenario(hasty, { ...SIM, seed }));
  const failing = results.findIndex(({ passed }, seed) => !passed && results[seed - 1]?.passed);
  const plan = await loadPlan(hasty, { seed: failing - 1 });
  const draft = draftOf(plan);
  const [symptom] = symptomsOf(results[failing], new Set(["a", "b"]));
  const seedKept = async (retries) => {
    const trials = new Trials({ draft, plan }, symptom, { ...SIM, retries, onRun() {}, onSmaller() {} });
    return (await trials.attempt(draft)) && scenarioOf(trials.best.draft).seed;
  };
  t.same([await seedKept(0), await seedKept(1)], [false, failing]);
});

t.test("when the budget ends, the best so far is the answer", async (t) => {
  const budget = 3000;
  // Holding up the first report spends the budget, however fast the machine is.
  const onSmaller = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, budget);
  const quick = {
    families,
    defaults: { router: "none" },
    generate: { chain: 6 },
    steps: [{ ...CONVERGED, within: "0s" }],
  };
  const { complete, size, fault } = await shrunk(quick, { budget, onSmaller });
  t.has({ complete, size, fault }, { complete: false, size: { nodes: 6 }, fault: { kind: "no-route" } });
  const endless = { links: ["a -- b"], steps: [{ wait: "100h" }] };
  await t.rejects(shrinkScenario(endless, { ...SIM, budget: 50 }), /ended before the scenario had failed/);
});

t.test("the command shrinks a result, and Ctrl-C still writes a scenario that fails", async (t) => {
  const out = scratch(t);
  await runScenario(HOLE, { ...SIM, out });
  for (const flags of [[], ["-o", "-"]]) {
    const { exitCode, stdout } = await manetlab(["shrink", join(out, "result.json"), ...flags], { cwd: out });
    t.equal(exitCode, 0);
    t.same(parse(stdout).links, ["n2 -- n4"]);
  }

  // With this many retries, the first scenario that passes holds the search until the signal comes.
  const output = join(out, "small.yaml");
  const child = manetlab(["shrink", join(out, "result.json"), "-o", output, "--retries", "1000000"]);
  for await (const line of child.iterable({ from: "stderr" }))
    if (line.includes("still fails") && !child.killed) child.kill("SIGINT");
  t.equal((await child).exitCode, 130);
  t.match((await runScenario(output, SIM)).failure, "black hole");
});

t.test("the command spares its input, and refuses a scenario that passes", async (t) => {
  const shrink = (...words) => manetlab(["shrink", "--runtime", "sim", ...words]);
  const file = scenarioFile(t, HOLE);
  const before = readFileSync(file, "utf8");
  const [alias, output] = ["alias.yaml", "small.yaml"].map((name) => join(scratch(t), name));
  symlinkSync(file, alias);
  t.match(await shrink(file, "-o", alias), { exitCode: 2, stderr: /it is the input/ });
  t.equal(readFileSync(file, "utf8"), before);
  t.match(await shrink(file, "-o", join(output, "deeper")), { exitCode: 2, stderr: /^\S+ cannot write/ });
  t.match(await shrink(scenarioFile(t, "links: [a -- b]"), "-o", output), {
    exitCode: 2,
    stderr: /passes.*nothing to shrink/,
  });
  t.notOk(existsSync(output));
});

t.test("a draft gives no address to what the scenario leaves bare", async (t) => {
  const nodes = {
    a: { addresses: "none" },
    b: { interfaces: { eth0: null, eth1: { addresses: "none" } } },
    c: { addresses: "none", interfaces: { eth0: { addresses: ["10.9.0.1/32"] }, lan: { manet: false } } },
  };
  const plan = await loadPlan({ nodes, links: ["a -- b -- c"] });
  t.strictSame((await loadPlan(scenarioOf(draftOf(plan)))).nodes, plan.nodes);
});
