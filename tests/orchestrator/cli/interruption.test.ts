import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { Parser } from "tap-parser";
import { runScenario } from "#orchestrator/api/index.js";
import { manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { filesUnder, isInconclusive, readJson, readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const ENDLESS = "generate: { grid: 4x4 }\nsteps: [expect: converged, wait: 600000s, expect: converged]";

/** Captures are written a megabyte at a time, by when the first step is long over. */
const isWaiting = (capture) => statSync(capture, { throwIfNoEntry: false })?.size > 100_000;

function start(t, ...words) {
  const out = scratch(t);
  return { out, child: manetlab([...words, "--runtime", "sim", "--pcap", "--out", out]) };
}

const untilWaiting = (...path) => until("the run waits", () => isWaiting(join(...path, "nodes/n1@eth0.pcap")));

function hasResultsSoFar(t, out, reason) {
  isInconclusive(t, out, reason);
  t.match(readJson(out, "result.json").steps, [{ passed: true }, { inconclusive: true }, { skipped: true }]);
  t.match(readText(out, "nodes/n1.log"), "is symmetric");
  t.match(readText(out, "nodes/n1.routes"), "10.0.0.16/32 via");
}

function suiteOf(t, ...texts) {
  const directory = scratch(t);
  for (const [index, text] of texts.entries()) writeFileSync(join(directory, `${index}.yaml`), text);
  return directory;
}

for (const [signal, exitCode] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  t.test(`${signal} leaves the results so far`, async (t) => {
    const { out, child } = start(t, "run", scenarioFile(t, ENDLESS));
    await untilWaiting(out);
    child.kill(signal);
    t.match(await child, { exitCode, stdout: /^INCONCLUSIVE scenario in/m, stderr: `interrupted by ${signal}` });
    hasResultsSoFar(t, out, `interrupted by ${signal}`);
  });
}

t.test("the library writes them, and then throws the signal's reason", async (t) => {
  const [out, controller] = [scratch(t), new AbortController()];
  const onProgress = ({ title }) => title?.startsWith("wait") && controller.abort(new Error("enough"));
  const options = { runtime: "sim", out, signal: controller.signal, onProgress };
  await t.rejects(runScenario(scenarioFile(t, ENDLESS), options), { message: "enough" });
  hasResultsSoFar(t, out, "enough");
});

t.test("a run that is stopped before it has a network leaves a report too", async (t) => {
  const [out, controller] = [scratch(t), new AbortController()];
  const onProgress = () => controller.abort(new Error("enough"));
  await t.rejects(runScenario({ nodes: ["a"] }, { runtime: "sim", out, signal: controller.signal, onProgress }));
  isInconclusive(t, out, "enough");
});

for (const jobs of [1, 2]) {
  t.test(`a suite with ${jobs} jobs accounts for every scenario`, async (t) => {
    const suite = suiteOf(t, "links: [a -- b]", ...Array(jobs + 1).fill(ENDLESS));
    const { out, child } = start(t, "run", suite, "--jobs", String(jobs), "--tap");
    for (let index = 1; index <= jobs; index++) await untilWaiting(out, String(index));
    child.kill("SIGINT");
    const { exitCode, stdout, stderr } = await child;
    t.equal(exitCode, 130);
    t.match(stderr, `1 passed, 0 failed, ${jobs} inconclusive, 1 could not run`);
    hasResultsSoFar(t, join(out, "1"), "interrupted by SIG");
    const stopped = Array(jobs).fill({ ran: true, passed: false, inconclusive: true });
    const scenarios = [{ passed: true }, ...stopped, { ran: false, failure: "interrupted by SIGINT" }];
    t.hasStrict(readJson(out, "suite.json"), { passed: false, inconclusive: true, scenarios });
    t.match(readText(out, "junit.xml"), new RegExp(`<testsuites [^>]* failures="0" errors="${jobs + 1}"`));
    const [, totals] = Parser.parse(`${stdout}\n`, { strict: true }).find(([event]) => event === "complete");
    t.hasStrict(totals, { count: jobs + 2, pass: 1, plan: { end: jobs + 2 } });
  });

  t.test(`a hunt with ${jobs} jobs keeps the seed that was under way`, async (t) => {
    const { out, child } = start(t, "run", scenarioFile(t, ENDLESS), "--seeds", "1..9", "--jobs", String(jobs));
    const hunt = await until("it hunts", () => readdirSync(out).find((name) => name.startsWith(".seeds-")));
    await untilWaiting(out, hunt, "1");
    child.kill("SIGTERM");
    t.equal((await child).exitCode, 143);
    hasResultsSoFar(t, out, "interrupted by SIGTERM");
    t.hasStrict(readJson(out, "seeds.json"), { passed: false, inconclusive: true, failedSeed: undefined });
    t.notOk(existsSync(join(out, hunt)));
  });
}

t.test("a comparison keeps what it has", async (t) => {
  const { out, child } = start(t, "compare", scenarioFile(t, ENDLESS), "--routers", "manetd");
  await untilWaiting(out, "manetd");
  child.kill("SIGINT");
  t.match(await child, { exitCode: 130, stdout: /verdict +INCONCLUSIVE/ });
  hasResultsSoFar(t, join(out, "manetd"), "interrupted by SIGINT");
  t.same(readJson(out, "compare.json").routers, { manetd: { passed: false, inconclusive: true } });
});

t.test("workers that are killed cost only their own scenarios", async (t) => {
  const { out, child } = start(t, "run", suiteOf(t, ENDLESS, ENDLESS, "links: [a -- b]"), "--jobs", "2");
  for (const name of ["0", "1"]) await untilWaiting(out, name);
  const workers = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").trim().split(" ");
  for (const pid of workers) process.kill(Number(pid), "SIGKILL");
  t.match(await child, { exitCode: 3, stderr: /^$/, stdout: "NOT RUN 0: its worker process was killed by SIGKILL" });
  t.ok(filesUnder(out).includes("2/result.json"));
});
