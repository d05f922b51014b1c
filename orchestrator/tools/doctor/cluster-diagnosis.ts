// What a cluster can do, asked of it and then tried. It loads the Kubernetes client, so import it only when it is wanted.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AuthorizationV1Api, type V1Role, VersionApi } from "@kubernetes/client-node";
import { parseAllDocuments } from "yaml";
import { MachineError } from "../../../daemon/input/errors.js";
import { unlessAborted } from "../../machine/interruption.js";
import { PACKAGE_ROOT } from "../../package.js";
import { Cluster, RBAC_REMEDY } from "../../runtimes/kubernetes/cluster.js";
import { type ClusterTrial, tryCluster, UNTRIED } from "./cluster-trial.js";
import { type Diagnosis, type Finding, missing } from "./finding.js";

const SHIPPED_ROLE = join(PACKAGE_ROOT, "docker/kubernetes/rbac.yaml");

/** The minor release from which a WebSocket can close a command's input and go on reading its output. */
const CLOSES_INPUT = 30;

/** The minor release from which an exec over a WebSocket needs "create" as well as "get". */
const EXEC_NEEDS_CREATE = 35;

interface Permission {
  group: string;
  /** As a Role writes it, with any subresource. */
  resource: string;
  verb: string;
}

export async function diagnoseCluster(trial: ClusterTrial): Promise<Diagnosis> {
  const asked = await unlessAborted(askCluster(), trial.signal);
  const findings = [...asked, ...(lacksNothing(asked) ? await tryCluster(trial) : UNTRIED)];
  return { version: 1, runtimes: { kubernetes: lacksNothing(findings) }, findings };
}

function lacksNothing(findings: readonly Finding[]): boolean {
  return findings.every(({ status }) => status !== "missing");
}

/** Creates nothing. It stops at the first question that gets no answer. */
async function askCluster(): Promise<Finding[]> {
  const findings: Finding[] = [];
  let name = "kubeconfig";
  try {
    const cluster = new Cluster();
    const { files, context, server, namespace } = cluster.record;
    const source = files.length > 0 ? `context "${context}" of ${files.join(", ")}` : "this pod's account";
    findings.push({ name, status: "ok", detail: `${source}, namespace "${namespace}"` });

    name = "server";
    const version = await cluster.ask("tell its version", new VersionApi(cluster.configuration).getCode());
    // Some providers write "30+".
    const minor = parseInt(version.minor);
    findings.push(release(`Kubernetes ${version.gitVersion} at ${server}`, minor));

    name = "permissions";
    findings.push(...(await Promise.all(shippedPermissions().map((each) => permission(cluster, each, minor)))));
  } catch (error) {
    if (!(error instanceof MachineError)) throw error;
    findings.push(missing(name, error.message));
  }
  return findings;
}

function release(detail: string, minor: number): Finding {
  if (minor >= CLOSES_INPUT) return { name: "server", status: "ok", detail };
  return {
    name: "server",
    status: "limited",
    detail: `${detail}, which cuts off "manetlab exec" when its input ends`,
    remedy: `use Kubernetes 1.${CLOSES_INPUT} or newer`,
  };
}

function shippedPermissions(): Permission[] {
  const objects = parseAllDocuments(readFileSync(SHIPPED_ROLE, "utf8")).map((document) => document.toJS() as V1Role);
  const { rules = [] } = objects.find(({ kind }) => kind === "Role")!;
  return rules.flatMap(({ apiGroups: [group = ""] = [], resources = [], verbs }) =>
    resources.flatMap((resource) => verbs.map((verb) => ({ group, resource, verb }))),
  );
}

async function permission(cluster: Cluster, wanted: Permission, minor: number): Promise<Finding> {
  const { group, verb } = wanted;
  const [resource, subresource] = wanted.resource.split("/");
  const body = { spec: { resourceAttributes: { namespace: cluster.namespace, group, resource, subresource, verb } } };
  const review = new AuthorizationV1Api(cluster.configuration).createSelfSubjectAccessReview({ body });
  const { status } = await cluster.ask("tell the account's permissions", review);
  const name = `${verb} ${wanted.resource}`;
  if (status?.allowed) return { name, status: "ok", detail: "allowed" };
  const detail = `not allowed in "${cluster.namespace}"`;
  return name === "create pods/exec" && minor < EXEC_NEEDS_CREATE
    ? { name, status: "limited", detail: `${detail}; Kubernetes 1.${EXEC_NEEDS_CREATE} needs it`, remedy: RBAC_REMEDY }
    : { name, status: "missing", detail, remedy: RBAC_REMEDY };
}
