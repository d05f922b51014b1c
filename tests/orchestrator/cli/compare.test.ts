import { appendFileSync, existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import t from "tap";
import { dataIn } from "../../support/histories.js";
import { manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { readJson, readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const HEALING = {
  families: ["ipv4"],
  generate: { ring: 5 },
  steps: [
    { expect: "converged" },
    { flow: { name: "voice", type: "udp", from: "n1", to: "n2" } },
    { wait: "10s" },
    { cut: "n1 -- n2" },
    { expect: "converged" },
  ],
};
const DOUBLED = "defaults.config.nhdp.helloInterval=4s";

const compare = (file, ...flags) => manetlab(["compare", file, "--runtime", "sim", ...flags]);
const csv = (...path) => parse(readText(...path), { columns: true, bom: true });

t.test("variants, values and seeds are crossed, with the same figures however many run at once", async (t) => {
  const file = scenarioFile(t, { ...HEALING, variants: { dat: {}, hops: { "defaults.config.metric": "hop-count" } } });
  const [out, serial] = [scratch(t), scratch(t)];
  const flags = ["--vary", "defaults.link.delay=1ms, 10ms", "--seeds", "3..5"];
  const { exitCode, stdout } = await compare(file, ...flags, "--jobs", "2", "--out", out);
  await compare(file, ...flags, "--jobs", "1", "--out", serial);
  t.equal(exitCode, 0);
  t.match(stdout, /^variant +dat +dat +hops +hops\ndefaults.link.delay +1ms +10ms +1ms +10ms\nverdict +3 passed/);
  t.equal(readText(out, "runs.csv"), readText(serial, "runs.csv"));

  const runs = csv(out, "runs.csv");
  t.same(
    runs.map((run) => run.directory),
    ["dat_1ms", "dat_10ms", "hops_1ms", "hops_10ms"].flatMap((cell) => [3, 4, 5].map((seed) => `${cell}/seed-${seed}`)),
  );
  const { metrics, flows, steps, scenario } = readJson(out, "hops_10ms/seed-4/result.json");
  t.match(scenario, { seed: 4, defaults: { config: { metric: "hop-count" }, link: { delay: "10ms" } } });
  const run = runs.at(-2);
  t.same(
    ["convergenceSeconds", "repairSeconds", "longestOutageSeconds", "flows.voice.longestOutageSeconds"].map((key) =>
      Number(run[key]),
    ),
    [
      metrics.convergenceSeconds,
      steps[4].seconds,
      metrics.longestOutageSeconds,
      flows[0].measured.longestOutageSeconds,
    ],
  );
  for (const key of [
    "availabilityPercent",
    "routeChangesPerMinute",
    "controlBytesPerSecond",
    "deliveryPercent",
    "latencyMilliseconds",
  ])
    t.ok(run[key] > 0, key);
  const summary = csv(out, "summary.csv").at(-1);
  const [low, mean, high] = ["low", "mean", "high"].map((part) => Number(summary[`repairSeconds.${part}`]));
  t.ok(Math.abs(mean - runs.slice(-3).reduce((sum, one) => sum + Number(one.repairSeconds), 0) / 3) < 1e-4);
  t.ok(low < mean && mean < high);
  t.match(readText(out, "junit.xml"), /<testsuites name="manetlab" tests="12" failures="0" errors="0"/);
});

t.test("rates are over one window, however long each run is", async (t) => {
  const file = scenarioFile(t, { families: ["ipv4"], generate: { ring: 5 }, steps: [{ wait: "1s" }] });
  const ratesOf = async (...flags) => {
    const { cells, windowSeconds } = JSON.parse(
      (await compare(file, "--vary", "steps.0.wait=20s,200s", "--json", ...flags)).stdout,
    );
    const [short, long] = cells.map(({ figures }) =>
      ["controlBytesPerSecond", "routeChangesPerMinute", "availabilityPercent"].map((key) => figures[key].mean),
    );
    t.same(short, long);
    return { windowSeconds, short };
  };
  const [whole, settled] = [await ratesOf(), await ratesOf("--warmup", "10s")];
  t.same(
    [whole.windowSeconds, settled.windowSeconds],
    [
      [0, 20],
      [10, 20],
    ],
  );
  t.ok(settled.short[0] < whole.short[0] && whole.short[2] < 100);
  t.same(settled.short.slice(1), [0, 100]);
  const out = scratch(t);
  await manetlab(["run", file, "--set", "steps.0.wait=20s", "--runtime", "sim", "--out", out]);
  const { nodes, availability } = readJson(out, "result.json").metrics;
  t.equal(
    whole.short[0].toFixed(2),
    (Object.values(nodes).reduce((sum, node) => sum + node.controlBytes, 0) / 100).toFixed(2),
  );
  t.equal(whole.short[2].toFixed(2), (100 * availability).toFixed(2));
});

t.test("variants meet the same movement and faults", async (t) => {
  const out = scratch(t);
  const file = scenarioFile(t, {
    families: ["ipv4"],
    generate: { nodes: 6 },
    mobility: { range: 200, area: [300, 300], randomWaypoint: { speed: 10 } },
    timeline: [{ at: "5s", churn: { for: "30s", faults: ["cut", "stop"] } }],
    steps: [{ wait: "40s" }],
    variants: { olsrv2: {}, aodvv2: { "defaults.config.aodvv2": { prefixes: ["10.0.0.0/16"] } } },
  });
  await compare(file, "--seeds", "1..2", "--out", out);
  const met = (run) => {
    const { positions, actions, times } = dataIn(join(out, run, "report.html")).history;
    t.ok(actions.length > 10);
    return [positions, actions.map(({ moment, title }) => [times[moment], title])];
  };
  t.strictSame(met("olsrv2/seed-2"), met("aodvv2/seed-2"));
  t.notSame(met("olsrv2/seed-1"), met("olsrv2/seed-2"));
});

t.test("a run that fails is counted, and does not shorten the others' window", async (t) => {
  const out = scratch(t);
  const { exitCode, stdout } = await compare(
    scenarioFile(t, HEALING),
    "--vary",
    "steps.0.within=1ms,60s",
    "--seeds",
    "1..2",
    "--out",
    out,
  );
  t.equal(exitCode, 1);
  t.match(stdout, /verdict +2 FAILED +2 passed\nconvergence, s +- +[\d.]+ ±/);
  t.match(csv(out, "summary.csv"), [
    { runs: "2", failed: "2", "controlBytesPerSecond.n": "" },
    { passed: "2", "controlBytesPerSecond.n": "2" },
  ]);
  t.match(csv(out, "runs.csv")[0], { verdict: "failed", failure: /has no route/ });
  t.ok(readJson(out, "compare.json").windowSeconds[1] > 10);
  t.match(readText(out, "junit.xml"), /tests="4" failures="2"/);
});

t.test("a baseline passes the same build, and names what doubled timers make worse", async (t) => {
  const [file, baseline, out] = [scenarioFile(t, HEALING), scratch(t), scratch(t)];
  await compare(file, "--seeds", "1..5", "--out", baseline);
  t.match(await compare(file, "--baseline", baseline), {
    exitCode: 0,
    stdout: /5 passed[^]*None of \d+ figures is worse/,
  });
  t.match(await compare(file, "--baseline", baseline, "--seeds", "11..15"), { exitCode: 0 }, "on other seeds too");
  const slower = [file, "--baseline", baseline, "--set", DOUBLED];
  t.match(await compare(...slower, "--out", out), {
    exitCode: 1,
    stdout: /WORSE scenario: repair, s is [\d.]+, against/,
  });
  t.match(readText(out, "junit.xml"), /name="scenario: repairSeconds"[^>]*>\s*<failure message="repair, s is/);
  t.match(readText(out, "index.html"), /badge failed[^]*id="failure"[^]*repair, s is/);
  t.match(await compare(...slower, "--tolerance", "1000%"), { exitCode: 0 });
  const { stdout } = await compare(...slower, "--tolerance", "1000%", "--tolerance", "repairSeconds=5%", "--json");
  t.same(
    JSON.parse(stdout).baseline.flatMap(({ verdict, figure }) => (verdict === "worse" ? figure : [])),
    ["repairSeconds"],
  );

  const both = [file, "--vary", DOUBLED.replace("=", "=2s,"), "--seeds", "1..5"];
  t.match(
    await compare(...both, "--baseline", "2s"),
    { exitCode: 1, stdout: /WORSE \S+=4s: repair/ },
    "or a value of its own",
  );

  const before = readdirSync(baseline);
  for (const [message, ...flags] of [
    [/needs 3 seeds or more/, "--baseline", baseline, "--seed", "1"],
    [/is an input/, "--baseline", baseline, "--out", baseline],
    [/is an input/, "--baseline", baseline, "--out", baseline, "--jobs", "none"],
    [/is no directory/, "--baseline", "nowhere"],
    [/holds no runs.jsonl/, "--baseline", join(baseline, "scenario")],
    [/no such figure \(did you mean "repairSeconds"/, "--tolerance", "repairSecond=5%"],
  ])
    t.match(await compare(file, ...flags), { exitCode: 2, stderr: message }, flags.join(" "));
  t.same(readdirSync(baseline), before);
});

t.test("a baseline must have a counterpart for everything", async (t) => {
  const [file, baseline] = [scenarioFile(t, HEALING), scratch(t)];
  await compare(file, "--vary", "defaults.link.delay=1ms,9ms", "--seeds", "1..3", "--out", baseline);
  t.match(await compare(file, "--vary", "defaults.link.delay=9ms", "--baseline", baseline), { exitCode: 0 });
  t.match(await compare(file, "--vary", "defaults.link.delay=9ms,5ms", "--baseline", baseline), {
    exitCode: 2,
    stderr: "has nothing for defaults.link.delay=5ms",
  });
});

t.test("a mistake or a huge sweep is refused before anything runs", async (t) => {
  const file = scenarioFile(t, HEALING);
  const many = Array.from({ length: 40 }, (_, index) => `${index + 1}ms`).join();
  for (const [message, ...flags] of [
    [/with defaults.link.loss=200%: loss: must be at most/, "--vary", "defaults.link.loss=1%,200%"],
    [/with defaults.lnik.loss=1%: unknown key "lnik"/, "--vary", "defaults.lnik.loss=1%,2%"],
    [/a value is given twice/, "--vary", "defaults.link.loss=1%,1%"],
    [/write PATH=V1,V2/, "--vary", "defaults.link.loss"],
    [/give seeds with --seeds/, "--vary", "seed=1,2"],
    [/unknown router "manet"/, "--routers", "manetd,manet"],
    [/after the colon/, "--routers", "manetd:some"],
    [/no variant "x"/, "--variants", "x"],
    [/1600 combinations, and the limit is 1000/, "--vary", `defaults.link.delay=${many}`, "--vary", `spread=${many}`],
    [/999999999999 runs, and the limit is 10000/, "--seeds", "1..999999999999"],
  ]) {
    const out = scratch(t);
    const { exitCode, stderr } = await compare(file, ...flags, "--out", out);
    t.match({ exitCode, stderr }, { exitCode: 2, stderr: message }, flags.join(" ").slice(0, 60));
    t.same([stderr.includes("seed 1"), readdirSync(out)], [false, []]);
  }
  t.match(await compare(file, "--routers", "manetd,babeld:alternate", "--set", "families=null"), {
    exitCode: 3,
    stderr: /^the simulator runs only manetd/,
  });
});

t.test("names stay text in a spreadsheet, and within the directory", async (t) => {
  const out = scratch(t);
  const file = scenarioFile(t, { links: ["a -- b"], variants: { mar1: {} } });
  await compare(
    file,
    "--vary",
    `description="=1+1", "@x", 1-2, "../ü, x"`,
    "--vary",
    "defaults.mtu=1400",
    "--out",
    out,
  );
  const runs = csv(out, "runs.csv");
  t.same(
    runs.map((run) => [run.variant, run.description, run["defaults.mtu"]]),
    ["'=1+1", '"@x"', "'1-2", '"../ü, x"'].map((text) => ["'mar1", text, "1400"]),
  );
  t.ok(runs.every(({ directory }) => readdirSync(out).includes(directory)));
  t.equal(readText(out, "runs.csv")[0], "\ufeff");
});

/** Its first two runs are over at once, and its third goes on until a signal ends it. */
async function interrupted(t, signal) {
  const [file, out] = [
    scenarioFile(t, { families: ["ipv4"], generate: { grid: "4x4" }, steps: [{ wait: "1s" }] }),
    scratch(t),
  ];
  const flags = (last, ...more) => [file, "--vary", `steps.0.wait=1s,2s,${last}`, "--jobs", "1", "--out", out, ...more];
  const child = compare(...flags("600000s"));
  await until("the third has begun", () => existsSync(join(out, "600000s/manetlab-files.json")));
  child.kill(signal);
  const writtenAt = () => ["1s", "2s"].map((run) => statSync(join(out, run, "result.json")).mtimeMs);
  return { file, out, flags, ending: await child, writtenAt, before: writtenAt() };
}

for (const signal of ["SIGINT", "SIGKILL"]) {
  t.test(`after ${signal}, finished runs are kept, outlast a mistake, and are not run again`, async (t) => {
    const { out, flags, ending, writtenAt, before } = await interrupted(t, signal);
    if (signal === "SIGINT") {
      t.equal(ending.exitCode, 130);
      t.same(
        csv(out, "runs.csv").map(({ verdict }) => verdict),
        ["passed", "passed", "inconclusive"],
      );
    } else appendFileSync(join(out, "runs.jsonl"), '{"cell":{"steps.0.wait":"600');
    for (const wrong of [flags("soon"), flags("3s", "--seeds", "x")]) t.equal((await compare(...wrong)).exitCode, 2);
    t.match(await compare(...flags("3s")), {
      exitCode: 0,
      stderr: /^resuming: 2 of 3 runs are done\n.* 1\/1 steps.0.wait=3s/,
    });
    t.same(writtenAt(), before);
    t.same(
      csv(out, "runs.csv").map(({ directory, verdict }) => `${directory} ${verdict}`),
      ["1s passed", "2s passed", "3s passed"],
    );
    t.notOk(existsSync(join(out, "600000s")));
    t.match(await compare(...flags("3s")), { stderr: /3\/3/ }, "a comparison that was finished starts again");
  });
}

t.test("runs of another scenario are not resumed, nor any with --fresh", async (t) => {
  const changed = await interrupted(t, "SIGTERM");
  writeFileSync(changed.file, readText(changed.file).replace("4x4", "3x3"));
  t.match(await compare(...changed.flags("3s")), { exitCode: 0, stderr: /^starting again[^]*3\/3/ });
  const same = await interrupted(t, "SIGTERM");
  t.match(await compare(...same.flags("3s", "--fresh")), { exitCode: 0, stderr: /3\/3/ });
});
