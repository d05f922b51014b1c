// What each release offered and wrote is in tests/fixtures/released. This build must offer the one and open the other.
import { cpSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { loadSource } from "#daemon/input/source.js";
import { addSequence, SEQUENCE_SPACE } from "#daemon/protocols/common/sequence.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { manetlab, ROOT, scratch } from "../../support/labs.js";
import { keysIn, publicNames } from "./names.js";
import { mountState, runRouters } from "./routers.js";

const RELEASED = join(ROOT, "tests/fixtures/released");

const lostFrom = (before, now) => before.filter((name) => !now.includes(name));

for (const release of readdirSync(RELEASED)) {
  const pathOf = (...names) => join(RELEASED, release, ...names);
  const textOf = (...names) => readFileSync(pathOf(...names), "utf8");
  const linesOf = (name) => textOf(name).trimEnd().split("\n");

  t.test(`every command, flag, key and word that the manual of ${release} shows is still there`, async (t) => {
    t.same(lostFrom(linesOf("names.txt"), await publicNames()), []);
  });

  t.test(`a program that uses the whole library of ${release} compiles`, async (t) => {
    const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "--skipLibCheck"];
    const options = { cwd: ROOT, preferLocal: true, reject: false };
    t.has(await execa("tsc", [...flags, pathOf("library.ts")], options), { exitCode: 0, stdout: "" });
  });

  t.test(`a scenario and a config of ${release} open`, async (t) => {
    t.match(await runScenario(pathOf("scenario.yaml"), { runtime: "sim" }), { passed: true });
    const { interfaces } = resolveConfig(loadSource(pathOf("manetd.yaml"), textOf("manetd.yaml")));
    const written = parse(textOf("manetd.yaml")).interfaces;
    t.same([...interfaces.keys()], Array.isArray(written) ? written : Object.keys(written));
  });

  t.test(`a result of ${release} is repeated, and the new one has all its keys`, async (t) => {
    const old = JSON.parse(textOf("result.json"));
    const repeated = await runScenario(pathOf("result.json"));
    const verdicts = ({ steps }) => steps.map(({ title, passed }) => [title, passed]);
    t.same(verdicts(repeated), verdicts(old));
    t.same(lostFrom(keysIn(old), keysIn(repeated)), []);
  });

  t.test(`a lab's record of ${release} is listed`, async (t) => {
    const home = scratch(t);
    mkdirSync(join(home, "lab-abc123"));
    cpSync(pathOf("lab.json"), join(home, "lab-abc123/lab.json"));
    const { stdout } = await manetlab(["ls", "--json"], { env: { MANETLAB_HOME: home } });
    const { name, runtime, nodes } = JSON.parse(textOf("lab.json"));
    t.match(JSON.parse(stdout).labs, [{ id: "lab-abc123", name, runtime, nodes }]);
  });

  t.test(`routers go on from the state files of ${release}, and their tables have all their columns`, async (t) => {
    const state = scratch(t);
    cpSync(pathOf("state"), state, { recursive: true });
    const run = (prepare) => runRouters(pathOf("routers.yaml"), parse(textOf("routers.yaml")).steps, 2, prepare);
    const addressesIn = (routers) =>
      Object.entries(routers).map(([node, { addresses }]) => [node, ...addresses].join(" "));
    const asked = {};
    const routers = await run((lab) =>
      readdirSync(state).forEach((node) => (asked[node] = mountState(lab, state, node))),
    );
    t.same(addressesIn(routers), linesOf("addresses.txt"));
    t.notSame(addressesIn(await run()), linesOf("addresses.txt"), "which without the files they would not have");
    const steps = new Map();
    for (const [node, router] of Object.entries(routers)) {
      const { counters, values = {} } = JSON.parse(textOf("state", node, "state.json"));
      t.same(lostFrom(Object.keys(values), [...asked[node]]), [], `${node} reads each value`);
      for (const [name, count] of Object.entries(counters))
        steps.set(name, Math.max(steps.get(name) ?? 0, addSequence(router.counters[name], SEQUENCE_SPACE - count)));
    }
    // A router that has nothing to send leaves its counters as they are.
    t.same(new Set(steps.values()), new Set([1024]), "each kind of counter goes on, by one stretch", { steps });
    const columns = Object.values(routers).flatMap(({ answers }) => keysIn(answers));
    t.same(lostFrom(linesOf("columns.txt"), columns), []);
  });
}
