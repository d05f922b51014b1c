// Flows across machines. The sender's machine has the meter, and is told what the others see, in its own time.
import { type FlowFigures, type FlowSpec, listenersOf, type RunningFlow } from "../../model/flow.js";
import { controlOf } from "../linux/traffic/kernel-flows.js";
import type { FlowNews, FlowOrder } from "../linux/traffic/messages.js";
import type { Machine } from "./machine.js";
import type { TunnelWatch } from "./tunnel-watch.js";

interface SplitFlow {
  near: number;
  far: number[];
  /** How many flushes each far part has done, and how many of them the near part has heard of. */
  flushes: Map<number, number>;
  passedOn: number;
}

export class ClusterFlows {
  private readonly running = new Map<number, SplitFlow>();
  private lastId = 0;

  constructor(
    private readonly machines: readonly Machine[],
    private readonly machineOf: (node: string) => number,
    private readonly clocks: Pick<TunnelWatch, "between">,
  ) {}

  async start(spec: FlowSpec): Promise<RunningFlow> {
    const { machines } = this;
    const [id, near] = [++this.lastId, this.machineOf(spec.from)];
    const far = [...new Set(listenersOf(spec).map(this.machineOf))].filter((machine) => machine !== near);
    const endings: Promise<FlowFigures>[] = [];
    const startPart = async (machine: number, part: "whole" | "near" | "far"): Promise<void> => {
      await machines[machine]!.agent.startFlow(id, spec, part);
      endings.push(machines[machine]!.agent.figuresOf(id));
      endings.at(-1)!.catch(() => undefined);
    };
    const forget = (): void => {
      this.running.delete(id);
      for (const machine of [near, ...far]) void machines[machine]!.agent.killFlow.asEvent(id);
    };
    this.running.set(id, { near, far, flushes: new Map(far.map((machine) => [machine, 0])), passedOn: 0 });
    try {
      const outcomes = await Promise.allSettled(far.map((machine) => startPart(machine, "far")));
      for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
      await startPart(near, far.length > 0 ? "near" : "whole");
    } catch (error) {
      forget();
      throw error;
    }
    // A far part ends only by failing.
    return controlOf({ tell: (order) => this.tell(near, id, order), figures: Promise.race(endings).finally(forget) });
  }

  hear(machine: number, id: number, news: FlowNews): void {
    const flow = this.running.get(id);
    if (!flow) return;
    const { near, far, flushes } = flow;
    if (news === "flush") return far.forEach((other) => this.tell(other, id, news));
    if (news === "flushed") {
      flushes.set(machine, flushes.get(machine)! + 1);
      for (; flow.passedOn < Math.min(...flushes.values()); flow.passedOn++) this.tell(near, id, news);
      return;
    }
    const shift = this.clocks.between(machine, near);
    for (const sighting of news.sightings) sighting.at += shift;
    this.tell(near, id, news);
  }

  private tell(machine: number, id: number, order: FlowOrder): void {
    void this.machines[machine]!.agent.tellFlow.asEvent(id, order);
  }
}
