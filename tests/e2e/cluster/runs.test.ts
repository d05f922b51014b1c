// `--cluster`: suites, hunts and sweeps in the pods of the private cluster.
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { stringify } from "yaml";
import { freshNamespace, kubectl, leftIn, needsCluster } from "../../support/cluster.js";
import { ends, privateHome } from "../../support/home.js";
import { newSecret } from "../../support/keys.js";
import { inShell, QUICK, scratch } from "../../support/labs.js";
import { filesUnder, isInconclusive, readJson, readText } from "../../support/out-files.js";
import { readUdpPayloads } from "../../support/pcap.js";
import { until } from "../../support/waiting.js";

const home = privateHome(t);

const KEYED = {
  defaults: { config: { ...QUICK, security: { keys: [{ id: "k", file: "../keys/mesh.key" }] } } },
  links: ["a -- b -- c"],
};

/** With some seeds, a router starts too late. */
const HASTY = { families: ["ipv4"], spread: "10s", links: ["a -- b"], steps: [{ expect: "converged", within: "9s" }] };

/** It lasts until the test lets its pod go on. */
const HELD = {
  defaults: { router: "none" },
  links: ["a -- b"],
  steps: [{ run: { node: "a", command: ["sh", "-c", "touch /tmp/began; until [ -e /tmp/go ]; do sleep 0.1; done"] } }],
};

/** A user's directory with these files, and a namespace in which `run` gives commands from there. */
async function project(t, files, space = {}) {
  const cwd = scratch(t);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    const isText = typeof content === "string" || Buffer.isBuffer(content);
    writeFileSync(join(cwd, name), isText ? content : stringify(content), { mode: 0o755 });
  }
  const { namespace, env } = await freshNamespace(t, space);
  const kube = (...words) => kubectl(["-n", namespace, ...words]);
  const pods = async () => (await kube("get", "pods", "-o", "name")).split("\n").filter(Boolean);
  const seen = new Set();
  return {
    ...{ cwd, env, kube, pods },
    run: (line) => home.ml(line.split(" "), { cwd, env }),
    left: async () => [...(await leftIn(namespace)), ...home.entries()],
    /** The next pod in which HELD has come to its step. */
    held: () =>
      until("a run to begin", async () => {
        for (const pod of (await pods()).filter((name) => !seen.has(name)))
          if (await kube("exec", pod, "--", "ls", "/tmp/began").catch(() => false)) return (seen.add(pod), pod);
        return undefined;
      }),
    release: (pod) => kube("exec", pod, "--", "touch", "/tmp/go"),
    evict: (pod) => kube("delete", pod, "--wait=false"),
  };
}

const timeless = (text) => text.replace(/("setupSeconds":|built in|"invocation":) ?("[^"]*"|[\d.]+)/g, "$1");

/** Gives the command here and on the cluster, and asserts that nobody could tell which was which. */
async function sameAsHere(t, { cwd, run, left }, line, { unordered = [] } = {}) {
  const [here, there] = await Promise.all([run(`${line} --out here`), run(`${line} --out there --cluster`)]);
  t.same([there.exitCode, timeless(there.stdout)], [here.exitCode, timeless(here.stdout)], "output", {
    stderr: there.stderr,
  });
  const names = filesUnder(join(cwd, "here"));
  t.same(filesUnder(join(cwd, "there")), names, "the same files");
  const content = (out, name) => {
    const text = timeless(readFileSync(join(cwd, out, name), "latin1"));
    return unordered.includes(name) ? text.split("\n").sort().join("\n") : text;
  };
  const differing = names.filter((name) => content("here", name) !== content("there", name));
  t.same(differing, [], "with the same contents");
  t.same(await left(), []);
  return { here, there };
}

t.test("a suite in the simulator needs no privilege, and gives what it gives here", needsCluster, async (t) => {
  const files = {
    "keys/mesh.key": newSecret(),
    "suite/keyed.yaml": KEYED,
    "suite/deep/cut.yaml": {
      links: ["a -- b"],
      steps: [{ cut: "a -- b" }, { expect: { path: ["a", "b"] }, within: "3s" }],
    },
    "suite/foreign.yaml": { defaults: { router: "babeld" }, links: ["a -- b"] },
    "mesh.dot": "graph { a -- b; b -- c }",
  };
  const own = await project(t, files, { level: "baseline" });
  const { here, there } = await sameAsHere(t, own, "run suite mesh.dot --runtime sim --jobs 1 --pcap --tap");
  t.equal(timeless(there.stderr), timeless(here.stderr), "the report is told as it happens");
  ends(t, there, 1, /repeat with: manetlab run suite\/keyed.yaml [^]*2 passed, 1 failed, 1 could not run/);
});

t.test("a hunt goes on with the pods that a quota allows, and finds the same seed", needsCluster, async (t) => {
  const own = await project(t, { "hasty.yaml": HASTY }, { quota: { pods: "1" } });
  const { there } = await sameAsHere(t, own, "run hasty.yaml --runtime sim --seeds 4..200 --jobs 3");
  ends(t, there, 1, /is the lowest of 4..200 that fails[^]*going on with 1 of 3 pods: .*quota/);
});

t.test("a sweep gives the same figures, with the files that its variants and flags name", needsCluster, async (t) => {
  const variants = { plain: {}, keyed: { "defaults.config": KEYED.defaults.config } };
  const files = { "keys/mesh.key": newSecret(), "labs/mesh.yaml": { links: ["a -- b -- c"], variants } };
  const line = "compare labs/mesh.yaml --runtime sim --seeds 1..3 --jobs 2 --set defaults.link.loss=5%";
  const { there } = await sameAsHere(t, await project(t, files), line, { unordered: ["runs.jsonl"] });
  t.equal(there.exitCode, 0);
});

t.test(
  "a user without privileges runs labs on real kernels, with keys, scripts and captures",
  needsCluster,
  async (t) => {
    const [secret, bulk] = [newSecret(), randomBytes(3 << 20).toString("hex")];
    const { cwd, env, left } = await project(t, {
      "keys/mesh.key": secret,
      "suite/keyed.yaml": KEYED,
      "suite/own.yaml": {
        routers: { mine: { command: ["./daemon.sh", "bulk.txt"], files: { "/etc/mine.conf": "mine.conf" } } },
        nodes: { a: { router: "mine" }, b: { router: "none" } },
        links: ["a -- b"],
        steps: [{ run: { node: "a", command: ["sh", "check.sh"], output: "I am a" }, within: "30s" }],
      },
      "suite/daemon.sh": '#!/bin/sh\ncat "$1"\ncp /etc/mine.conf /tmp/started\nexec sleep 600\n',
      "suite/bulk.txt": bulk,
      "suite/mine.conf": "I am {{ node }}",
      "check.sh": "cat /tmp/started",
      "suite/lacking.yaml": {
        routers: { mine: { command: ["./built"] } },
        defaults: { router: "mine" },
        links: ["a -- b"],
      },
      "suite/built": readFileSync("/bin/true"),
    });
    const words = "run suite --cluster --jobs 2 --pcap --out out".split(" ");
    const ended = await inShell('exec setpriv --bounding-set=-all -- "$@"', words, { cwd, env });
    ends(
      t,
      ended,
      3,
      `NOT RUN lacking: the agent's image lacks "${cwd}/suite/built"; add it with "manetlab image --with`,
    );
    t.match(ended.stdout, "2 passed, 0 failed, 1 could not run");
    const out = join(cwd, "out");
    t.has(readJson(out, "keyed/result.json"), { repeat: "manetlab run suite/keyed.yaml --runtime netns --seed 1" });
    t.ok(readUdpPayloads(join(out, "keyed/nodes/b@eth0.pcap")).length > 0, "the capture has packets");
    t.ok(readText(out, "own/nodes/a.log") === bulk, "a log of many pieces comes whole");
    const leaks = filesUnder(out).filter((name) => readText(out, name).includes(secret));
    t.same([...leaks, ...(await left())], []);
  },
);

t.test("on real kernels, the runs that are held against each other share a machine", needsCluster, async (t) => {
  const scenario = { defaults: { router: "none" }, links: ["a -- b"], steps: [{ wait: "10ms" }] };
  const { cwd, run } = await project(t, { "mesh.yaml": scenario });
  const vary = "--vary defaults.link.delay=0ms,1ms,2ms --baseline 0ms";
  ends(
    t,
    await run(`compare mesh.yaml ${vary} --seeds 1..3 --jobs 2 --cluster --out out`),
    0,
    "is worse than in the baseline",
  );
  const runs = readText(cwd, "out/runs.jsonl")
    .trim()
    .split("\n")
    .slice(1, -1)
    .map((line) => JSON.parse(line));
  t.equal(runs.filter(({ invocation }) => / m\d$/.test(invocation)).length, 9, "each names its machine");
  t.equal(new Set(runs.map(({ seed, invocation }) => `${seed} ${invocation}`)).size, 3, "one for each seed");
});

t.test("a run whose pod is deleted is tried again on another, and counted once", needsCluster, async (t) => {
  const secret = newSecret();
  const files = { "keys/mesh.key": secret, "labs/held.yaml": { ...HELD, defaults: KEYED.defaults } };
  const { cwd, run, kube, pods, held, release, evict, left } = await project(t, files);
  const sweep = run("compare labs/held.yaml --seeds 1..2 --jobs 2 --pcap --cluster --out out");
  const [doomed] = [await held(), await held()];
  const told = [await kube("get", "jobs,pods", "-o", "json"), await kube("logs", doomed)].join();
  t.notMatch(told, new RegExp(`${secret}|mesh.key|held.yaml`), "the cluster is told nothing of the scenario");
  await evict(doomed);
  // The run may go to the pod that is left, or to a new one.
  await until("the sweep's end", async () => {
    for (const pod of await pods()) if (pod !== doomed) await release(pod).catch(() => undefined);
    return sweep.exitCode !== null;
  });
  ends(t, await sweep, 0, /held, seed \d: the agent on m\d was lost: its pod was deleted; trying again/);
  t.match(readText(cwd, "out/runs.csv"), /^seed,.*\r?\n1,passed,.*\r?\n2,passed,.*\r?\n$/);
  t.equal(readText(cwd, "out/runs.jsonl").match(/"verdict"/g).length, 2);
  t.same(filesUnder(join(cwd, "out/scenario/seed-1")), filesUnder(join(cwd, "out/scenario/seed-2")));
  t.same(await left(), []);
});

t.test("a run that keeps losing its pod has no verdict, and the results so far stay", needsCluster, async (t) => {
  const files = { "suite/1.yaml": { ...HELD, steps: [{ wait: "10ms" }] }, "suite/2.yaml": HELD };
  const { cwd, run, held, evict, left } = await project(t, files);
  const suite = run("run suite --jobs 1 --pcap --cluster --out out");
  for (let tries = 0; tries < 3; tries++) await evict(await held());
  ends(t, await suite, 3, /NOT RUN 2: the run lost its pod 3 times; .*deleted; run it again[^]*1 passed, 0 failed/);
  t.match(readJson(cwd, "out/suite.json"), { inconclusive: true, scenarios: [{ passed: true }, { ran: false }] });
  t.same(readdirSync(join(cwd, "out")).sort(), ["1", "index.html", "junit.xml", "manetlab-files.json", "suite.json"]);
  t.same(await left(), []);
});

t.test("a cluster that gives no pod is exit 3, with the remedy", needsCluster, async (t) => {
  const faults = [
    [{ level: "baseline" }, "run hasty.yaml", /allow privileged pods with: kubectl label/],
    [
      { quota: { pods: "0" } },
      "compare hasty.yaml --seeds 1..50 --jobs 1",
      /^(?![^]*2\/50)[^]*raise the ResourceQuota/,
    ],
    [{}, "run hasty.yaml --seeds 1..9 --jobs 1 --image localhost/none:1", /cannot get the image .* "manetlab image"/],
  ];
  await Promise.all(
    faults.map(async ([space, line, remedy]) => {
      const { run, kube } = await project(t, { "hasty.yaml": HASTY }, space);
      ends(t, await run(`${line} --cluster`), 3, remedy, line);
      t.equal(await kube("get", "jobs,pods", "-o", "name"), "");
    }),
  );
  t.same(home.entries(), []);
});

t.test("Ctrl-C brings back the results so far, and removes the Job", needsCluster, async (t) => {
  const { cwd, run, held, left } = await project(t, { "held.yaml": HELD });
  const command = run("run held.yaml --cluster --out out");
  await held();
  command.kill("SIGINT");
  ends(t, await command, 130, "interrupted by SIGINT");
  isInconclusive(t, join(cwd, "out"), /interrupted/);
  t.same(await left(), []);
});

t.test("the pods of a command that is killed end by themselves, and clean removes the Job", needsCluster, async (t) => {
  const { run, kube, held, left } = await project(t, { "held.yaml": HELD });
  const command = run("run held.yaml --cluster");
  const pod = await held();
  command.kill("SIGKILL");
  await command;
  await kube("wait", "--for=jsonpath={.status.phase}=Succeeded", "--timeout=100s", pod);
  t.equal((await run("clean")).exitCode, 0);
  t.same(await left(), []);
});
