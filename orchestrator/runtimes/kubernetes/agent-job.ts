// A Job of agents, from its creation until its pods have gone. Whatever keeps a pod from running is told with a remedy.
import { randomBytes } from "node:crypto";
import { isIPv4 } from "node:net";
import { setTimeout } from "node:timers/promises";
import { ApiException, type V1Pod } from "@kubernetes/client-node";
import { MachineError } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LabRecord } from "../../machine/lab-directory.js";
import { IMAGE_REMEDY } from "./agent-image.js";
import { type Cluster, remedyFor } from "./cluster.js";
import { execInPod, type Execution, type Streams } from "./exec.js";
import { JOB_LABEL, jobManifest, type JobPlan } from "./job-manifest.js";
import { podSettings } from "./pod-settings.js";

const POLL_PAUSE: Millis = 150;

/** Long enough to pull a large image. */
const START_TIMEOUT: Millis = 600_000;

/** Another lab's pods may be ending. */
const SCHEDULING_TIMEOUT: Millis = 10_000;

/** An autoscaler has said that it is adding a machine. */
const SCALING_EVENT = /^(TriggeredScaleUp|Nominated)$/;

/** A machine that has just joined has no network for a while. */
const SANDBOX_TIMEOUT: Millis = 60_000;

const RETRY = { for: 10_000, pause: 1000 } as const;

const REMOVAL_TIMEOUT: Millis = 60_000;

const IMAGE_FAULT = /^(ErrImage|ImagePullBackOff|InvalidImageName)/;
const CONTAINER_FAULT = /^(CreateContainer|RunContainer)/;

export interface AgentPod {
  name: string;
  /** The cluster's name for the machine. */
  machine: string;
  address: string;
}

export class AgentJob {
  private readonly taken = new Set<string>();
  readonly name: string;
  private mayExist: boolean;

  /** With a name, it is one that another process has made. */
  constructor(
    readonly cluster: Cluster,
    name?: string,
  ) {
    this.name = name ?? `manetlab-${randomBytes(6).toString("hex")}`;
    this.mayExist = name !== undefined;
  }

  /** For the lab's record, which must be written before there is anything for `clean` to remove. */
  get record(): Pick<LabRecord, "cluster" | "job"> {
    return { cluster: this.cluster.record, job: this.name };
  }

  async create(plan: JobPlan): Promise<void> {
    const { cluster } = this;
    const body = jobManifest(this.name, plan, podSettings());
    // So that a cluster which cannot be reached is found while there is surely nothing to remove.
    await this.pods();
    // A request whose answer never comes may make it all the same.
    this.mayExist = true;
    const request = { namespace: cluster.namespace, body };
    const creation = cluster.batch.createNamespacedJob(request).catch((error: unknown) => {
      this.mayExist = !isRefusal(error);
      throw error;
    });
    await cluster.ask("create a Job", creation);
  }

  /**
   * Waits for running pods that have not been given out before, and gives at least one. Call it once at a time.
   * If "any" will do, a pod that cannot start is no error while another still may.
   */
  async nextPods(signal: AbortSignal, needed: "all" | "any" = "all"): Promise<AgentPod[]> {
    for (const began = performance.now(); ; await setTimeout(pauseAfter(performance.now() - began))) {
      signal.throwIfAborted();
      const pods = await this.untakenPods();
      const running = pods.filter(isRunning).map(({ metadata, spec, status }) => {
        // Linux fragments a tunnel's packets only in IPv4.
        const address = status!.podIPs?.find(({ ip }) => isIPv4(ip))?.ip ?? status!.podIP!;
        return { name: metadata!.name!, machine: spec!.nodeName!, address };
      });
      for (const { name } of running) this.taken.add(name);
      if (running.length > 0) return running;
      const problem = await this.whyNoneRuns(pods, performance.now() - began, needed);
      if (problem !== undefined) throw new MachineError(problem);
    }
  }

  exec({ name }: AgentPod, words: readonly string[], streams: Streams): Promise<Execution> {
    return execInPod(this.cluster, name, words, streams);
  }

  /** What the cluster says of a pod whose agent has gone, if anything. */
  async fateOf({ name }: AgentPod): Promise<string | undefined> {
    const pod = (await this.pods()).find(({ metadata }) => metadata!.name === name);
    return pod ? endOf(pod) : "its pod was deleted";
  }

  /** Returns when its pods have gone, and gives whether there was anything. */
  async remove(): Promise<boolean> {
    const { cluster, name } = this;
    if (!this.mayExist) return false;
    const request = { name, namespace: cluster.namespace, propagationPolicy: "Background" };
    const deletion = this.patiently(() => cluster.batch.deleteNamespacedJob(request)).then(
      Boolean,
      (error: unknown) => {
        if (error instanceof ApiException && error.code === 404) return false;
        throw error;
      },
    );
    const existed = await cluster.ask("delete a Job", deletion);
    for (const deadline = performance.now() + REMOVAL_TIMEOUT; ; await setTimeout(POLL_PAUSE)) {
      const [left] = await this.pods();
      if (!left) return existed;
      if (performance.now() > deadline)
        throw new MachineError(
          `the pod ${left.metadata!.name} on ${left.spec!.nodeName} does not go; run "manetlab clean" when that machine is back`,
        );
    }
  }

  /** An API server turns requests away when it is busy. One that has never answered is not waited for. */
  private async patiently<T>(request: () => Promise<T>): Promise<T> {
    for (const deadline = performance.now() + RETRY.for; ; await setTimeout(RETRY.pause)) {
      try {
        return await request();
      } catch (error) {
        if (isRefusal(error) || !this.mayExist || performance.now() > deadline) throw error;
      }
    }
  }

  private async pods(): Promise<V1Pod[]> {
    const { cluster } = this;
    const request = { namespace: cluster.namespace, labelSelector: `${JOB_LABEL}=${this.name}` };
    return (
      await cluster.ask(
        "list pods",
        this.patiently(() => cluster.core.listNamespacedPod(request)),
      )
    ).items;
  }

  private async untakenPods(): Promise<V1Pod[]> {
    return (await this.pods()).filter(({ metadata }) => !this.taken.has(metadata!.name!));
  }

  /** Nothing, while there is hope. */
  private async whyNoneRuns(
    pods: readonly V1Pod[],
    waited: Millis,
    needed: "all" | "any",
  ): Promise<string | undefined> {
    const { namespace } = this.cluster;
    if (pods.length === 0) {
      const refusal = (await this.eventsOf(this.name)).findLast(({ reason }) => reason === "FailedCreate")?.message;
      // Those that fit may have been made since they were listed.
      if (refusal !== undefined && (await this.untakenPods()).length === 0)
        return `the cluster refused an agent's pod: ${refusal}; ${remedyFor(refusal, namespace) ?? "ask its administrator"}`;
    }
    const problems: string[] = [];
    for (const pod of pods) {
      const problem = faultOf(pod) ?? (await this.whyUnplaced(pod, waited)) ?? (await this.whyNoNetwork(pod, waited));
      if (problem !== undefined) problems.push(problem);
    }
    if (problems.length > 0 && (needed === "all" || problems.length === pods.length)) return problems[0];
    if (waited < START_TIMEOUT) return undefined;
    return `the agents did not start in time; "kubectl -n ${namespace} get events" tells why`;
  }

  private async whyUnplaced({ metadata, status }: V1Pod, waited: Millis): Promise<string | undefined> {
    const unplaced = status?.conditions?.find(({ reason }) => reason === "Unschedulable");
    if (!unplaced || waited < SCHEDULING_TIMEOUT) return undefined;
    if ((await this.eventsOf(metadata!.name!)).some(({ reason = "" }) => SCALING_EVENT.test(reason))) return undefined;
    const [said] = unplaced.message!.split(/\.? (?:no new claims|preemption:)/);
    return `no machine has room for an agent: ${said}; ask for fewer, or add a machine to the cluster`;
  }

  private async whyNoNetwork({ metadata, spec }: V1Pod, waited: Millis): Promise<string | undefined> {
    const last = waited < SANDBOX_TIMEOUT ? undefined : (await this.eventsOf(metadata!.name!)).at(-1);
    if (last?.reason !== "FailedCreatePodSandBox") return undefined;
    return `${spec!.nodeName} cannot make a pod: ${last.message}; mend its container runtime or its network plug-in`;
  }

  private async eventsOf(name: string): Promise<{ reason?: string; message?: string }[]> {
    const { cluster } = this;
    const request = { namespace: cluster.namespace, fieldSelector: `involvedObject.name=${name}` };
    return (
      await cluster.ask(
        "list events",
        this.patiently(() => cluster.core.listNamespacedEvent(request)),
      )
    ).items;
  }
}

/** Asking again would not help. 429 is "too many requests". */
function isRefusal(error: unknown): boolean {
  return error instanceof ApiException && error.code < 500 && error.code !== 429;
}

/** A start that takes long is not watched so closely. */
function pauseAfter(waited: Millis): Millis {
  return Math.max(POLL_PAUSE, Math.min(waited / 20, 2000));
}

function isRunning({ metadata, status }: V1Pod): boolean {
  const started = status?.containerStatuses?.every(({ state }) => state?.running) ?? false;
  return started && status?.podIP !== undefined && !metadata!.deletionTimestamp;
}

function faultOf(pod: V1Pod): string | undefined {
  const { spec, status } = pod;
  const [declared, where] = [[...(spec!.initContainers ?? []), ...spec!.containers], spec!.nodeName];
  for (const { name, state } of [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])]) {
    const { reason = "", message = reason } = state?.waiting ?? state?.terminated ?? {};
    const { image } = declared.find((container) => container.name === name)!;
    const isOurs = image === spec!.containers[0]!.image;
    if (IMAGE_FAULT.test(reason))
      return `${where} cannot get the image "${image}" (${message.split(": ").slice(-2).join(": ")}); ${isOurs ? IMAGE_REMEDY : "push it to a registry that the cluster can reach"}`;
    if (CONTAINER_FAULT.test(reason) || (state?.terminated?.exitCode && !pod.metadata!.deletionTimestamp))
      return `${where} cannot run the image "${image}": ${message}${isOurs ? `; ${IMAGE_REMEDY}` : ""}`;
  }
  return status?.phase === "Failed" && status.reason ? `${where} turned an agent away: ${status.message}` : undefined;
}

function endOf({ metadata, status }: V1Pod): string | undefined {
  const disruption = status?.conditions?.find(({ type, status: is }) => type === "DisruptionTarget" && is === "True");
  if (disruption || status?.reason === "Evicted")
    return `its pod was evicted (${disruption?.message ?? status?.message})`;
  if (metadata!.deletionTimestamp) return "its pod was deleted";
  const starved = status?.containerStatuses?.some(({ state }) => state?.terminated?.reason === "OOMKilled");
  return starved ? "it ran out of memory" : undefined;
}
