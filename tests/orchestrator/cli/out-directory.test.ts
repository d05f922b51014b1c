import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { InputError, runScenario } from "#orchestrator/api/index.js";
import { inShell, manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { filesUnder, readJson } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const PASSING = "links: [a -- b]\n";
const ENDLESS = "links: [a -- b]\nsteps: [expect: converged, wait: 500000s, wait: 100000s]\ngenerate: { grid: 4x4 }";
const MANIFEST = "manetlab-files.json";

const simulate = (out, ...words) => manetlab(["run", "--runtime", "sim", "--out", out, ...words]);
const filesOf = (...nodes) =>
  [
    MANIFEST,
    "junit.xml",
    "report.html",
    "result.json",
    ...nodes.flatMap((node) => [`nodes/${node}.log`, `nodes/${node}.routes`]),
  ].sort();

function put(directory, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}

async function passedOnce(t) {
  const out = scratch(t);
  await runScenario({ links: ["x -- y"] }, { runtime: "sim", out, pcap: true });
  return out;
}

const EARLIER_RUNS = {
  "a run": (t) => ["run", scenarioFile(t, "links: [x -- y]"), "--pcap"],
  "a suite": (t) => [
    "run",
    put(scratch(t), { "one.yaml": PASSING, "deep/two.yaml": PASSING }),
    "--jobs",
    "2",
    "--pcap",
  ],
  "a hunt": (t) => [
    "run",
    scenarioFile(t, "nodes: [x, y]\nsteps: [{ expect: { path: [x, y] }, within: 1s }]"),
    "--seeds",
    "1..2",
  ],
  "a comparison": (t) => ["compare", scenarioFile(t, PASSING), "--routers", "manetd"],
};

for (const [kind, wordsFor] of Object.entries(EARLIER_RUNS)) {
  for (const manifests of [true, false]) {
    t.test(`nothing of ${kind} outlives the next run${manifests ? "" : ", without manifests too"}`, async (t) => {
      const out = put(scratch(t), { "notes.txt": "mine", "nodes/map.log": "mine" });
      await manetlab([...wordsFor(t), "--runtime", "sim", "--out", out]);
      t.ok(filesUnder(out).length > 6);
      if (!manifests) for (const name of filesUnder(out)) if (name.endsWith(MANIFEST)) rmSync(join(out, name));
      t.equal((await simulate(out, scenarioFile(t, PASSING))).exitCode, 0);
      t.same(filesUnder(out), [...filesOf("a", "b"), "nodes/map.log", "notes.txt"].sort());
      t.same(readdirSync(out).sort(), ["junit.xml", MANIFEST, "nodes", "notes.txt", "report.html", "result.json"]);
    });
  }
}

t.test("an old pass does not outlive a run that is refused", async (t) => {
  const [bad, unsuitable] = ["links: [a]", "nodes: { a: { router: { command: [sleep, 9] } } }"].map((text) =>
    scenarioFile(t, text),
  );
  for (const [exitCode, ...words] of [
    [2, "run", bad],
    [2, "run", "no-such-name"],
    [2, "run", "demo", "--seed", "x"],
    [2, "run", bad, "--seeds", "1..2"],
    [2, "compare", bad, "--routers", "manetd"],
    [3, "run", unsuitable],
  ]) {
    const out = await passedOnce(t);
    const ending = await manetlab([...words, "--runtime", "sim", "--out", out]);
    t.same([ending.exitCode, readdirSync(out)], [exitCode, []], words.join(" "));
  }
  const out = await passedOnce(t);
  await t.rejects(runScenario(bad, { runtime: "sim", out }), InputError);
  t.same(readdirSync(out), [], "through the library");
});

t.test("a file that manetlab did not write is never replaced", async (t) => {
  const file = scenarioFile(t, PASSING);
  for (const [name, ...words] of [
    ["junit.xml", "run"],
    ["result.json", "run"],
    ["report.html", "run"],
    ["nodes", "run"],
    ["nodes/a.log", "run"],
    ["nodes/a@eth0.pcap", "run", "--pcap"],
    ["seeds.json", "run", "--seeds", "1..2"],
    ["suite.json", "run", "demo"],
    ["compare.json", "compare", "--routers", "manetd"],
    ["manetd/junit.xml", "compare", "--routers", "manetd"],
  ]) {
    const out = put(scratch(t), { [name]: "mine" });
    t.hasStrict(await manetlab([...words, file, "--runtime", "sim", "--out", out]), {
      exitCode: 2,
      stderr: `${out}/${name}: manetlab did not write it, so it is not replaced; give --out another directory`,
    });
    t.same([filesUnder(out), readFileSync(join(out, name), "utf8")], [[name], "mine"], name);
  }
  const out = put(await passedOnce(t), { "junit.xml": "mine" });
  t.equal((await simulate(out, file)).exitCode, 2, "nor one that has taken the place of ours");
  t.same(filesUnder(out), ["junit.xml"]);
});

t.test("another tool's capture is not taken for ours by its name", async (t) => {
  const frame = "00".repeat(16) + "ffffffffffff" + "a4c361010203";
  const capture = Buffer.from(`d4c3b2a10200040000000000000000000000040001000000${frame}`, "hex");
  const out = put(scratch(t), { "nodes/a@wlan0.pcap": capture });
  t.equal((await simulate(out, scenarioFile(t, PASSING))).exitCode, 0);
  t.same(filesUnder(out), [...filesOf("a", "b"), "nodes/a@wlan0.pcap"].sort());
});

t.test("links and manifests lead nowhere outside the directory", async (t) => {
  const elsewhere = await passedOnce(t);
  const before = filesUnder(elsewhere);
  for (const name of ["result.json", "nodes"]) {
    const out = scratch(t);
    symlinkSync(join(elsewhere, name), join(out, name));
    t.equal((await simulate(out, scenarioFile(t, PASSING))).exitCode, 2, name);
  }
  const outside = `../${elsewhere.split("/").at(-1)}`;
  const manifest = { version: 1, files: [`${outside}/nodes/x.log`], directories: [outside, "", "."] };
  const out = put(scratch(t), { [MANIFEST]: JSON.stringify(manifest) });
  t.equal((await simulate(out, scenarioFile(t, PASSING))).exitCode, 0);
  t.same([filesUnder(elsewhere), readJson(elsewhere, "result.json").scenario.links], [before, ["x -- y"]]);
});

t.test("the input stays, and so do the results of another run further in", async (t) => {
  const out = await passedOnce(t);
  const before = filesUnder(out);
  t.match(await simulate(out, join(out, "result.json")), { exitCode: 2, stderr: /result.json: is an input/ });
  await t.rejects(runScenario(join(out, "result.json"), { out }), { message: /is an input/ });
  t.same(filesUnder(out), before);
  const scenario = join(put(out, { "mine.yaml": PASSING }), "mine.yaml");
  for (const directory of [join(out, "other"), out]) t.equal((await simulate(directory, scenario)).exitCode, 0);
  t.same([readFileSync(scenario, "utf8"), filesUnder(join(out, "other"))], [PASSING, filesOf("a", "b")]);
});

t.test("two runs cannot share a directory, and one that is killed leaves it free", async (t) => {
  const out = await passedOnce(t);
  const file = scenarioFile(t, PASSING);
  const first = simulate(out, scenarioFile(t, ENDLESS), "--pcap");
  await until("the first is under way", () => existsSync(join(out, "nodes/n1@eth0.pcap")));
  t.match(await simulate(out, file), { exitCode: 2, stderr: /another run is writing its results there/ });
  await t.rejects(runScenario(file, { runtime: "sim", out }), { message: /another run/ });
  first.kill("SIGKILL");
  await first;
  t.notOk(existsSync(join(out, "result.json")), "the old pass has gone");
  t.equal((await simulate(out, file)).exitCode, 0);
  t.same(filesUnder(out), filesOf("a", "b"));
});

t.test("a suite holds the directories of the scenarios that have yet to run", async (t) => {
  const out = scratch(t);
  const suite = simulate(out, put(scratch(t), { "1.yaml": ENDLESS, "2.yaml": PASSING }), "--pcap");
  await until("the suite is under way", () => existsSync(join(out, "1/nodes")));
  t.match(await simulate(join(out, "2"), "demo"), { exitCode: 2, stderr: /another run/ });
  suite.kill("SIGKILL");
  await suite;
});

t.test("a run whose files cannot all be written says so in one line, and has not passed", async (t) => {
  const out = scratch(t);
  const words = ["run", "--runtime", "sim", scenarioFile(t, PASSING), "--out", out];
  t.hasStrict(await inShell('ulimit -f 32; "$@"', words), {
    exitCode: 3,
    stderr: `cannot write ${out}/report.html: file too large`,
  });
  t.hasStrict(readJson(out, "result.json"), { passed: false, inconclusive: true });
  t.same(
    filesUnder(out),
    filesOf("a", "b").filter((name) => name !== "report.html"),
  );
});
