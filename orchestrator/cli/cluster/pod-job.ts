// One Job of pods for runs. It takes in each pod that starts, and is spent when it has none left.
import { setTimeout } from "node:timers/promises";
import { messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { LabDirectory } from "../../machine/lab-directory.js";
import { plural, printable } from "../../model/wording.js";
import { agentImage } from "../../runtimes/kubernetes/agent-image.js";
import { AgentJob, type AgentPod } from "../../runtimes/kubernetes/agent-job.js";
import { AgentLink } from "../../runtimes/kubernetes/agent-link.js";
import { Cluster } from "../../runtimes/kubernetes/cluster.js";
import type { Listener } from "../runner.js";
import type { RunsAgent, RunsController } from "./runs-agent.js";

/** Between looks for pods that are missing. A pod waits much longer for its agent. */
const PAUSE: Millis = 3000;

const MEBIBYTES = { lab: 256, simulatedNode: 2, realNode: 16 };

export interface PodNeeds {
  size: number;
  /** No run needs a real kernel, and so no pod a privilege. */
  simulated: boolean;
  /** Of the largest lab. */
  nodes: number;
  image: string | undefined;
}

export class RunPod {
  /** Of the run under way. */
  listener: Listener | undefined;
  /** Why it can do no more. */
  loss: unknown;
  readonly link: AgentLink<RunsAgent>;

  constructor(
    private readonly job: AgentJob,
    pod: AgentPod,
    private readonly onLoss: () => void,
  ) {
    const own: RunsController = { tell: (text) => this.listener?.(text) };
    this.link = new AgentLink(job, pod, own, (loss) => this.drop(loss));
  }

  /** Nothing, unless the cluster has ended it or is about to. */
  fate(): Promise<string | undefined> {
    return this.job.fateOf(this.link.pod).catch(() => undefined);
  }

  drop(loss: unknown): void {
    if (this.loss !== undefined) return;
    this.loss = loss;
    this.link.close();
    this.onLoss();
  }
}

/** Why a Job has no pod left. */
export interface Spent {
  error: unknown;
  /** Its last pod was lost, so another Job may fare better. Otherwise the cluster would not give one. */
  lost: boolean;
}

export class PodJob {
  private readonly job = new AgentJob(new Cluster());
  private directory: LabDirectory | undefined;
  private readonly pods = new Set<RunPod>();
  private readonly ending = new AbortController();
  private readonly created: Promise<void>;
  private toldOfLack = false;

  constructor(
    private readonly needs: PodNeeds,
    private readonly events: { onPod(pod: RunPod): void; onSpent(spent: Spent): void },
  ) {
    this.created = this.create();
    this.created.then(() => this.gather()).catch((error: unknown) => this.spend({ error, lost: false }));
  }

  /** If this fails, the record stays for `clean`. */
  async remove(): Promise<void> {
    this.ending.abort();
    for (const { link } of this.pods) link.close();
    await this.created.catch(() => undefined);
    await this.job.remove();
    this.directory?.remove();
  }

  private async create(): Promise<void> {
    const { job } = this;
    const { size, simulated, nodes, image } = this.needs;
    const mebibytes = MEBIBYTES.lab + nodes * (simulated ? MEBIBYTES.simulatedNode : MEBIBYTES.realNode);
    this.directory = new LabDirectory({ name: job.name, runtime: "kubernetes", nodes, ...job.record });
    await job.create({
      ...{ image: agentImage(image), pods: size, apart: false, privileged: !simulated },
      ...{ cores: 1, memoryBytes: mebibytes * 2 ** 20 },
    });
  }

  /** Pods are held even with nothing to do, since a Job replaces none once one has ended in order. */
  private async gather(): Promise<void> {
    const { signal } = this.ending;
    for (;;) {
      try {
        while (this.pods.size < this.needs.size)
          for (const pod of await this.job.nextPods(signal, "any")) void this.admit(pod);
      } catch (error) {
        if (signal.aborted || this.pods.size === 0) throw error;
        this.tellOfLack(error);
      }
      await setTimeout(PAUSE, undefined, { signal });
    }
  }

  private async admit(started: AgentPod): Promise<void> {
    if (this.ending.signal.aborted) return;
    let lost = true;
    const pod: RunPod = new RunPod(this.job, started, () => {
      this.pods.delete(pod);
      if (this.pods.size === 0) this.spend({ error: pod.loss, lost });
    });
    this.pods.add(pod);
    try {
      await pod.link.open("runs");
      if (!this.ending.signal.aborted) this.events.onPod(pod);
    } catch (error) {
      lost = (await pod.fate()) !== undefined;
      pod.drop(error);
    }
  }

  private spend(spent: Spent): void {
    if (this.ending.signal.aborted) return;
    this.ending.abort();
    this.events.onSpent(spent);
  }

  private tellOfLack(error: unknown): void {
    const count = `${this.pods.size} of ${plural(this.needs.size, "pod")}`;
    if (!this.toldOfLack) process.stderr.write(printable(`going on with ${count}: ${messageOf(error)}\n`));
    this.toldOfLack = true;
  }
}
