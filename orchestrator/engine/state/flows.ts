// The flows of a running lab, by name.
import { messageOf } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { FLOW_PORTS } from "../../medium/lab-packets.js";
import {
  deliveredNothing,
  type FlowEnds,
  type FlowFigures,
  type FlowShape,
  type RunningFlow,
} from "../../model/flow.js";
import { type FlowResult, toSeconds } from "../../model/result.js";
import type { LabContext } from "./lab-context.js";
import { expectsSilence, type Limits } from "./flow-limits.js";

interface NamedFlow {
  result: Omit<FlowResult, "measured">;
  endsByItself: boolean;
  running: Promise<RunningFlow>;
  over: boolean;
  silenceExpected: boolean;
}

export class Flows {
  private readonly all: NamedFlow[] = [];
  private readonly awaited = new Map<string, (() => void)[]>();
  private launched = 0;

  constructor(private readonly labState: LabContext) {}

  /** One with no name is in no result. */
  async launch(shape: FlowShape, ends: FlowEnds, duration: Millis | undefined, name?: string): Promise<RunningFlow> {
    const { labState } = this;
    const port = FLOW_PORTS.destination + (this.launched++ % FLOW_PORTS.count);
    const receivers = shape.type === "ping" ? [] : ends.receivers;
    const flow = await labState.testbed.startFlow({ ...shape, ...ends, receivers, port, duration });
    const end = labState.subjects.begin({
      name,
      source: ends.from,
      target: ends.group ? ends.address : labState.oracle().destinationOf(ends.address),
      receivers: ends.group && receivers,
      answered: shape.type !== "udp",
    });
    flow.figures.then(end, () => end());
    return flow;
  }

  async start(name: string, shape: FlowShape, ends: FlowEnds, duration: Millis | undefined): Promise<RunningFlow> {
    if (this.named(name)?.over === false) throw new Error(`the flow "${name}" is still running`);
    const flow: NamedFlow = {
      result: { name, type: shape.type, from: ends.from, to: ends.address, at: 0 },
      endsByItself: duration !== undefined,
      running: this.launch(shape, ends, duration, name),
      over: false,
      silenceExpected: false,
    };
    this.all.push(flow);
    for (const wake of this.awaited.get(name)?.splice(0) ?? []) wake();
    const { figures } = await flow.running.catch((error: unknown) => {
      this.all.splice(this.all.indexOf(flow), 1);
      throw error;
    });
    flow.result.at = toSeconds(this.labState.elapsed());
    figures.then(
      () => (flow.over = true),
      (error: unknown) => this.labState.events.failed(messageOf(error)),
    );
    return flow.running;
  }

  /** For a flow that the timeline will start. */
  async whenStarted(name: string): Promise<void> {
    if (this.named(name)) return;
    await this.labState.until(
      new Promise<void>((resolve) => this.awaited.set(name, [...(this.awaited.get(name) ?? []), resolve])),
    );
  }

  /** Waits for a flow that has a duration, and ends one that has none. `limits` are those that it is to be judged by. */
  async finish(name: string, limits: Limits): Promise<FlowFigures> {
    const flow = this.named(name);
    if (!flow) throw new Error(`the flow "${name}" has not started`);
    flow.silenceExpected ||= expectsSilence(limits);
    return this.finishFlow(flow);
  }

  /** Those without a duration go on for as long as any other does. */
  async finishAll(): Promise<void> {
    for (const endsByItself of [true, false]) {
      const flows = this.all.filter((flow) => flow.endsByItself === endsByItself);
      await Promise.all(flows.map((flow) => this.finishFlow(flow)));
    }
  }

  /** Cuts short whatever still runs. A flow whose process was lost has no figures, and has failed the run. */
  async results(): Promise<FlowResult[]> {
    const outcomes = await Promise.allSettled(
      this.all.map(async ({ result, running, silenceExpected }) => {
        const flow = await running;
        flow.end("cut");
        const measured = await flow.figures;
        if (deliveredNothing(measured) && !silenceExpected)
          this.labState.events.warn(`the flow "${result.name}" from ${result.from} to ${result.to} delivered nothing`);
        return { ...result, measured };
      }),
    );
    return outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? [outcome.value] : []));
  }

  private named(name: string): NamedFlow | undefined {
    return this.all.findLast(({ result }) => result.name === name);
  }

  private async finishFlow({ running, endsByItself }: NamedFlow): Promise<FlowFigures> {
    const flow = await running;
    if (!endsByItself) flow.end("drain");
    return this.labState.until(flow.figures);
  }
}
