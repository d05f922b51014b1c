// For tests that run under scripts/private-cluster.sh. KUBECONFIG is then an account with no more than the shipped Role.
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { parse, parseAllDocuments, stringify } from "yaml";
import { ROOT, scratch } from "./labs.js";
import { until } from "./waiting.js";

const ADMIN = process.env.MANETLAB_RIG_ADMIN_KUBECONFIG;

export const needsCluster = { skip: !ADMIN && 'needs the private cluster: run "npm run test:cluster"' };

export const MACHINES = ["m1", "m2", "m3"];

/** As the administrator, in the namespace "manetlab" unless the words name another. Gives the output; a failure throws. */
export async function kubectl(words, options = {}) {
  // Without the rig, kubectl would fall back on whatever cluster the user has.
  if (!ADMIN) throw new Error(needsCluster.skip);
  return (await execa("kubectl", ["--kubeconfig", ADMIN, ...words], options)).stdout;
}

/** Runs a command in the namespaces of one of MACHINES, and gives execa's result. */
export function rigOn(machine, command, options = {}) {
  return execa("rig-on", [machine, ...command], options);
}

/** The names of a namespace's Jobs and pods. */
export async function leftIn(namespace) {
  return (await kubectl(["-n", namespace, "get", "jobs,pods", "-o", "name"])).split("\n").filter(Boolean);
}

/**
 * A namespace like the shipped one, which goes when the test ends. `level` is its PodSecurity level, `quota` the hard
 * limits of a ResourceQuota, and `rules` changes the Role's. `env` is for commands that are to use it.
 */
export async function freshNamespace(t, { level = "privileged", quota, rules = (shipped) => shipped } = {}) {
  const namespace = `test-${randomBytes(4).toString("hex")}`;
  const shipped = readFileSync(join(ROOT, "docker/kubernetes/rbac.yaml"), "utf8");
  const items = parseAllDocuments(shipped.replaceAll("namespace: manetlab", `namespace: ${namespace}`)).map((item) =>
    item.toJS(),
  );
  const [space, role] = ["Namespace", "Role"].map((kind) => items.find((item) => item.kind === kind));
  space.metadata = { name: namespace, labels: { "pod-security.kubernetes.io/enforce": level } };
  role.rules = rules(role.rules);
  if (quota)
    items.push({ apiVersion: "v1", kind: "ResourceQuota", metadata: { name: "q", namespace }, spec: { hard: quota } });
  await kubectl(["create", "--validate=false", "-f", "-"], {
    input: stringify({ apiVersion: "v1", kind: "List", items }),
  });
  t.teardown(() => kubectl(["delete", "namespace", namespace, "--wait=false"]));

  // Pods are refused until the controllers have made the default account, and counted what the quota covers.
  const get = (...words) => kubectl(["-n", namespace, "get", "--ignore-not-found", ...words]);
  await until("the default account", () => get("serviceaccount", "default"));
  if (quota) await until("the quota's count", () => get("resourcequota", "q", "-o", "jsonpath={.status.used}"));

  const config = parse(readFileSync(ADMIN, "utf8"));
  config.users[0].user = { token: await kubectl(["-n", namespace, "create", "token", "manetlab"]) };
  config.contexts[0].context.namespace = namespace;
  const kubeconfig = join(scratch(t), "kubeconfig");
  writeFileSync(kubeconfig, stringify(config), { mode: 0o600 });
  return { namespace, kubeconfig, env: { KUBECONFIG: kubeconfig } };
}
