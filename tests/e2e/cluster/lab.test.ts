// One lab over three machines, whose clocks are hours apart.
import { join } from "node:path";
import t from "tap";
import { runScenario, shrinkScenario } from "#orchestrator/api/index.js";
import {
  CLUSTER_FLAGS,
  clusterImageOf,
  ON_CLUSTER,
  podsIn,
  processesOf,
  volumesOf,
} from "../../support/cluster-labs.js";
import { freshNamespace, kubectl, leftIn, MACHINES, needsCluster } from "../../support/cluster.js";
import { ends, privateHome } from "../../support/home.js";
import { keyFile, newSecret } from "../../support/keys.js";
import { capturePath, framesIn } from "../../support/lab-captures.js";
import { labFor, manetlab, passes, QUICK, ROOT, scenarioFile, scratch, shellIn } from "../../support/labs.js";
import { readText } from "../../support/out-files.js";
import { BABEL, FAMILY, MEMBERS, TOOLS } from "../../support/own-daemons.js";
import { failedStep, plantedChain, verdictCase } from "../../support/verdicts.js";
import { until } from "../../support/waiting.js";

const labOver = (t, scenario, options) => labFor(t, "kubernetes", scenario, { ...ON_CLUSTER, ...options });

/** tap writes to a test's options, so tests that run at once cannot share them. */
const test = (name, body) => t.test(name, { ...needsCluster }, body);

test("a 6x6 grid converges, heals when two machines are cut apart, and can be run again", async (t) => {
  const out = scratch(t);
  const lab = await labOver(t, { generate: { grid: "6x6" } }, { out });
  const { testbed } = lab.labState;
  const crossing = lab.plan.links.filter(({ from, to }) => testbed.machineOf(from.node) < testbed.machineOf(to.node));
  const cut = crossing.filter(({ from, to }) => testbed.machineOf(from.node) + testbed.machineOf(to.node) === 1);
  t.ok(cut.length > 0 && crossing.length <= 13, `${crossing.length} of 60 links cross machines`);
  await passes(t, lab, { expect: "converged", within: "90s" });
  for (const { from, to } of cut) await lab.cut(`${from.node} -- ${to.node}`);
  t.ok(lab.faults().length > 0, "routes lead over the cut");
  await passes(t, lab, { expect: "converged", within: "90s" });
  await lab.close();

  const { passed, runtime, options, repeat, metrics } = JSON.parse(readText(out, "result.json"));
  t.has({ passed, runtime, options }, { passed: true, runtime: "kubernetes", options: { machines: 3 } });
  t.match(repeat, "--machines 3");
  t.same(
    metrics.cluster.machines.map(({ name, nodes }) => [name, nodes.length]),
    MACHINES.map((name) => [name, 12]),
  );
  t.ok(metrics.cluster.clockUncertaintySeconds > 0 && metrics.cluster.clockUncertaintySeconds < 1);
  t.ok(
    Object.values(metrics.nodes).every(
      (node) => node.controlBytes > 0 && node.privateBytes > 0 && node.routeChanges >= 70,
    ),
  );
  t.match(readText(out, "nodes/n36.routes"), "10.0.0.1/32");
  t.match(readText(out, "nodes/n36.log"), /\w/);
  t.match(readText(out, "nodes/n36@manetd.yaml"), "eth0");
  t.match(readText(out, "report.html"), "12 on m3");
});

test("flows between machines are metered by one clock, and captured by the controller's", async (t) => {
  const out = scratch(t);
  const lab = await labOver(t, plantedChain(3, { link: { delay: "20ms", rate: "8Mbit" } }), { out, pcap: true });
  const began = Date.now() / 1000;
  const figuresOf = async (name, flow, ending = {}) => {
    await lab.act({ flow: { name, from: "a", to: "c", ...flow } });
    if (ending.after) await lab.wait(ending.after);
    await passes(t, lab, { expect: { flow: name, ...ending.limits } });
  };
  await passes(t, lab, { expect: "converged" });
  await figuresOf("there", { type: "udp", interval: "10ms", for: "1s" }, { limits: { delivery: "100%" } });
  await figuresOf(
    "back",
    { type: "udp", from: "c", to: "a", family: "ipv6" },
    { after: "1s", limits: { delivery: "100%" } },
  );
  await figuresOf("stream", { type: "tcp", for: "3s" }, { limits: { throughput: ["2Mbit", "8Mbit"] } });
  await lab.act({ flow: { name: "cut", type: "udp", from: "a", to: "c", interval: "2ms" } });
  await lab.wait("1s");
  await lab.close();

  const flows = Object.fromEntries(
    JSON.parse(readText(out, "result.json")).flows.map((one) => [one.name, one.measured]),
  );
  t.has(flows.there, { sent: 100, delivered: 100, duplicates: 0 });
  for (const { minLatencySeconds } of [flows.there, flows.back])
    t.ok(minLatencySeconds > 0.039 && minLatencySeconds < 0.046, `two links take ${minLatencySeconds} s`);
  t.equal(flows.cut.deliveryRatio, 1, "what a receiver had not yet told of is not lost");
  for (const node of ["a", "c"]) {
    const frames = await framesIn(capturePath(out, node));
    t.ok(frames.filter(({ protocols }) => protocols.startsWith("ip:udp")).length > 100);
    t.ok(frames.every(({ time }) => time > began - 60 && time < Date.now() / 1000));
  }
});

t.test("side by side", needsCluster, async (t) => {
  t.jobs = 4;

  for (const name of ["dlep/rates", "multicast/smf-duplicates", "wifi/two-channels", "healing/interfaces"])
    t.test(`${name} passes, as in namespaces`, async (t) => {
      const { exitCode, all } = await manetlab(["run", join(ROOT, "topologies", `${name}.yaml`), ...CLUSTER_FLAGS], {
        all: true,
      });
      t.equal(exitCode, 0, "passed", { all });
    });

  t.test("a loop planted across two machines is caught, by a step and by an invariant", async (t) => {
    const plant = { route: { node: "b", to: "10.0.0.3", via: "a", metric: 1 } };
    const steps = [{ expect: "converged" }, plant];
    const lab = await labOver(t, plantedChain(3));
    t.not(lab.labState.testbed.machineOf("a"), lab.labState.testbed.machineOf("b"));
    for (const step of steps) await passes(t, lab, step);
    const { passed, faults } = await lab.expect("converged", { within: "0s" });
    t.match({ passed, fault: faults[0] }, { passed: false, fault: { kind: "loop", node: "b" } });
    await lab.act({ route: { node: "b", to: "10.0.0.3", metric: 1, remove: true } });
    await passes(t, lab, { expect: "converged", within: "0s" });

    const watched = plantedChain(3, { invariants: [{ never: "loop" }], steps: [...steps, { wait: "30s" }] });
    const { invariants, inconclusive } = await runScenario(watched, ON_CLUSTER);
    t.match({ ...invariants[0], inconclusive }, { passed: false, faults: [{ kind: "loop" }], inconclusive: undefined });
  });

  t.test("shrinking and comparing keep to the machines that are asked for", async (t) => {
    const failing = { defaults: { router: "none" }, links: ["a -- b"], steps: [{ expect: "converged", within: "0s" }] };
    const [enough, machines, out] = [new AbortController(), [], scratch(t)];
    // The scenario itself, and then one trial.
    const onSmaller = ({ result }) => machines.push(result.options.machines) === 2 && enough.abort(new Error("enough"));
    await t.rejects(shrinkScenario(failing, { ...ON_CLUSTER, onSmaller, signal: enough.signal }), /enough/);
    t.same(machines, [2, 2]);
    const file = scenarioFile(t, plantedChain(2, { steps: [{ expect: "converged" }] }));
    const words = ["compare", file, "--vary", "defaults.link.delay=1ms", ...CLUSTER_FLAGS, "--out", out];
    ends(t, await manetlab(words), 0, "passed");
    t.match(readText(out, "runs.jsonl"), /"invocation":"\S+ m\d m\d"/);
  });

  for (const [name, message] of [
    ["firewall", /b gets it, and does not pass it on: look at its firewall/],
    ["reverse-path-filter", /[ab] does not answer the ARP request .*rp_filter is on/],
  ])
    t.test(`probes that cross machines find the ${name}`, async (t) => {
      const result = await runScenario(verdictCase(name), ON_CLUSTER);
      t.equal(failedStep(result), result.steps.at(-1));
      t.match(result.failure, message);
    });

  t.test("a modem learns the addresses of a router on another machine, and that its interface is down", async (t) => {
    const lab = await labOver(t, { defaults: { modem: true, config: QUICK }, links: ["a -- b"] });
    const heard = async () => JSON.stringify(await lab.ask("a", "destinations").catch(() => ""));
    await until("b's address", async () => (await heard()).includes("10.0.0.2"));
    await lab.act({ down: "b:eth0" });
    await until("b's departure", async () => !(await heard()).includes("10.0.0.2"));
    t.equal(await heard(), "[]");
  });

  t.test("daemons from an image each have its files, settings and programs to themselves", async (t) => {
    const config = { Env: ["PATH=/usr/bin", "FLAVOUR=plum"], WorkingDir: "/srv", User: "1234" };
    const image = await clusterImageOf(t, [...TOOLS, "babeld"], config);
    const lab = await labOver(
      t,
      {
        routers: { mine: { ...BABEL, image }, family: { ...FAMILY, image } },
        defaults: { router: "mine" },
        nodes: { x: { router: "family" } },
        links: ["a -- b -- c -- d"],
      },
      { machines: 2 },
    );
    const sh = shellIn(lab);
    await passes(t, lab, { expect: { ping: ["a", "d"] }, within: "60s" });
    for (const node of "abcd") await sh(node, `echo ${node} >>/usr/written`);
    for (const node of "abcd") t.equal(await sh(node, "echo $FLAVOUR $PWD; cat /usr/written"), `plum /srv\n${node}`);
    t.equal((await lab.run("a", ["sh", "-c", "test -e /opt/manetlab"])).exitCode, 1, "nothing of the agent's shows");
    t.match(await lab.run("a", ["ping", "-c1", "10.0.0.2"]), { exitCode: 0 }, "but its programs can be run");
    const allSay = (words) => until(words, () => MEMBERS.every((name) => lab.log("x").includes(`${name} ${words}`)));
    await allSay("runs");
    await lab.act({ reload: "x", config: { level: 2 } });
    await allSay("reloads 2");
    await lab.act({ stop: "x" });
    await allSay("stops");
  });
});

test("a detached lab is entered, stepped, read and removed, and its key is nowhere on show", async (t) => {
  const [{ namespace, env }, home, secret] = [await freshNamespace(t), privateHome(t), newSecret()];
  const config = { ...QUICK, security: { keys: [{ id: "k", file: keyFile(t, secret) }] } };
  const file = scenarioFile(t, { name: "far", defaults: { config }, links: ["a -- b -- c"] });
  ends(t, await home.ml(["up", file, ...CLUSTER_FLAGS], { env }), 0, "far is up");
  // The lab's record says which cluster it is on.
  const ml = (words, options) => home.ml(words, { env: { KUBECONFIG: "/none" }, ...options });
  ends(t, await ml(["step", "far", "expect: converged"]), 0, "ok");
  ends(t, await ml(["status", "far"]), 0, /MACHINE[^]*running +m3[^]*no fault/);
  ends(t, await ml(["path", "far", "a", "c"]), 0, "is delivered");
  ends(t, await ml(["logs", "far", "c"]), 0, /\w/);
  ends(t, await ml(["exec", "far", "a", "--", "manetctl", "routes"]), 0, "10.0.0.3");
  const script = 'cat - "$MANETD_STATE_DIR/key-1"; echo wrong >&2; exit 5';
  t.has(await ml(["exec", "far", "c", "--", "sh", "-c", script], { input: "typed " }), {
    exitCode: 5,
    stdout: `typed ${secret}`,
    stderr: "wrong",
  });
  const patient = ml([
    "exec",
    "far",
    "b",
    "--",
    "sh",
    "-c",
    'trap "exit 7" TERM; echo ready; sleep 100 >&- 2>&- & wait',
  ]);
  patient.stdout.once("data", () => patient.kill("SIGTERM"));
  t.has(await patient, { exitCode: 7 }, "a signal is passed on");

  const pods = await podsIn(namespace);
  const logs = await Promise.all(pods.map(({ name }) => kubectl(["-n", namespace, "logs", name])));
  t.same(logs, ["", "", ""]);
  t.notMatch(await kubectl(["-n", namespace, "get", "jobs,pods,events,secrets,configmaps", "-o", "yaml"]), secret);
  t.equal((await volumesOf(pods)).length, 3);
  ends(t, await ml(["down", "far"]), 0, "far is down");
  t.same([await leftIn(namespace), processesOf(pods), await volumesOf(pods), home.entries()], [[], [], [], []]);
});
