import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { release } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { provenanceOf } from "#orchestrator/engine/provenance.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { MANETLAB, manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { readResult, resultText } from "../../support/results.js";

/** Its links, starts, losses and faults all draw on the seed. */
const CHANCY = {
  generate: { random: { nodes: 5, degree: 3 } },
  spread: "1s",
  defaults: { link: { loss: "10%", delay: "5ms", jitter: "2ms" } },
  steps: [
    { expect: "converged" },
    { flow: { name: "f", type: "ping", from: "n1", to: "n5", for: "3s" } },
    { churn: { for: "5s", every: "1s", faults: ["cut", "kill"] } },
  ],
};

/** With some seeds, a router starts too late. */
const HASTY = { families: ["ipv4"], spread: "10s", links: ["a -- b"], steps: [{ expect: "converged", within: "9s" }] };

const simulate = (scenario, options) => runScenario(scenario, { runtime: "sim", ...options });
const cli = (...words) => manetlab(["run", "--runtime", "sim", ...words]);
const timeless = (directory) => resultText(directory).replace(/"setupSeconds": [\d.]+/, "");
const outcomeOf = (result) => ({ ...result, repeat: "", metrics: { ...result.metrics, setupSeconds: 0 } });

t.test("one seed gives one result, and the printed command and the result itself each repeat it", async (t) => {
  const file = scenarioFile(t, CHANCY, "it's a $HOME; mesh.yaml");
  const [first, second, third] = [scratch(t), scratch(t), scratch(t)];
  const { stdout } = await cli(file, "--seed", "7", "--out", first);
  const result = readResult(first);
  t.equal(/repeat with: (.*)/.exec(stdout)[1], result.repeat);
  t.has(result, {
    seed: 7,
    options: { runtime: "sim" },
    versions: { manetlab: result.manetlab, node: process.versions.node, kernel: release() },
  });

  const script = `manetlab() { "$NODE" "$MAIN" "$@"; }; ${result.repeat} --out "$OUT"`;
  await execa("sh", ["-c", script], { env: { NODE: process.execPath, MAIN: MANETLAB, OUT: second } });
  t.equal(timeless(second), timeless(first), "byte for byte, in another process");

  rmSync(file);
  await manetlab(["run", join(first, "result.json"), "--out", third]);
  t.strictSame(outcomeOf(readResult(third)), outcomeOf(result), "from the result alone");
  t.notSame((await simulate(CHANCY, { seed: 8 })).metrics.nodes, result.metrics.nodes, "another seed differs");
});

t.test("the resolved scenario keeps every node's address", async (t) => {
  const addresses = ({ nodes }) => [...nodes.values()].map(({ name, interfaces }) => [name, interfaces]);
  for (const nodes of [["x"], { n2: { mtu: 1400 }, x: null }, [7, "x"]]) {
    const plan = await loadPlan({ generate: { ring: 3 }, nodes, links: ["y -- n1:wlan1"] });
    t.strictSame(addresses(await loadPlan(plan.recipe.scenario)), addresses(plan), JSON.stringify(nodes));
  }
});

t.test("a result remembers the daemons that the command line chose", async (t) => {
  const plan = await loadPlan({ generate: { chain: 4 } }, { router: "babeld", mix: 0.5, backend: "nftables" });
  const record = { manetlab: "0", passed: true, ...provenanceOf(plan, "netns") };
  t.equal(
    record.repeat,
    "manetlab run result.json --runtime netns --seed 1 --backend nftables --router babeld --mix 50%",
  );
  const kinds = ({ routers }) => [...routers.values()].map(({ kind }) => kind);
  t.same(kinds(await loadPlan(record)), kinds(plan));
  t.same(new Set(kinds(await loadPlan(record, { router: "manetd" }))), new Set(["manetd"]), "unless it says otherwise");
  await t.rejects(loadPlan({ ...record, version: 2 }), /upgrade manetlab/);
  await t.rejects(loadPlan({ manetlab: "0", passed: true }), /holds no scenario/);
});

t.test("a failed step carries its faults", async (t) => {
  const faultsOf = async (...steps) => {
    const links = ["a -- b -- c", "a -- c"];
    const result = await simulate({
      families: ["ipv4"],
      links,
      nodes: ["a", "b", "c", "z"],
      steps: [{ expect: "converged" }, ...steps],
    });
    return result.steps.at(-1).faults;
  };
  const now = (expect) => ({ expect, within: "0s" });
  const detour = { route: { node: "a", to: "10.0.0.3", via: "b" } };
  const hole = { route: { node: "a", to: "10.0.0.3", blackhole: true } };
  const pair = { family: "ipv4", source: "a", destination: "c", prefix: "10.0.0.3", node: "a" };
  t.same(await faultsOf(hole, now("converged")), [{ kind: "black-hole", ...pair, walk: ["a"] }]);
  t.same(await faultsOf(hole, { expect: { ping: ["a", "c"] }, within: "1s" }), [
    { kind: "black-hole", ...pair, walk: ["a"] },
  ]);
  t.same(await faultsOf(detour, now("optimal")), [{ kind: "costly-path", ...pair, walk: ["a", "b", "c"] }]);
  t.same(await faultsOf(detour, now({ path: ["a", "c"] })), [{ kind: "wrong-path", ...pair, walk: ["a", "b", "c"] }]);
  t.has(await faultsOf(now({ path: ["a", "b", "c"] })), [{ kind: "wrong-path", unfounded: true }]);
  t.has(await faultsOf(now({ reachable: ["a", "z"] })), [{ kind: "no-route", unfounded: true }]);
  t.has(await faultsOf(now({ unreachable: ["a", "c"] })), [{ kind: "delivered", unfounded: true }]);
  const many = await simulate({ defaults: { router: "none" }, generate: { chain: 9 }, steps: [now("converged")] });
  t.match(many.failure, "144 faults in all");
  t.equal(many.steps[0].faults.length, 5, "but only a few of a kind");
});

t.test("a hunt reports the lowest seed that fails, however many jobs it has", async (t) => {
  const failing = [];
  for (let seed = 1; seed <= 30; seed++) if (!(await simulate(HASTY, { seed })).passed) failing.push(seed);
  const lowest = failing.find((seed) => seed > 2 && !failing.includes(seed - 1) && !failing.includes(seed - 2));
  t.ok(lowest, "some seed fails after two that pass", { failing });
  const file = scenarioFile(t, HASTY);
  for (const jobs of ["1", "2"]) {
    const out = scratch(t);
    const { exitCode, stdout } = await cli(file, "--seeds", `${lowest - 2}..500`, "--jobs", jobs, "--out", out);
    t.equal(exitCode, 1);
    t.match(stdout, `--runtime sim --seed ${lowest}\n`);
    t.notMatch(stdout, "PASSED", "the seeds that pass are not shown");
    t.has(readResult(out), { seed: lowest, passed: false });
    t.has(JSON.parse(readFileSync(join(out, "seeds.json"), "utf8")), { passed: false, failedSeed: lowest });
    t.same(
      readdirSync(out).filter((name) => name.startsWith(".")),
      [],
    );
  }
  t.match(await cli(file, "--seeds", `${lowest - 2}..${lowest - 1}`), { exitCode: 0, stdout: /^PASSED/ });
});

t.test("a hunt refuses what it cannot do", async (t) => {
  const file = scenarioFile(t, HASTY);
  t.match(await cli(file, "--seeds", "9..1"), { exitCode: 2, stderr: /such as 1\.\.500/ });
  t.match(await cli(file, "--seeds", "1..9", "--seed", "3"), { exitCode: 2, stderr: /cannot be used with/ });
  t.match(await cli(file, file, "--seeds", "1..9"), { exitCode: 2, stderr: /one scenario/ });
  t.match(await cli(file, "--seeds", "1..9", "--router", "olsrd2"), { exitCode: 3, stderr: /only manetd/ });
});

t.test("another tool's file runs as it is", async (t) => {
  const file = join(scratch(t), "mesh.dot");
  writeFileSync(file, "graph { a -- b; b -- c }");
  t.match(await cli(file), { exitCode: 0, stdout: /3 nodes, 2 links[^]*PASSED mesh/, stderr: /mesh.dot \(DOT\)/ });
});
