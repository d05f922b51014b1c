// What `--cluster` settles without a cluster.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { ArrivingFiles } from "#orchestrator/cli/cluster/arriving-files.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { fingerprintOf, podFingerprintOf } from "#orchestrator/tools/experiments/fingerprint.js";
import { ends, privateHome } from "../../support/home.js";
import { scenarioFile, scratch } from "../../support/labs.js";
import { filesUnder, readJson, readText } from "../../support/out-files.js";

const home = privateHome(t);
const KUBECONFIG = join(home.path, "no-kubeconfig");
const onCluster = (...words) => home.ml([...words, "--cluster"], { env: { KUBECONFIG } });

const PLAIN = { links: ["a -- b"] };

t.test("what no pod can do is refused before the cluster is asked", async (t) => {
  const plain = scenarioFile(t, PLAIN);
  const imaged = scenarioFile(t, { ...PLAIN, routers: { mine: { image: "example/bird:2" } } });
  const out = scratch(t);
  await home.ml(["run", plain, "--runtime", "sim", "--out", out]);
  const fromDocker = scenarioFile(t, { ...readJson(out, "result.json"), options: { runtime: "docker" } });
  for (const [words, exitCode, reason] of [
    [["run", plain, "--runtime", "docker"], 2, "a pod has no Docker engine"],
    [["compare", plain, "--runtime", "kubernetes"], 2, "use --runtime kubernetes without --cluster"],
    [["run", plain, "--machines", "2"], 2, "use --runtime kubernetes without --cluster"],
    [["run", plain, "--keep"], 2, "whose pods end with the command"],
    [["run", imaged, "--router", "mine"], 3, /image "example\/bird:2".*manetlab image --with/],
    [["compare", imaged, "--routers", "manetd,mine"], 3, /^\nmine runs from the image/],
    [["run", plain, "--runtime", "sim", "--router", "babeld"], 3, "the simulator runs only manetd"],
    [["run", fromDocker], 3, "this result is from docker; add --runtime netns"],
  ])
    ends(t, await onCluster(...words), exitCode, reason, words.slice(2).join(" "));
});

t.test("without a cluster, no scenario of a suite has a verdict", async (t) => {
  const out = scratch(t);
  const files = ["one.yaml", "two.yaml"].map((name) => scenarioFile(t, PLAIN, name));
  ends(t, await onCluster("run", ...files, "--out", out), 3, /cannot read the kubeconfig[^]*2 could not run/);
  t.has(readJson(out, "suite.json"), { passed: false, inconclusive: true });
  t.same(home.entries(), []);
});

t.test("a pod's files get their names only when all have come, and only names of the run", async (t) => {
  const out = scratch(t);
  const arriving = () => {
    const files = new ArrivingFiles(out, ["nodes/a.log", "result.json"]);
    for (const text of ["one ", "two"]) files.add({ name: "nodes/a.log", bytes: Buffer.from(text) });
    return files;
  };
  const lost = arriving();
  for (const name of ["../escaped", "nodes/b.log"])
    t.throws(() => lost.add({ name, bytes: Buffer.from("x") }), /no file of the run/);
  lost.discard();
  t.same(readdirSync(out), [], "a lost try leaves nothing");
  arriving().keep();
  t.same([filesUnder(out), readText(out, "nodes/a.log")], [["nodes/a.log"], "one two"]);
  t.throws(() => arriving().keep(), /something else wrote it/);
});

t.test("a comparison resumes in pods only what would be the same there", async (t) => {
  const plan = await loadPlan(PLAIN);
  const inPod = (runtime, image) => podFingerprintOf(plan, { runtime, image });
  t.equal(await inPod("sim", "agent:1"), await fingerprintOf(plan, { runtime: "sim" }));
  t.equal(await inPod("netns", "agent:1"), await inPod("netns", "agent:1"));
  t.not(await inPod("netns", "agent:1"), await inPod("netns", "agent:2"));
  t.not(await inPod("netns"), await fingerprintOf(plan, { runtime: "netns" }));
});
