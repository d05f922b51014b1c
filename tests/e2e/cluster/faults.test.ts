// What goes wrong with a cluster is never a verdict on the routing, and leaves nothing behind.
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { agentOf, CLUSTER_FLAGS, clusterImageOf, podsIn, processesOf, volumesOf } from "../../support/cluster-labs.js";
import { freshNamespace, kubectl, leftIn, needsCluster } from "../../support/cluster.js";
import { ends } from "../../support/home.js";
import { manetlab, QUICK, scenarioFile, scratch } from "../../support/labs.js";
import { readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const CHAIN = {
  defaults: { config: QUICK },
  links: ["a -- b -- c"],
  steps: [{ expect: "converged" }, { expect: "converged", for: "10min" }],
};

t.jobs = 4;

/** With a namespace and a home for labs of its own. */
function test(name, space, body) {
  t.test(name, { ...needsCluster }, async (t) => {
    const { namespace, env } = await freshNamespace(t, space);
    const [out, home] = [scratch(t), scratch(t)];
    const ml = (words, more) =>
      manetlab(words, { env: { ...env, ...more, MANETLAB_HOME: home, DOCKER_HOST: `unix://${home}/none` } });
    const run = (scenario = CHAIN, flags = []) =>
      ml([
        "run",
        typeof scenario === "string" ? scenario : scenarioFile(t, scenario),
        ...CLUSTER_FLAGS,
        "--out",
        out,
        ...flags,
      ]);
    const converged = async (scenario) => {
      const running = run(scenario);
      let said = "";
      running.stdout.on("data", (piece) => (said += piece));
      await until("convergence", () => /ok .*expect converged/.test(said) || running.exitCode !== null);
      return { running, pods: await podsIn(namespace) };
    };
    const pods = (await body(t, { namespace, out, ml, run, converged })) ?? [];
    ends(t, await ml(["ls"]), 0, "no labs");
    t.same(
      [await leftIn(namespace), processesOf(pods), pods.length ? await volumesOf(pods) : []],
      [[], [], []],
      "nothing is left",
    );
  });
}

const evict = (namespace, { name }) =>
  kubectl(["create", "--raw", `/api/v1/namespaces/${namespace}/pods/${name}/eviction`, "-f", "-"], {
    input: JSON.stringify({ apiVersion: "policy/v1", kind: "Eviction", metadata: { name } }),
  });

for (const [fault, cause, message] of [
  [
    "an agent that is killed",
    (_, pod) => process.kill(agentOf(pod), "SIGKILL"),
    /agent on m2 was lost: it was killed; run it again/,
  ],
  ["a pod that is evicted", evict, /agent on m2 was lost: its pod was (evicted|deleted)/],
  [
    "a tunnel that ceases to carry",
    (namespace, { name }) =>
      kubectl(["-n", namespace, "exec", name, "--", "nft", "insert rule inet manetlab input udp dport 14789 drop"]),
    /have ceased to cross the tunnel from m\d to m2.*UDP port 14789/,
  ],
])
  test(`${fault} in mid-run is exit 3, with the results so far`, {}, async (t, { namespace, out, converged }) => {
    const { running, pods } = await converged();
    await cause(namespace, pods[1]);
    ends(t, await running, 3, message);
    const { passed, inconclusive, failure, steps } = JSON.parse(readText(out, "result.json"));
    t.match({ passed, inconclusive, failure }, { passed: false, inconclusive: true, failure: message });
    t.match(steps, [{ passed: true }, { passed: false, inconclusive: true }]);
    for (const node of "abc") t.match(readText(out, `nodes/${node}.routes`), "10.0.0.");
    for (const node of "abc") t.match(readText(out, `nodes/${node}.log`), /\w/);
    return pods;
  });

test(
  "agents end when their controller is killed, and clean removes only its Job",
  {},
  async (t, { namespace, ml, converged }) => {
    const image = await clusterImageOf(t, ["sleep"], { Env: ["PATH=/usr/bin"] });
    const routers = { idle: { image, command: ["sleep", "1000"] } };
    const { running, pods } = await converged({ ...CHAIN, routers, nodes: { x: { router: "idle" } } });
    t.ok(processesOf(pods).length >= 12);
    await kubectl(["-n", namespace, "create", "job", "theirs", `--image=${image}`, "--", "sleep", "1000"]);
    ends(t, await ml(["clean"]), 0, "nothing to remove", "a live lab stays");
    running.kill("SIGKILL");
    await until("the pods' processes have ended", () => processesOf(pods).length === 0);
    await until("their files have gone", async () => (await volumesOf(pods)).length === 0);
    ends(t, await ml(["clean"]), 0, /removed 1 dead lab .*, 1 Job/);
    t.match(await leftIn(namespace), ["job.batch/theirs", /^pod\/theirs-/]);
    await kubectl(["-n", namespace, "delete", "job", "theirs", "--cascade=orphan"]);
    await kubectl(["-n", namespace, "delete", "pods", "-l", "job-name=theirs", "--grace-period=1"]);
    return pods;
  },
);

test("Ctrl-C removes the lab", {}, async (t, { converged }) => {
  const { running, pods } = await converged();
  running.kill("SIGINT");
  ends(t, await running, 130, "the lab has been removed");
  return pods;
});

test("a refused privilege is exit 3", { level: "baseline" }, async (t, { run }) => {
  ends(t, await run(), 3, /refused an agent's pod.*PodSecurity.*kubectl label .*enforce=privileged/);
});

test(
  "a quota on limits is exit 3 until the pods are given some",
  { quota: { "limits.cpu": "8" } },
  async (t, { ml }) => {
    const words = ["run", scenarioFile(t, { nodes: ["a"], steps: [{ wait: "1ms" }] }), "--runtime", "kubernetes"];
    ends(t, await ml(words), 3, /must specify limits.cpu.*MANETLAB_POD_SPEC/);
    ends(
      t,
      await ml(words, { MANETLAB_POD_SPEC: scenarioFile(t, { resources: { limits: { cpu: 2 } } }) }),
      0,
      "PASSED",
    );
  },
);

test("a full quota is exit 3", { quota: { pods: "2" } }, async (t, { run }) => {
  ends(t, await run(), 3, /exceeded quota.*raise the ResourceQuota/);
});

test(
  "an account that may not make Jobs is told of the Role",
  { rules: (all) => all.filter(({ resources }) => !resources.includes("jobs")) },
  async (t, { run }) => {
    ends(t, await run(), 3, /refused to create a Job.*rbac\.yaml/);
  },
);

test("an image that cannot be pulled is exit 3, be it the agent's or a daemon's", {}, async (t, { run }) => {
  ends(
    t,
    await run(CHAIN, ["--image", "localhost/absent:1"]),
    3,
    /cannot get the image "localhost\/absent:1".*manetlab image/,
  );
  const routers = { mine: { image: "localhost/absent:2", command: ["mine"] } };
  ends(
    t,
    await run({ ...CHAIN, routers, nodes: { x: { router: "mine" } } }),
    3,
    /cannot get the image "localhost\/absent:2".*push it/,
  );
});

test("more machines than the cluster has are exit 3", {}, async (t, { run }) => {
  ends(
    t,
    await run({ generate: { chain: 4 } }, ["--machines", "4"]),
    3,
    /no machine has room.*anti-affinity.*ask for fewer/,
  );
});

test("the pods go where MANETLAB_POD_SPEC says, and a mistake in it is named", {}, async (t, { ml, out }) => {
  const file = scenarioFile(t, { defaults: { router: "none" }, nodes: ["a"], steps: [{ wait: "1ms" }] });
  const runWith = (spec) =>
    ml(["run", file, "--runtime", "kubernetes", "--out", out], {
      MANETLAB_POD_SPEC: scenarioFile(t, spec, "pod.yaml"),
    });
  ends(t, await runWith({ nodeSelecter: {} }), 2, /pod\.yaml:1:1.*nodeSelector/);
  const tolerations = [{ key: "lab", operator: "Exists" }];
  ends(t, await runWith({ nodeSelector: { "kubernetes.io/hostname": "m3" }, tolerations }), 0, "1 on m3");
});

test("a script beside the scenario is brought, and a program that the image lacks is named", {}, async (t, { run }) => {
  const besideScript = (command) => {
    const steps = [{ run: { node: "a", command, output: "brought" }, within: "30s" }];
    const routers = { mine: { command: ["sh", "daemon.sh"] } };
    const file = scenarioFile(t, { routers, nodes: { a: { router: "mine" } }, steps });
    writeFileSync(join(dirname(file), "daemon.sh"), "echo brought >/run/said; exec sleep 1000\n");
    return file;
  };
  ends(t, await run(besideScript(["cat", "/run/said"])), 0, "PASSED");
  ends(t, await run(besideScript(["no-such-program"])), 3, /on m\d: the agent's image lacks "no-such-program".*--with/);
});
