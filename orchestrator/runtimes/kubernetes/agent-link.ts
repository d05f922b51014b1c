// The controller's end of one agent. The agent is started by `exec`, since what a container's own process prints
// is kept in the machine's logs, and it ends when this stream does.
import { PassThrough } from "node:stream";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { exitCodeFor } from "../../machine/interruption.js";
import { lastLines } from "../../machine/spawn.js";
import { buildId, IMAGE_REMEDY } from "./agent-image.js";
import type { AgentJob, AgentPod } from "./agent-job.js";
import { Channel, type Remote } from "./channel.js";
import type { Greeter } from "./keeper.js";

/** An agent that builds hundreds of nodes on a busy machine says nothing for some of this. */
const SILENT_SECONDS = 60;

const ERROR_OUTPUT_KEPT = 4096;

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
    const { ended, hangUp } = await this.job.exec(this.pod, [role], { ...this.streams, tty: false });
    this.hangUp = hangUp;
    if (this.over) return hangUp();
    void ended.then((outcome) => this.lose(howItEnded(outcome)));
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

function howItEnded(outcome: number | string): string {
  if (typeof outcome === "string") return outcome;
  return outcome === exitCodeFor("SIGKILL") ? "it was killed" : `it exited with ${outcome}`;
}
