// The controller's end of one agent. The agent is started by `exec`, since what a container's own process prints
// is kept in the machine's logs, and it ends when this stream does.
import { PassThrough, type Readable, type Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { Exec, type V1Status } from "@kubernetes/client-node";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { lastLines } from "../../machine/spawn.js";
import { AGENT_COMMAND, buildId, IMAGE_REMEDY } from "./agent-image.js";
import type { AgentJob, AgentPod } from "./agent-job.js";
import { Channel, type Remote } from "./channel.js";
import { type Cluster, RBAC_REMEDY, REQUEST_TIMEOUT } from "./cluster.js";
import { AGENT_CONTAINER } from "./job-manifest.js";
import type { Greeter } from "./keeper.js";

/** An agent that builds hundreds of nodes on a busy machine says nothing for some of this. */
const SILENT_SECONDS = 60;

const ERROR_OUTPUT_KEPT = 4096;

export interface Streams {
  stdin: Readable | null;
  stdout: Writable;
  stderr: Writable | null;
  tty: boolean;
}

/** `ended` has no status if the stream broke. */
export async function execInPod(
  cluster: Cluster,
  pod: string,
  words: readonly string[],
  { stdin, stdout, stderr, tty }: Streams,
): Promise<{ ended: Promise<V1Status | undefined>; hangUp: () => void }> {
  let status: V1Status | undefined;
  const command = [...AGENT_COMMAND, ...words];
  const opening = new Exec(cluster.config).exec(
    ...([cluster.namespace, pod, AGENT_CONTAINER, command, stdout, stderr, stdin, tty] as const),
    (told) => (status = told),
  );
  const late = setTimeout(REQUEST_TIMEOUT, undefined, { ref: false }).then(() =>
    Promise.reject(new Error("no answer")),
  );
  const socket = await Promise.race([opening, late]).catch((error: { message?: string }) => {
    const remedy = error.message?.includes("403") ? RBAC_REMEDY : "check that the API server reaches its kubelets";
    throw new MachineError(`cannot reach the pod ${pod} (${error.message}); ${remedy}`);
  });
  const ended = new Promise<V1Status | undefined>((resolve) => socket.once("close", () => resolve(status)));
  return { ended, hangUp: () => socket.terminate() };
}

export class AgentLink<Theirs extends object> {
  /** Set, and given to every call, once the agent has gone unasked. */
  loss: MachineError | undefined;
  cores = 0;
  kernel = "";
  private readonly channel: Channel<Theirs>;
  private readonly streams = { stdin: new PassThrough(), stdout: new PassThrough(), stderr: new PassThrough() };
  private errorOutput = "";
  private hangUp: (() => void) | undefined;
  private over = false;

  /** `own` is what the agent may call. */
  constructor(
    private readonly job: AgentJob,
    readonly pod: AgentPod,
    own: object,
    private readonly onLoss: (loss: MachineError) => void,
  ) {
    const { stdin, stdout, stderr } = this.streams;
    const onSilence = (): void => void this.lose(`it has been silent for ${SILENT_SECONDS} s`);
    this.channel = new Channel<Theirs>(stdout, stdin, own, { seconds: SILENT_SECONDS, onSilence });
    stderr.setEncoding("utf8").on("data", (piece: string) => {
      this.errorOutput = (this.errorOutput + piece).slice(-ERROR_OUTPUT_KEPT);
    });
  }

  get remote(): Remote<Theirs> {
    return this.channel.remote;
  }

  /** `role` is one of those in cli/agent.ts. */
  async open(role: string): Promise<void> {
    const { ended, hangUp } = await execInPod(this.job.cluster, this.pod.name, [role], { ...this.streams, tty: false });
    this.hangUp = hangUp;
    if (this.over) return hangUp();
    void ended.then((status) => this.lose(status ? howItEnded(status) : "the connection to it broke"));
    const { build, cores, kernel } = await (this.remote as unknown as Remote<Greeter>).greet();
    [this.cores, this.kernel] = [cores, kernel];
    if (build !== buildId())
      throw new MachineError(`the agent's image has manetlab ${build}, and this is ${buildId()}; ${IMAGE_REMEDY}`);
  }

  /** The agent then ends, and its pod with it. */
  close(): void {
    this.over = true;
    this.channel.close(new Error("the lab is closed"));
    this.hangUp?.();
  }

  private async lose(how: string): Promise<void> {
    if (this.over) return;
    this.over = true;
    this.hangUp?.();
    const fate = await this.job.fateOf(this.pod).catch(messageOf);
    const output = this.errorOutput && `\n${lastLines(this.errorOutput)}`;
    const remedy = `run it again; if that recurs, "kubectl describe node ${this.pod.machine}" may tell why`;
    this.loss = new MachineError(`the agent on ${this.pod.machine} was lost: ${fate ?? how}; ${remedy}${output}`);
    this.onLoss(this.loss);
    this.channel.close(this.loss);
  }
}

export function exitCodeIn({ status, details }: V1Status): number | undefined {
  const code = details?.causes?.find(({ reason }) => reason === "ExitCode")?.message;
  return status === "Success" ? 0 : code === undefined ? undefined : Number(code);
}

function howItEnded(status: V1Status): string {
  const code = exitCodeIn(status);
  return code === undefined ? status.message! : code === 137 ? "it was killed" : `it exited with ${code}`;
}
