import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Docker from "dockerode";
import { execa } from "execa";
import t from "tap";
import { findProgram } from "#orchestrator/machine/programs.js";
import { ensureImage } from "#orchestrator/runtimes/docker/image.js";
import { manetlab, QUICK, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";
import { until } from "../../support/waiting.js";
import { needsOlsrd2 } from "../../support/olsrd2.js";

const HEALING = {
  defaults: { config: QUICK },
  generate: { ring: 4 },
  // A ring may converge before its last link is in use, and then a cut of that would need no repair.
  steps: [{ expect: "converged" }, { expect: { path: ["n1", "n2"] } }, { cut: "n1 -- n2" }, { expect: "converged" }],
};

t.test("compare runs one scenario on each daemon, and shows their figures side by side", needsNamespaces, async (t) => {
  const out = scratch(t);
  const { exitCode, stdout, stderr } = await manetlab([
    "compare",
    scenarioFile(t, HEALING),
    "--routers",
    "manetd,babeld",
    "--runtime",
    "netns",
    "--out",
    out,
  ]);
  t.equal(exitCode, 0, "passed", { stderr });
  t.match(stdout, /^ +manetd +babeld\nverdict +passed +passed\nconvergence, s +[\d.]+ +[\d.]+\nrepair/);
  for (const row of ["repair, s", "control B/s per node", "CPU ms/min per node", "private MB per node"])
    t.match(stdout, new RegExp(`^${row} +[\\d.]+ +[\\d.]+$`, "m"));
  const { manetd, babeld } = JSON.parse(readFileSync(join(out, "compare.json"), "utf8")).routers;
  for (const figures of [manetd, babeld])
    t.ok(figures.repairSeconds > 0 && figures.controlBytesPerSecond > 0 && figures.privateMegabytes > 0);
  t.match(readFileSync(join(out, "babeld/nodes/n1.routes"), "utf8"), "proto 42");
});

t.test("a user's daemon that is rebuilt is run again, beside a mix", needsNamespaces, async (t) => {
  const [out, script] = [scratch(t), scenarioFile(t, "exec sleep 1000", "idle.sh")];
  const file = scenarioFile(t, {
    routers: { mine: { command: ["sh", script] } },
    links: ["a -- b"],
    steps: [{ wait: "1s" }],
  });
  const compare = (waits) =>
    manetlab([
      "compare",
      file,
      "--runtime",
      "netns",
      "--vary",
      `steps.0.wait=${waits}`,
      "--routers",
      "mine,mine:alternate",
      "--out",
      out,
    ]);
  const child = compare("1s,1h");
  await until("the second has begun", () => existsSync(join(out, "mine_1h/manetlab-files.json")));
  child.kill("SIGINT");
  await child;
  appendFileSync(script, " # rebuilt");
  t.match(await compare("1s"), { exitCode: 0, stderr: /^starting again/ });
  const { nodes } = JSON.parse(readFileSync(join(out, "mine-alternate_1s/result.json"), "utf8")).metrics;
  t.same(
    Object.values(nodes).map(({ router }) => router),
    ["manetd", "mine"],
  );
});

t.test("a daemon that holds lost links far longer fails the gate", needsNamespaces, async (t) => {
  const file = scenarioFile(t, {
    ...HEALING,
    variants: { usual: {}, slow: { "defaults.config.nhdp": { helloInterval: "3s" } } },
  });
  const flags = ["--runtime", "netns", "--seeds", "1..6", "--jobs", "6", "--baseline", "usual", "--json"];
  const { exitCode, stdout } = await manetlab(["compare", file, ...flags]);
  const checks = Object.fromEntries(JSON.parse(stdout).baseline.map(({ figure, ...check }) => [figure, check]));
  t.equal(exitCode, 1);
  t.match(checks, {
    repairSeconds: { verdict: "worse" },
    privateMegabytes: { p: Number },
    cpuMillisecondsPerMinute: { p: Number },
  });
});

t.test("babeld is packed into the image with its libraries", needsDocker, async (t) => {
  t.match(
    await manetlab(["run", scenarioFile(t, { ...HEALING, steps: [] }), "--router", "babeld", "--runtime", "docker"]),
    { exitCode: 0 },
  );
});

t.test("without an olsrd2, a scenario that needs one exits 3 and says how to supply it", needsNamespaces, async (t) => {
  const run = (...flags) =>
    manetlab(["run", scenarioFile(t, HEALING), "--mix", "alternate", "--runtime", "netns", ...flags], {
      env: { MANETLAB_OLSRD2: "" },
    });
  t.match(await run(), { exitCode: 3, stdout: /^$/, stderr: /--olsrd2 or MANETLAB_OLSRD2/ });
  t.match(await run("--olsrd2", "/no/such/olsrd2"), { exitCode: 3, stderr: "not a program" });
  t.match(await run("--olsrd2", "some-image:1"), { exitCode: 3, stderr: "needs --runtime docker" });
});

t.test(
  "an olsrd2 image runs in the node's network, and can be restarted",
  { skip: needsDocker.skip || needsOlsrd2.skip },
  async (t) => {
    const binary = findProgram(process.env.MANETLAB_OLSRD2);
    const tag = binary ? `manetlab-test:olsrd2-${process.pid}` : process.env.MANETLAB_OLSRD2;
    if (binary) {
      t.teardown(() => execa("docker", ["rmi", tag], { reject: false }));
      const input = `FROM ${await ensureImage(new Docker(), [binary])}\nENTRYPOINT ${JSON.stringify([binary.split("/").at(-1)])}`;
      await execa("docker", ["build", "-t", tag, "-"], { input });
    }
    const steps = [
      { expect: "converged" },
      { stop: "n2" },
      { expect: "converged" },
      { start: "n2" },
      { expect: { ping: ["n1", "n3"] } },
    ];
    const file = scenarioFile(t, { defaults: { config: QUICK }, generate: { chain: 3 }, steps });
    const { exitCode, all } = await manetlab(
      ["run", file, "--mix", "alternate", "--runtime", "docker", "--olsrd2", tag],
      { all: true },
    );
    t.equal(exitCode, 0, "passed", { all });
  },
);
