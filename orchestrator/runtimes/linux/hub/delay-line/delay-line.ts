// The lab's end of the delay line.
import type { Namespace } from "../../../../machine/namespace.js";
import { spawnLabProgram } from "../../../../machine/spawn.js";
import type { Link } from "../../../../model/topology.js";
import { labProgram } from "../../../../package.js";
import type { TestbedEvents } from "../../../common/testbed.js";
import type { LineAnswer, LineRequest, LineReport } from "./messages.js";

const PROGRAM = labProgram("delay-line");

export class DelayLine {
  private readonly child;
  private failure: Error | undefined;
  private readonly unanswered: { resolve: (answer: LineAnswer) => void; reject: (error: Error) => void }[] = [];
  private closing = false;

  constructor(
    hub: Namespace,
    private readonly seed: number,
    events: TestbedEvents,
  ) {
    this.child = spawnLabProgram(hub, PROGRAM);
    let dropped = 0;
    let lateness = 0;
    let hasFailed = false;
    this.child.on("message", (report: LineReport) => {
      if ("answer" in report) return this.unanswered.shift()?.resolve(report.answer);
      if (report.spoilt !== undefined && !hasFailed) {
        hasFailed = true;
        events.failed(
          `the Wi-Fi model could not keep up: ${Math.round(100 * report.spoilt)}% of frames were late or lost in the lab itself; offer less traffic, or use --runtime sim`,
        );
      }
      dropped += report.dropped;
      lateness = Math.max(lateness, report.worstLateness);
      events.overloaded(
        "delay line",
        `the delay line fell up to ${Math.round(lateness)} ms behind, and lost ${dropped} frames`,
      );
    });
    void this.child.then(({ shortMessage, stderr }) => {
      const message = `the delay line ended: ${stderr || shortMessage}`;
      if (!this.closing) events.failed(message);
      this.failure = new Error(message);
      for (const { reject } of this.unanswered.splice(0)) reject(this.failure);
    });
  }

  /** Resolves when the line knows these links, and frames can be sent its way. */
  async carry(links: readonly Link[]): Promise<void> {
    await this.ask({
      links: links.map(({ from, to, settings }) => ({ from: from.port, to: to.port, senderMac: from.mac, settings })),
    });
  }

  ask(request: LineRequest): Promise<LineAnswer> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.unanswered.push({ resolve, reject });
      this.child.send({ seed: this.seed, ...request }, () => undefined);
    });
  }

  async close(): Promise<void> {
    this.closing = true;
    this.child.kill("SIGKILL");
    await this.child;
  }
}
