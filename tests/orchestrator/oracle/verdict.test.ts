import { readdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { tellFault } from "#orchestrator/oracle/story.js";
import { importFiles } from "#orchestrator/import/import.js";
import { corpusPath, needsCorpus } from "../../support/corpus.js";
import { dataIn, faultsAt, replayOf } from "../../support/histories.js";
import { labFor, manetlab, passes, scenarioFile, scratch } from "../../support/labs.js";
import { readText } from "../../support/out-files.js";
import { failedStep, plantedChain, verdictCase } from "../../support/verdicts.js";

const run = (scenario, options) => runScenario(scenario, { runtime: "sim", ...options });
const now = (lab) => lab.expect("converged", { within: "0s" });

t.test("hop-limit fails, and names the hop limit", async (t) => {
  const result = await run(verdictCase("hop-limit"));
  t.match(failedStep(result).faults[0], { kind: "hop-limit" });
  t.match(result.failure, /the path has 6\d hops, and n\d+ sends with a hop limit \(TTL\) of 64/);
  t.match(result.failure, /30 faults in all: 30 hop limit/, "for the pairs that are 65 hops apart or more");
});

const plant = (node, via, more) => ({ route: { node, to: "10.0.0.1", via, ...more } });
const unplant = (node, metric) => ({ route: { node, to: "10.0.0.1", remove: true, metric } });
const ASIDE = { set: { link: "a -- b", delay: "1ms" } };

/** Steps that leave c and d sending a's packets to each other, and what is to blame. */
const LOOPS = {
  "a planted route": [[plant("c", "d"), ASIDE], 'via d, installed 0 s after "route 10.0.0.1/32 on c via d"'],
  "a route that only its metric has changed since": [
    [plant("c", "d"), { wait: "2s" }, plant("d", "c", { metric: 5 })],
    'via d, installed 0 s after "route 10.0.0.1/32 on c via d"',
  ],
  "an old route that a removal uncovers": [
    [plant("c", "d", { metric: 99 }), unplant("d", 10), plant("d", "c"), { wait: "1s" }, unplant("c", 10), ASIDE],
    'via d, installed 0 s after "remove the route to 10.0.0.1/32 on c"',
  ],
  "a default route that a removal uncovers": [
    [plant("c", "d", { to: "0.0.0.0/0" }), unplant("d", 10), plant("d", "c"), unplant("c", 10), ASIDE],
    'via d, in use since 10.0.0.1/32 was removed 0 s after "remove the route to 10.0.0.1/32 on c"',
  ],
};

for (const [what, [steps, blame]] of Object.entries(LOOPS)) {
  t.test(`a loop is blamed on ${what}, in any order of the nodes, by the result and the page`, async (t) => {
    for (const order of ["abcde", "edcba", "dcabe"]) {
      const scenario = plantedChain(5, { steps: [{ wait: "1s" }, ...steps, { expect: "converged", within: "1s" }] });
      const addressed = (name) => {
        const number = name.charCodeAt(0) - 96;
        return [name, { ...scenario.nodes[name], addresses: [`10.0.0.${number}`, `fd00::${number}`] }];
      };
      const out = scratch(t);
      const result = await run({ ...scenario, nodes: Object.fromEntries([...order].map(addressed)) }, { out });
      t.match(result.failure.split("\n")[1], new RegExp(`^  c has \\S+ ${blame}$`), order);
      t.same([...new Set(failedStep(result).faults.map(({ node }) => node))], ["c"]);
      const replay = replayOf(dataIn(join(out, "report.html")).history);
      const [shown] = faultsAt(replay, replay.stops.at(-1));
      t.equal(tellFault(shown, replay.narrator).split("\n")[1], result.failure.split("\n")[1]);
    }
  });
}

t.test("an address on two routers' MANET interfaces is a fault, and anycast elsewhere is none", async (t) => {
  const nodes = Object.fromEntries(
    ["a", "c"].map((name) => [name, { interfaces: { eth0: {}, lan: { manet: false } } }]),
  );
  const lab = await labFor(t, "sim", { nodes, links: ["a -- b -- c"] });
  const duplicates = () => lab.faults().filter(({ kind }) => kind === "duplicate-address");
  for (const node of ["a:lan", "c:lan"]) await lab.act({ address: { node, add: "192.0.2.1/32" } });
  t.same(duplicates(), []);
  for (const node of ["a", "c"]) await lab.act({ address: { node, add: "fd09::1/128" } });
  t.match(duplicates(), [{ node: "a", destination: "c", prefix: "fd09::1" }]);
});

t.test("a node is not reached by reaching another that has its address", async (t) => {
  const lab = await labFor(t, "sim", { families: ["ipv4"], links: ["a -- b -- c"] });
  await lab.act({ address: { node: "c", add: "10.0.0.1/32" } });
  await lab.cut("a -- b");
  await passes(t, lab, { expect: { reachable: ["b", "10.0.0.1"] } });
  t.match(await lab.expect({ reachable: ["b", "a"] }, { within: "0s" }), {
    message: /^b -> a \(IPv4\) ends at c.*\n {2}c and a both have 10.0.0.1/,
    faults: [{ kind: "duplicate-address" }],
  });
});

t.test("every verdict counts its pairs, and says when the network is in parts", async (t) => {
  const links = ["a -- b -- c", { link: "c -- d", loss: "99.9%" }, "e -- f"];
  const out = scratch(t);
  const file = scenarioFile(t, { nodes: { a: { networks: ["192.0.2.0/24"] } }, links });
  const { exitCode, stdout, stderr } = await manetlab(["run", file, "--runtime", "sim", "--tap", "--out", out]);
  const census = "10 of 17 pairs delivered (10 required, 7 optional); the network is in 2 parts, of 4, 2 nodes";
  t.equal(exitCode, 0);
  for (const text of [stdout, stderr, readText(out, "report.html"), readText(out, "junit.xml")]) t.match(text, census);
  const { metrics, steps } = JSON.parse(readText(out, "result.json"));
  t.same(metrics.pairs, { required: 10, optional: 7, delivered: 10, parts: [4, 2] });
  t.match(steps[0].measured, { requiredPairs: 10, optionalPairs: 7, deliveredPairs: 10, parts: 2 });
});

t.test("where most pairs are optional, a share of them must be delivered", async (t) => {
  const shunning = async (oracle) => {
    const lab = await labFor(t, "sim", plantedChain(4, { link: { loss: "60%" }, families: ["ipv4", "ipv6"], oracle }));
    const verdicts = [];
    for (const [node, to] of ["a4", "b4", "c4", "a3", "b3", "a2", "d1"]) {
      await lab.act({ route: { node, to: `fd00::${to}`, remove: true } });
      verdicts.push((await now(lab)).passed);
    }
    return { lab, passed: verdicts.filter(Boolean).length };
  };
  const { lab, passed } = await shunning({});
  t.equal(passed, 6, "half of twelve pairs, by default");
  t.match(await now(lab), { message: /oracle.optionalShare asks for 50% of those 12, and 5 are delivered/ });
  t.equal((await shunning({ optionalShare: "75%" })).passed, 3);
  t.equal((await shunning({ optionalShare: "0%" })).passed, 7);
});

t.test("an optional pair that is not delivered breaks no invariant", async (t) => {
  const invariants = [{ never: ["no-route", "black-hole"] }];
  t.match(await run({ links: [{ link: "a -- b", loss: "99.9%" }], invariants, steps: [{ wait: "5s" }] }), {
    passed: true,
  });
});

t.test("pairs that an unwilling relay parts are not asked for as poor links are", async (t) => {
  const nodes = { n1: { config: { olsrv2: { willingness: "never" } } } };
  const lab = await labFor(t, "sim", { generate: { star: 6 }, nodes });
  t.match(await passes(t, lab, { expect: "converged" }), { measured: { requiredPairs: 10, optionalPairs: 20 } });
});

t.test("with no routes, no topology of the corpus converges, nor any part of one", needsCorpus, async (t) => {
  const root = corpusPath("topologies");
  const files = readdirSync(root, { recursive: true })
    .filter((name) => !name.endsWith("netjsoninfo-route.json"))
    .filter((name) => /\.(json|graphml|dot|xml|yml)$|links\.txt$/.test(name));
  let judged = 0;
  for (const file of files) {
    const { scenario: whole } = await importFiles([join(root, file)]);
    const names = [...new Set(JSON.stringify(whole.links ?? []).match(/[\w.-]+(?=(:\S+)? (--|->) )/g))];
    const centres = names.filter((_, index) => index % Math.ceil(names.length / 6) === 0);
    const parts = await Promise.all(
      centres.map((around) => importFiles([join(root, file)], { around, hops: 1 }).catch(() => undefined)),
    );
    for (const scenario of [whole, ...parts.flatMap((part) => part?.scenario ?? [])]) {
      const lab = await labFor(t, "sim", {
        ...scenario,
        defaults: { ...scenario.defaults, config: undefined, router: "none" },
      });
      const { passed, measured } = await now(lab);
      await lab.close();
      const connected = measured.requiredPairs + measured.optionalPairs;
      if (connected === 0) continue;
      judged++;
      t.equal(passed, false, `${file}, with ${connected} pairs`);
    }
  }
  t.ok(judged > 100, `${judged} networks were judged`);
});
