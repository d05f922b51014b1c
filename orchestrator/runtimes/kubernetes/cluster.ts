// A namespace of a cluster, reached as kubectl would reach it.
import { existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import {
  ApiException,
  BatchV1Api,
  type Configuration,
  CoreV1Api,
  createConfiguration,
  KubeConfig,
  ServerConfiguration,
} from "@kubernetes/client-node";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { ClusterRecord } from "../../machine/lab-directory.js";

export const REQUEST_TIMEOUT: Millis = 20_000;

export const RBAC_REMEDY = "give the account the Role in docker/kubernetes/rbac.yaml";

const STATUS = { unauthorized: 401, forbidden: 403, notFound: 404 } as const;

export class Cluster {
  readonly core: CoreV1Api;
  readonly batch: BatchV1Api;
  /** Enough to come back to it from another process. It holds no credential. */
  readonly record: ClusterRecord;
  readonly config = new KubeConfig();
  /** For a client of any other API. */
  readonly configuration: Configuration;

  /** By default, the present context of KUBECONFIG or ~/.kube/config, or else the account of the pod that this runs in. */
  constructor(recorded?: ClusterRecord) {
    const { config } = this;
    const files = recorded?.files ?? kubeconfigFiles();
    try {
      load(
        config,
        files.filter((file) => statSync(file).size > 0),
      );
    } catch (error) {
      // The rest would quote the file, and so perhaps a key.
      throw new MachineError(`cannot read the kubeconfig ${files.join(delimiter)}: ${messageOf(error).split("\n")[0]}`);
    }
    if (recorded) config.setCurrentContext(recorded.context);
    const context = config.getCurrentContext();
    const server = config.getCurrentCluster()?.server;
    if (server === undefined)
      throw new MachineError(
        recorded
          ? `the kubeconfig no longer has the context "${context}"`
          : 'no cluster is chosen; set KUBECONFIG, or run "kubectl config use-context NAME"',
      );
    if (recorded && recorded.server !== server)
      throw new MachineError(`the context "${context}" no longer leads to ${recorded.server}`);
    const namespace = recorded?.namespace ?? config.getContextObject(context)?.namespace ?? "default";
    this.record = { files, context, server, namespace };
    this.configuration = withTimeout(config, server);
    this.core = new CoreV1Api(this.configuration);
    this.batch = new BatchV1Api(this.configuration);
  }

  get namespace(): string {
    return this.record.namespace;
  }

  /** `what` is as in "list pods". Any failure becomes a MachineError with its remedy. */
  async ask<T>(what: string, request: Promise<T>): Promise<T> {
    try {
      return await request;
    } catch (error) {
      const { server, namespace } = this.record;
      if (!(error instanceof ApiException))
        throw new MachineError(`the cluster at ${server} does not answer (${messageOf(error)}); check the kubeconfig`);
      const said = statusMessage(error);
      const remedy =
        error.code === STATUS.unauthorized
          ? "renew the credentials in the kubeconfig"
          : error.code === STATUS.notFound
            ? `create the namespace "${namespace}", or choose another in the kubeconfig's context`
            : (remedyFor(said, namespace) ?? (error.code === STATUS.forbidden ? RBAC_REMEDY : "try again"));
      throw new MachineError(`the cluster refused to ${what}: ${said}; ${remedy}`);
    }
  }
}

/** For what admission says, whether to the request or in an event. */
export function remedyFor(said: string, namespace: string): string | undefined {
  if (/must specify limits|(minimum|maximum) \w+ usage per|less than or equal to \w+ limit/.test(said))
    return `give the pods "resources" that suit the namespace, in the file that MANETLAB_POD_SPEC names`;
  if (/quota/i.test(said)) return `raise the ResourceQuota of "${namespace}", end other labs, or ask for fewer pods`;
  if (/PodSecurity|privileged/i.test(said))
    return `allow privileged pods with: kubectl label --overwrite namespace ${namespace} pod-security.kubernetes.io/enforce=privileged`;
  return undefined;
}

function statusMessage({ body, code }: ApiException<unknown>): string {
  try {
    return (JSON.parse(String(body)) as { message: string }).message;
  } catch {
    return `HTTP status ${code}`;
  }
}

function kubeconfigFiles(): string[] {
  const named = (process.env.KUBECONFIG ?? "").split(delimiter).filter(Boolean);
  const usual = join(homedir(), ".kube/config");
  if (named.length === 0) return existsSync(usual) ? [usual] : [];
  // kubectl passes over those that are missing, but with none at all the user needs to hear of it.
  const present = named.filter((file) => existsSync(file));
  return (present.length > 0 ? present : named).map((file) => resolve(file));
}

/** Not `loadFromDefault`, which without a kubeconfig would talk to whatever listens on localhost:8080. */
function load(config: KubeConfig, [first, ...others]: readonly string[]): void {
  if (first === undefined) return void (process.env.KUBERNETES_SERVICE_HOST && config.loadFromCluster());
  config.loadFromFile(first);
  for (const file of others) {
    const next = new KubeConfig();
    next.loadFromFile(file);
    config.mergeConfig(next, Boolean(config.getCurrentContext()));
  }
}

function withTimeout(config: KubeConfig, server: string): Configuration {
  return createConfiguration({
    baseServer: new ServerConfiguration(server, {}),
    authMethods: { default: config },
    promiseMiddleware: [
      {
        pre: (request) => Promise.resolve((request.setSignal(AbortSignal.timeout(REQUEST_TIMEOUT)), request)),
        post: (response) => Promise.resolve(response),
      },
    ],
  });
}
