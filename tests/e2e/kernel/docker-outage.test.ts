// Each test has an engine of its own to freeze or kill, and they run side by side, since they mostly wait.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { killAll, otherProcesses, readProc, sendSignal } from "#orchestrator/machine/processes.js";
import { manetlab, QUICK, ROOT, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker } from "../../support/machine.js";
import { isInconclusive, readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const SILENT = /the Docker engine at \S+ does not answer/;
const DOCKER = ["--runtime", "docker"];

t.jobs = 3;

async function ownEngine(t) {
  const holder = execa("sh", [join(ROOT, "scripts/private-docker.sh"), "sh", "-c", 'echo "$DOCKER_HOST"; cat'], {
    reject: false,
  });
  const DOCKER_HOST = await new Promise((resolve) => holder.stdout.once("data", (text) => resolve(`${text}`.trim())));
  const directory = dirname(DOCKER_HOST.replace("unix://", ""));
  const pid = Number(readFileSync(join(directory, "pid"), "utf8"));
  const home = join(directory, "home");
  const env = { DOCKER_HOST, MANETLAB_HOME: home };
  const ml = (...words) => manetlab(words, { env });
  // A killed engine leaves containerd and its shims, which have its socket or its directory among their arguments.
  const isOfEngine = (other) => readProc(other, "cmdline")?.includes(`${directory}/`);
  t.teardown(async () => {
    sendSignal(pid, "SIGCONT");
    await ml("clean", "--force");
    await killAll(isOfEngine);
    holder.stdin.end();
    await holder;
  });
  return {
    ml,
    signal: (name) => process.kill(pid, name),
    labs: () => (existsSync(home) ? readdirSync(home) : []),
    containerProcesses: () =>
      otherProcesses().filter((other) => readProc(other, "mountinfo")?.includes(`${home}/lab-`)),
  };
}

/** Gives the command once it has converged, and goes on with `steps`. */
async function running(t, engine, ...steps) {
  const [out, reached] = [scratch(t), join(scratch(t), "reached")];
  const opening = [{ expect: "converged" }, { run: { node: "a", command: ["touch", reached] } }];
  const file = scenarioFile(t, { defaults: { config: QUICK }, links: ["a -- b"], steps: [...opening, ...steps] });
  const run = engine.ml("run", file, ...DOCKER, "--out", out);
  await until("the lab is in its steps", () => existsSync(reached));
  return { out, run };
}

t.test("an engine that is frozen from the start holds up no command", needsDocker, async (t) => {
  const engine = await ownEngine(t);
  engine.signal("SIGSTOP");
  const file = scenarioFile(t, { nodes: ["a"] });
  const commands = [["run", file, ...DOCKER], ["up", file, ...DOCKER], ["run", file], ["doctor"], ["ls"], ["clean"]];
  t.match(await Promise.all(commands.map((words) => engine.ml(...words))), [
    { exitCode: 3, stderr: SILENT },
    { exitCode: 3, stderr: SILENT },
    { exitCode: 0, stdout: /runtime netns \(the Docker engine/ },
    { exitCode: 0, stdout: SILENT },
    { exitCode: 0 },
    { exitCode: 0 },
  ]);
});

t.test("an engine that freezes during the build ends the run", needsDocker, async (t) => {
  const [engine, out] = [await ownEngine(t), scratch(t)];
  const file = scenarioFile(t, { generate: { chain: 30 }, steps: [{ wait: "600s" }] });
  const run = engine.ml("run", file, ...DOCKER, "--out", out);
  await until("the build has begun", () => engine.labs().length > 0, 10);
  engine.signal("SIGSTOP");
  t.match(await run, { exitCode: 3, stderr: SILENT });
  isInconclusive(t, out, SILENT);
});

for (const signal of ["SIGSTOP", "SIGKILL"]) {
  t.test(`${signal} to the engine makes a run inconclusive, and its lab can be cleared`, needsDocker, async (t) => {
    const engine = await ownEngine(t);
    const { out, run } = await running(t, engine, { wait: "600s" });
    engine.signal(signal);
    t.match(await run, { exitCode: 3, stderr: SILENT, stdout: "INCONCLUSIVE" });
    isInconclusive(t, out, SILENT);
    t.match(readText(out, "nodes/a.log"), "is symmetric");
    t.same(engine.containerProcesses(), []);
    t.match(await engine.ml("clean"), { exitCode: 1, stderr: "add --force" });
    t.match(await engine.ml("clean", "--force"), { exitCode: 0, stdout: "removed 1 dead lab" });
    t.same(engine.labs(), []);
  });
}

t.test("Ctrl-C is heard though the engine is frozen", needsDocker, async (t) => {
  const engine = await ownEngine(t);
  const { out, run } = await running(t, engine, { wait: "600s" });
  engine.signal("SIGSTOP");
  run.kill("SIGINT");
  t.match(await run, { exitCode: 130, stderr: /does not answer.*manetlab clean/ });
  isInconclusive(t, out, "interrupted by SIGINT");
  engine.signal("SIGCONT");
  t.match(await engine.ml("clean"), { exitCode: 0, stdout: "removed 1 dead lab" });
});

t.test("down clears a lab whose owner and engine were both killed", needsDocker, async (t) => {
  const engine = await ownEngine(t);
  await engine.ml("up", scenarioFile(t, { name: "boxed", links: ["a -- b"] }), ...DOCKER);
  const [{ pid }] = JSON.parse((await engine.ml("ls", "--json")).stdout).labs;
  process.kill(pid, "SIGKILL");
  engine.signal("SIGKILL");
  t.ok(engine.containerProcesses().length >= 2);
  t.match(await engine.ml("down", "boxed"), { exitCode: 0, stdout: "boxed is down", stderr: /^warning: / });
  t.same(engine.labs(), []);
  await t.resolves(until("the containers have ended", () => engine.containerProcesses().length === 0));
});
