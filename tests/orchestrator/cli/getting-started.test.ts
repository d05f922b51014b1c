import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { scenarioPath } from "#orchestrator/cli/shipped.js";
import { manetlab, ROOT, scratch } from "../../support/labs.js";

t.test("init writes a scenario that passes, and never over a file", async (t) => {
  const cwd = scratch(t);
  t.match(await manetlab(["init"], { cwd }), { exitCode: 0, stdout: "manetlab run scenario.yaml" });
  const run = await manetlab(["run", "scenario.yaml", "--runtime", "sim"], { cwd, all: true, ipc: true });
  t.equal(run.exitCode, 0, "passed, and ended though its parent holds a channel to it", { output: run.all });
  writeFileSync(join(cwd, "scenario.yaml"), "mine");
  t.match(await manetlab(["init"], { cwd }), { exitCode: 2, stderr: "exists, and is not overwritten" });
  t.equal(readFileSync(join(cwd, "scenario.yaml"), "utf8"), "mine");
  t.match(await manetlab(["init", "scenario.yaml/x"], { cwd }), { exitCode: 2, stderr: /^scenario.yaml\/x: .*$/ });
});

t.test("every shipped scenario is listed with a description, and is found by its name", async (t) => {
  const listed = JSON.parse((await manetlab(["scenarios", "--json"])).stdout);
  t.ok(listed.some(({ name }) => name === "faults/flapping"));
  t.same(
    listed.filter(({ name, file, description }) => !description || scenarioPath(name) !== file),
    [],
  );
});

t.test("a name may be a subject or a last part, and a wrong one gets a hint", async (t) => {
  t.equal(scenarioPath("faults"), join(ROOT, "topologies/faults"));
  t.equal(scenarioPath("fading-link"), join(ROOT, "topologies/faults/fading-link.yaml"));
  t.throws(() => scenarioPath("churn"), /say which: .*faults\/churn, .*interop\/churn/);
  t.throws(() => scenarioPath("fading-lnk"), /did you mean "fading-link"/);
  t.equal(scenarioPath("demo.yaml"), "demo.yaml");
});

t.test("a user's file comes before a shipped scenario of its name", async (t) => {
  const cwd = scratch(t);
  t.match((await manetlab(["check", "demo"], { cwd })).stdout, "9 nodes");
  writeFileSync(join(cwd, "demo"), "links: [a -- b]");
  t.match((await manetlab(["check", "demo"], { cwd })).stdout, "2 nodes");
});
