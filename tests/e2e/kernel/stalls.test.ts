import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { runScenario } from "#orchestrator/api/index.js";
import { manetlab, scratch } from "../../support/labs.js";
import { needsNamespaces } from "../../support/machine.js";
import { readJson, readText } from "../../support/out-files.js";
import { plantedChain, verdictCase } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

const HOLE = "ip route add blackhole 10.0.0.3 metric 1";
const BRIEF_HOLE = `${HOLE}; sleep 1.5; ip route del blackhole 10.0.0.3 metric 1`;

/** Blocks the lab just after its first step has begun, for as long as a script runs on node b. */
function stalled(script, more) {
  let lab;
  let due = true;
  const stall = () => {
    const { path } = lab.labState.testbed.node("b").network.namespace;
    execFileSync("nsenter", [`--net=${path}`, "sh", "-ec", script]);
  };
  const onProgress = (progress) => {
    lab ??= progress.lab;
    if (progress.kind === "step" && due) setTimeout(stall, 300);
    due &&= progress.kind !== "step";
  };
  return runScenario(plantedChain(3, more), { runtime: "netns", onProgress });
}

const never = (longerThan) => ({ invariants: [{ never: "black-hole", longerThan }], steps: [{ wait: "1s" }] });

t.test("a stall that hides part of a hold leaves no verdict", needsNamespaces, async (t) => {
  t.match(await stalled(BRIEF_HOLE, { steps: [{ expect: "converged", within: "0s", for: "3s" }] }), {
    passed: false,
    inconclusive: true,
    failure: /stalled for [\d.]+ s while routes changed, and could not watch whether it held throughout/,
  });
});

t.test("a hold begins again after a stall, while there is time", needsNamespaces, async (t) => {
  const { passed, steps } = await stalled(BRIEF_HOLE, { steps: [{ expect: "converged", within: "60s", for: "3s" }] });
  t.equal(passed, true);
  t.ok(steps[0].measured.heldAfterSeconds >= 1.5, "from the end of the stall");
});

t.test("a stall that may have hidden a breach of an invariant leaves no verdict", needsNamespaces, async (t) => {
  t.match(await stalled(BRIEF_HOLE, never("500ms")), { passed: false, inconclusive: true, failure: /stalled/ });
});

t.test("a stall that may have decided the availability leaves no verdict", needsNamespaces, async (t) => {
  const expecting = (availability) => stalled(BRIEF_HOLE, { steps: [{ expect: { availability }, for: "3s" }] });
  t.match(await expecting("99%"), { passed: false, inconclusive: true });
  t.match(await expecting("0%"), { passed: true });
});

t.test("a stall that cannot have changed the verdict is a warning", needsNamespaces, async (t) => {
  const warned = { passed: true, overloaded: true, warnings: [/too loaded to keep time/] };
  const holding = { ...never("0s"), steps: [{ expect: "converged", within: "0s", for: "3s" }] };
  t.match(await stalled("sleep 1.5", holding), warned, "no route changed");
  t.match(await stalled(BRIEF_HOLE, never("60s")), warned, "it was too short for a breach");
});

t.test("a fault that outlasts a stall still fails", needsNamespaces, async (t) => {
  const result = await stalled(`${HOLE}; sleep 1.5`, { steps: [{ expect: "converged", within: "0s", for: "10min" }] });
  t.match(result, { passed: false, failure: /ends in a black hole/ });
  t.equal(result.inconclusive, undefined);
});

t.test("a flap that a stall swallows leaves no verdict", needsNamespaces, async (t) => {
  const steps = [{ flap: { link: "a -- b", down: "500ms", up: "500ms", times: 3 } }];
  t.match(await stalled("sleep 2", { steps }), {
    inconclusive: true,
    failure: /played a flap of a -- b [\d.]+ s late/,
  });
});

t.test("missed-timeline exits with 3, and says so in JUnit and TAP", needsNamespaces, async (t) => {
  const out = scratch(t);
  const run = manetlab(["run", verdictCase("missed-timeline"), "--runtime", "netns", "--tap", "--out", out]);
  let report = "";
  run.stderr.on("data", (text) => (report += text));
  await until("the first step is over", () => /expect converged/.test(report) || existsSync(join(out, "result.json")));
  // A lab in a user namespace is a child of the command.
  const signal = (name) =>
    execFileSync("sh", ["-c", `kill -${name} ${run.pid} $(pgrep -P ${run.pid} -f lab/manetlab.js)`]);
  signal("STOP");
  await sleep(13_000);
  signal("CONT");
  const { exitCode, stdout } = await run;
  t.equal(exitCode, 3);
  t.match(stdout, /^not ok 1 - missed-timeline\n {2}---\n {2}message: .*the lab was stalled, and played/m);
  t.match(readText(out, "junit.xml"), /failures="0"[^]*<error message="the lab was stalled, and played/);
  t.match(readJson(out, "result.json"), { passed: false, inconclusive: true });
});
