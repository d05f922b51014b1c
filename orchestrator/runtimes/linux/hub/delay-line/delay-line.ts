// The lab's end of the delay line.
import type { Namespace } from "../../../../machine/namespace.js";
import { spawnLabProgram } from "../../../../machine/spawn.js";
import type { Link } from "../../../../model/topology.js";
import { labProgram } from "../../../../package.js";
import type { TestbedEvents } from "../../../common/testbed.js";
import type { LineRequest, LineReport } from "./messages.js";

const PROGRAM = labProgram("delay-line");

export class DelayLine {
  private readonly child;
  private readonly ended: Promise<never>;
  private readonly unanswered: (() => void)[] = [];
  private closing = false;

  constructor(
    hub: Namespace,
    private readonly seed: number,
    events: TestbedEvents,
  ) {
    this.child = spawnLabProgram(hub, PROGRAM);
    let dropped = 0;
    let lateness = 0;
    this.child.on("message", (report: LineReport) => {
      if (report === "done") return this.unanswered.shift()?.();
      dropped += report.dropped;
      lateness = Math.max(lateness, report.worstLateness);
      events.overloaded(
        "delay line",
        `the delay line fell up to ${Math.round(lateness)} ms behind, and lost ${dropped} frames`,
      );
    });
    this.ended = this.child.then(({ shortMessage, stderr }) => {
      const message = `the delay line ended: ${stderr || shortMessage}`;
      if (!this.closing) events.failed(message);
      throw new Error(message);
    });
    this.ended.catch(() => undefined);
  }

  /** Resolves when the line knows these links, and frames can be sent its way. */
  async carry(links: readonly Link[]): Promise<void> {
    const request: LineRequest = {
      seed: this.seed,
      links: links.map(({ from, to, settings }) => ({ from: from.port, to: to.port, senderMac: from.mac, settings })),
    };
    const answered = new Promise<void>((resolve) => this.unanswered.push(resolve));
    this.child.send(request, () => undefined);
    await Promise.race([answered, this.ended]);
  }

  async close(): Promise<void> {
    this.closing = true;
    this.child.kill("SIGKILL");
    await this.child;
  }
}
