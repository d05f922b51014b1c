import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { imageArchive } from "#orchestrator/runtimes/kubernetes/image-archive.js";
import { agentContents } from "#orchestrator/runtimes/kubernetes/image-contents.js";
import { freshNamespace, leftIn, MACHINES, needsCluster } from "../../support/cluster.js";
import { manetlab, scratch } from "../../support/labs.js";

/** With the findings by name. */
async function doctor(env, ...flags) {
  const { exitCode, stdout, stderr } = await manetlab(["doctor", "--runtime", "kubernetes", "--json", ...flags], {
    env,
  });
  if (!stdout) throw new Error(stderr);
  const { runtimes, findings } = JSON.parse(stdout);
  const named = (status) => findings.filter((finding) => finding.status === status).map(({ name }) => name);
  const found = Object.fromEntries(findings.map((finding) => [finding.name, finding]));
  return { exitCode, runtimes, found, missing: named("missing"), limited: named("limited"), unknown: named("unknown") };
}

const withoutExec = (verb) => (rules) =>
  rules.map((rule) =>
    rule.resources.includes("pods/exec") ? { ...rule, verbs: rule.verbs.filter((each) => each !== verb) } : rule,
  );

t.jobs = 2;

t.test("a fit cluster runs the trial on every machine, and keeps nothing of it", needsCluster, async (t) => {
  const { env, namespace } = await freshNamespace(t);
  const { exitCode, runtimes, found } = await doctor(env, "--machines", "3");
  t.same({ exitCode, runtimes }, { exitCode: 0, runtimes: { kubernetes: true } });
  t.same(
    Object.values(found).filter(({ status }) => status !== "ok"),
    [],
  );
  t.match(found, {
    kubeconfig: { detail: namespace },
    server: { detail: /^Kubernetes v1\.\d+/ },
    "trial lab": { detail: "6 daemons converged across 3 machines" },
    ...Object.fromEntries(MACHINES.map((name) => [`machine ${name}`, { detail: /^\d+ cores?, Linux \d/ }])),
    clocks: { detail: /within \d+\.\d+ ms/ },
    tunnels: { detail: /add \d+\.\d+ ms/ },
  });
  t.same(await leftIn(namespace), []);
});

t.test("a permission that is lacking is named, and nothing is started", needsCluster, async (t) => {
  const { env } = await freshNamespace(t, { rules: withoutExec("get") });
  const { exitCode, missing, unknown, found } = await doctor(env);
  t.same(
    { exitCode, missing, unknown },
    { exitCode: 3, missing: ["get pods/exec"], unknown: ["privileged pods", "image", "trial lab"] },
  );
  t.match(found["get pods/exec"].remedy, "docker/kubernetes/rbac.yaml");
});

t.test("a permission that only a later release needs does not stop the trial", needsCluster, async (t) => {
  const { env } = await freshNamespace(t, { rules: withoutExec("create") });
  const { exitCode, limited } = await doctor(env, "--machines", "1");
  t.same({ exitCode, limited }, { exitCode: 0, limited: ["create pods/exec"] });
});

t.test("a namespace that refuses privileged pods is given its label", needsCluster, async (t) => {
  const { env, namespace } = await freshNamespace(t, { level: "baseline" });
  const { exitCode, missing, found } = await doctor(env);
  t.same({ exitCode, missing }, { exitCode: 3, missing: ["privileged pods"] });
  t.match(found["privileged pods"].remedy, `kubectl label --overwrite namespace ${namespace}`);
});

t.test("an image that the machines lack is told apart from the privilege", needsCluster, async (t) => {
  const { env, namespace } = await freshNamespace(t);
  const { exitCode, missing, found } = await doctor(env, "--image", "localhost/absent:1");
  t.same({ exitCode, missing }, { exitCode: 3, missing: ["image"] });
  t.match(found, { "privileged pods": { status: "ok" }, image: { detail: "absent:1", remedy: '"manetlab image"' } });
  t.same(await leftIn(namespace), []);
});

t.test("an image of another build is refused", needsCluster, async (t) => {
  const [name, archive, contents] = ["localhost/other-build:1", join(scratch(t), "image.tar"), await agentContents([])];
  contents.layers.at(-1).set("/opt/manetlab/dist/lab/new.js", { type: "file", mode: 0o644, content: Buffer.from(";") });
  writeFileSync(archive, await imageArchive(name, contents));
  await execa("rig-load", [archive]);
  const { missing, found } = await doctor((await freshNamespace(t)).env, "--image", name, "--machines", "1");
  t.same(missing, ["image"]);
  t.match(found.image.detail, /has manetlab \S+, and this is \S+$/);
});

t.test("credentials that the server does not know are named", needsCluster, async (t) => {
  const { env, kubeconfig } = await freshNamespace(t);
  writeFileSync(kubeconfig, readFileSync(kubeconfig, "utf8").replace(/token: \S+/, "token: expired"));
  const { exitCode, missing, found } = await doctor(env);
  t.same({ exitCode, missing }, { exitCode: 3, missing: ["server"] });
  t.match(found.server.remedy, "renew the credentials");
});
