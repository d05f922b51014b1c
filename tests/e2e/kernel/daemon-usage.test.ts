import { appendFileSync, existsSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { startTimeOf } from "#orchestrator/machine/processes.js";
import { labFor, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { between } from "../../support/traffic.js";
import { until } from "../../support/waiting.js";

const MEGABYTE = 1 << 20;

/** Uses half a second of CPU time, however long that takes, and says so. With `stay` it then waits to be killed. */
const WORK = `
while read -r _ _ _ _ _ _ _ _ _ _ _ _ _ user system _ </proc/$$/stat && [ $((user + system)) -lt 50 ]; do :; done
echo "worked $$"
[ "$1" != stay ] || exec sleep 999`;

const shell = (script, ...words) => ({ router: { command: ["sh", "-c", script, ...words] } });
const usageOf = (lab, node) => lab.labState.testbed.node(node).usage();
const worker = (lab, node) => until(`${node} has worked`, () => Number(/worked (\d+)/.exec(lab.log(node))?.[1]));

/** Once, and not twice. */
const countsWork = (t, lab, node) => between(t, usageOf(lab, node).cpuSeconds, 0.5, 0.9, `the CPU time of ${node}`);

const CHILDREN = {
  running: `sh "$0" stay & wait`,
  ended: `sh "$0"; exec sleep 999`,
  grandchild: `(sh "$0"; true); exec sleep 999`,
  ownSession: `env -i setsid sh "$0" stay & wait`,
  orphan: `(env -i sh "$0" stay &); exec sleep 999`,
  doubleFork: `(setsid sh "$0" stay &); exec sleep 999`,
};

for (const [runtime, needs] of Object.entries({ netns: needsNamespaces, docker: needsDocker })) {
  t.test(`in ${runtime}, CPU time covers a daemon's descendants once, and no command`, needs, async (t) => {
    const script = join(scratch(t), "work");
    writeFileSync(script, WORK);
    const nodes = Object.fromEntries(Object.entries(CHILDREN).map(([name, start]) => [name, shell(start, script)]));
    const lab = await labFor(t, runtime, { nodes: { ...nodes, idle: shell("exec sleep 999") } });
    const done = join(scratch(t), "done");
    await lab.run("idle", ["sh", "-c", `(setsid sh "$0" stay >"$1" &)`, script, done]);
    await until("the command has worked", () => existsSync(done) && readFileSync(done, "utf8"));
    between(t, usageOf(lab, "idle").cpuSeconds, 0, 0.3, "the CPU time of idle");
    for (const node of Object.keys(CHILDREN)) {
      await worker(lab, node);
      countsWork(t, lab, node);
    }

    const orphan = await worker(lab, "doubleFork");
    process.kill(orphan, "SIGKILL");
    await until("the orphan has ended", () => startTimeOf(orphan) === undefined);
    countsWork(t, lab, "doubleFork");
    await lab.act({ kill: "running" });
    countsWork(t, lab, "running");
    await lab.act({ start: "running" });
    await until("it has worked again", () => lab.log("running").match(/worked/g).length === 2);
    between(t, usageOf(lab, "running").cpuSeconds, 1, 1.4, "the CPU time of both daemons");
  });
}

t.test("in a container, an orphan with no session or environment of the daemon's counts", needsDocker, async (t) => {
  const work = `while (process.cpuUsage().user + process.cpuUsage().system < 2e6); console.log("worked 1"); setInterval(() => {}, 1000);`;
  const spawning = (code) =>
    `require("child_process").spawn(process.execPath, ["-e", ${JSON.stringify(code)}], ` +
    `{ detached: true, stdio: "inherit", env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH } }).unref();`;
  const olsrd2 = join(scratch(t), "olsrd2");
  const program = `#!/usr/bin/env node\n${spawning(spawning(work))} setInterval(() => {}, 1000);`;
  writeFileSync(olsrd2, program, { mode: 0o755 });
  const lab = await labFor(t, "docker", { nodes: { a: { router: "olsrd2" } } }, { olsrd2 });
  await worker(lab, "a");
  between(t, usageOf(lab, "a").cpuSeconds, 2, 3.9, "the CPU time");
});

t.test("the time of a child that was seen alive is not counted again in its parent", needsNamespaces, async (t) => {
  const script = join(scratch(t), "work");
  writeFileSync(script, WORK);
  const lab = await labFor(t, "netns", { nodes: { a: shell(`sh "$0" stay; echo reaped; exec sleep 999`, script) } });
  const child = await worker(lab, "a");
  countsWork(t, lab, "a");
  process.kill(child, "SIGKILL");
  await until("the daemon has waited for it", () => lab.log("a").includes("reaped"));
  countsWork(t, lab, "a");
});

t.test("memory covers children, and pages that they share count once", needsNamespaces, async (t) => {
  // The shell holds a text of 32 MB, and four forks of it wait.
  const holder = `text=$(head -c ${32 * MEGABYTE} /dev/zero | tr '\\0' x); fork() { (sleep 999; true) & }`;
  const nodes = {
    alone: shell(`${holder}; echo ready; sleep 999; true`),
    forked: shell(`sh -c "$0" & wait`, `${holder}; fork; fork; fork; fork; echo ready; wait`),
  };
  const lab = await labFor(t, "netns", { nodes });
  await until("both hold their text", () => Object.keys(nodes).every((node) => lab.log(node).includes("ready")));
  for (const key of ["privateBytes", "residentBytes"]) {
    const [alone, forked] = Object.keys(nodes).map((node) => usageOf(lab, node)[key] / MEGABYTE);
    t.ok(alone >= 32, `${key} of one process`, { alone });
    between(t, forked - alone, -4, 16, `what the forks add to ${key}`);
  }
});

t.test("log() gives the whole lines of the last 64 MiB of a log of any size", needsNamespaces, async (t) => {
  const lab = await labFor(t, "netns", { nodes: { a: shell("exec sleep 999") } });
  const { logFile } = lab.labState.testbed.node("a");
  const line = `${"x".repeat(1023)}\n`;
  const end = line.repeat(64 * 1024);
  // A hole, which takes no room.
  truncateSync(logFile, 600 * MEGABYTE);
  appendFileSync(logFile, `\n${end}`);
  t.ok(lab.log("a") === end, "a line that begins at the limit is kept");
  appendFileSync(logFile, "last\n");
  t.ok(lab.log("a") === `${end.slice(line.length)}last\n`, "a line that the limit cuts is left out");
});

t.test("a daemon that ends after a huge log fails the run with its last lines", needsNamespaces, async (t) => {
  const nodes = { a: shell(`truncate -s 600M "$MANETLAB_DIR/log"; echo; echo last words; exit 7`) };
  const { failure } = await runScenario({ nodes, steps: [{ wait: "120s" }] }, { runtime: "netns" });
  t.match(failure, /exited with 7; its log ends:\n {2}last words$/);
});
