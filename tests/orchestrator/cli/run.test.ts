import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { Parser } from "tap-parser";
import { MANETLAB, manetlab, scenarioFile, scratch } from "../../support/labs.js";

const PASSING = "links: [a -- b]\n";
const FAILING =
  'name: <b>&"#\nlinks: [a -- b]\nsteps: [{ cut: a -- b }, { expect: { path: [a, b] }, within: 3s }, { wait: 1s }]\n';

const simulate = (...words) => manetlab(["run", "--runtime", "sim", ...words]);
const read = (...path) => readFileSync(join(...path), "utf8");

function suite(t) {
  const directory = scratch(t);
  mkdirSync(join(directory, "deep"));
  writeFileSync(join(directory, "one.yaml"), PASSING);
  writeFileSync(join(directory, "deep/one.yml"), FAILING);
  writeFileSync(join(directory, "two.yaml"), PASSING);
  writeFileSync(join(directory, "notes.txt"), "not a scenario");
  return directory;
}

t.test("a passing run exits 0, and writes its results", async (t) => {
  const out = join(scratch(t), "new/out");
  const { exitCode, stdout } = await simulate(scenarioFile(t, PASSING), "--out", out, "--seed", "9");
  t.equal(exitCode, 0);
  t.match(stdout, /ok +[\d.]+ s {2}expect converged[^]*control packets[^]*PASSED scenario/);
  t.notOk(stdout.includes("\x1b"), "a log gets plain lines");
  t.match(JSON.parse(read(out, "result.json")), {
    version: 1,
    passed: true,
    runtime: "sim",
    seed: 9,
    steps: [{ passed: true, seconds: Number, message: String }],
    metrics: { setupSeconds: Number, nodes: { a: { controlBytes: Number } } },
  });
  t.match(read(out, "nodes/a.routes"), "10.0.0.2/32 via 10.0.0.2 dev eth0");
  t.match(read(out, "nodes/a.log"), "is symmetric");
});

t.test("a failing run exits 1, and names from the file stay text in XML and HTML", async (t) => {
  const out = scratch(t);
  const { exitCode, stdout } = await simulate(scenarioFile(t, FAILING), "--out", out);
  t.equal(exitCode, 1);
  t.match(stdout, /FAIL +3.0 s {2}expect path a -> b\n +a -> b \(IPv4\) has no route/);
  t.match(read(out, "junit.xml"), 'tests="3" failures="1" errors="0" skipped="1"');
  for (const file of ["junit.xml", "report.html"]) t.notMatch(read(out, file), "<b>");
});

t.test("a terminal gets a live line", async (t) => {
  // The line is drawn in real time, so the run must last until it is, however fast the machine.
  const file = scenarioFile(t, "generate: { grid: 3x3 }\nsteps: [wait: 100000s]");
  const command = [process.execPath, MANETLAB, "run", "--runtime", "sim", file].join(" ");
  const terminal = execa("script", ["-qec", command, "/dev/null"], { env: { TERM: "xterm" }, reject: false });
  const line = /\.\.\. {2}wait 100000 s: [\d.]+ s, \d+ faults?/;
  let shown = "";
  terminal.stdout.on("data", (text) => !line.test(shown) && line.test((shown += text)) && terminal.stdin.write("\x03"));
  t.match((await terminal).stdout, line);
});

t.test("a directory runs as a suite, side by side", async (t) => {
  const out = scratch(t);
  const { exitCode, stdout } = await simulate(suite(t), "--jobs", "2", "--out", out);
  t.equal(exitCode, 1);
  t.match(stdout, /\n2 passed, 1 failed$/);
  const { scenarios } = JSON.parse(read(out, "suite.json"));
  t.same(
    scenarios.map(({ directory, passed }) => [directory, passed]),
    [
      ["deep/one", false],
      ["one", true],
      ["two", true],
    ],
  );
  t.ok(scenarios.every(({ directory }) => existsSync(join(out, directory, "result.json"))));
  t.equal(read(out, "junit.xml").match(/<testsuite /g).length, 3);
});

t.test("shards share a suite between them, and TAP is TAP", async (t) => {
  const directory = suite(t);
  const pointsOf = async (shard) => {
    const events = Parser.parse(`${(await simulate(directory, "--shard", shard, "--tap")).stdout}\n`, { strict: true });
    t.notOk(events.some(([event]) => event === "extra"));
    return events.flatMap(([event, point]) => (event === "assert" ? [[point.name, point.ok]] : []));
  };
  t.same(await pointsOf("1/2"), [
    ['<b>&"#', false],
    ["two", true],
  ]);
  t.same(await pointsOf("2/2"), [["one", true]]);
});

t.test("prove reads the TAP of a run that fails", async (t) => {
  const file = join(scratch(t), "run.tap");
  writeFileSync(file, `${(await simulate(suite(t), "--tap")).stdout}\n`);
  const { stdout } = await execa("prove", ["--exec", "cat", file], { reject: false });
  t.match(stdout, "Tests: 3 Failed: 1");
  t.notMatch(stdout, "Parse errors");
});

t.test("scenarios of one name differ in TAP and in JUnit", async (t) => {
  const [directory, out] = [scratch(t), scratch(t)];
  for (const file of ["a", "b"]) writeFileSync(join(directory, `${file}.yaml`), "name: same\nlinks: [x -- y]");
  t.match((await simulate(directory, "--tap", "--out", out)).stdout, /^ok 1 - same \(a\)$[^]*^ok 2 - same \(b\)$/m);
  t.same([...new Set(read(out, "junit.xml").match(/(?<=classname=")[^"]*/g))], ["same (a)", "same (b)"]);
});

t.test("a shard that gets no scenario says so, and still leaves a JUnit file", async (t) => {
  const out = scratch(t);
  const run = await simulate(scenarioFile(t, PASSING), "--shard", "2/2", "--out", out);
  t.match(run, { exitCode: 0, stdout: "0 passed, 0 failed" });
  t.match(read(out, "junit.xml"), "<testsuites");
});

t.test("bad input exits 2 before anything runs", async (t) => {
  const directory = suite(t);
  writeFileSync(join(directory, "zz.yaml"), "links: [a]");
  t.match(await simulate(directory), { exitCode: 2, stdout: /^$/, stderr: /zz.yaml:1:9: / });
  const file = scenarioFile(t, PASSING);
  for (const words of [
    ["missing.yaml"],
    [scratch(t)],
    [file, "--seed", "x"],
    [file, "--shard", "3/2"],
    [file, "--out", join(file, "x")],
  ]) {
    t.match(await simulate(...words), { exitCode: 2, stderr: /^(?![^]*\n +at )./ }, words.at(-1));
  }
});

t.test("what the simulator cannot run exits 3", async (t) => {
  const file = scenarioFile(t, "defaults: { router: { command: [sleep, 9] } }\nnodes: [a]");
  t.match(await simulate(file), { exitCode: 3, stderr: /runs only manetd.*--runtime netns/ });
});

t.test("check counts nodes and pairs", async (t) => {
  const { stdout } = await manetlab([
    "check",
    "--json",
    scenarioFile(t, "generate: { chain: 3 }\nlinks: [a -> n1, n2 -> n1]"),
  ]);
  t.has(JSON.parse(stdout), { nodes: 4, links: 3 });
});

t.test("bad input that shows only as a scenario of a suite begins exits 2, side by side too", async (t) => {
  const out = scratch(t);
  writeFileSync(join(out, "two"), "a file, where the results would go");
  for (const jobs of ["1", "2"]) {
    const ending = await simulate(suite(t), "--jobs", jobs, "--out", out);
    t.match(ending, { exitCode: 2, stderr: /^(?![^]*\n +at ).*two/ }, `--jobs ${jobs}`);
  }
});
