// What goes on beside the steps: late launches, the timeline, movement, invariants, and the lab's watch on itself.
import type { Millis } from "../../daemon/wire/time-value.js";
import { formatSeconds } from "../oracle/story.js";
import { watchNeighborTables } from "../machine/neighbor-tables.js";
import { sampleTraffic } from "../report/history/traffic.js";
import { type Mobility, radioLinks } from "../scenario/mobility.js";
import { InvariantGuard } from "./invariant-guard.js";
import { perform } from "./perform.js";
import { skippedResult, type StepResult, toSeconds } from "./result.js";
import { RunFailure, type Stage } from "./stage.js";
import { HEARTBEAT } from "./stalls.js";

export class Background {
  private readonly timelineResults: StepResult[];
  private readonly guard: InvariantGuard;

  constructor(
    private readonly stage: Stage,
    private readonly onTimed: (result: StepResult) => void,
  ) {
    this.timelineResults = stage.plan.timeline.map(({ at, step }) => skippedResult(step.title, toSeconds(at)));
    this.guard = new InvariantGuard(stage);
  }

  start(): void {
    const { stage } = this;
    const { plan } = stage;
    for (const [name, at] of plan.launches) if (at > 0) stage.beside(this.launch(name, at));
    const played = plan.timeline.map((_, index) => this.play(index));
    stage.timelineDone = Promise.all(played).then(() => undefined);
    stage.timelineDone.catch(() => undefined);
    for (const entry of played) stage.beside(entry);
    if (plan.mobility) stage.beside(this.move(plan.mobility));
    if (plan.invariants.length > 0) stage.beside(this.guard.watch());
    if (stage.testbed.runtime !== "sim") stage.beside(this.watchMachine());
    if (plan.routers.size > 0) stage.beside(sampleTraffic(stage));
  }

  timeline(): StepResult[] {
    return [...this.timelineResults];
  }

  invariants(): StepResult[] {
    return this.guard.results();
  }

  private async until(time: Millis): Promise<void> {
    await this.stage.sleep(time - this.stage.elapsed());
  }

  private async launch(name: string, at: Millis): Promise<void> {
    const { routers, plan } = this.stage;
    await this.until(at);
    if (routers.stateOf(name) === "due") await routers.start(plan.nodes.get(name)!);
  }

  private async play(index: number): Promise<void> {
    const { timeline } = this.stage.plan;
    const { at, step } = timeline[index]!;
    // Launching many containers takes a while, which is no stall. It matters only if it leaves two entries no gap.
    const launched = this.stage.elapsed();
    await this.until(at);
    const late = this.stage.elapsed() - at;
    const gap = timeline.reduce((least, other) => (other.at > at ? Math.min(least, other.at - at) : least), Infinity);
    const what = `"${step.title}" at ${formatSeconds(at)}`;
    this.stage.stalls.notePlayed(what, late > gap ? late : late - Math.max(0, launched - at), gap);
    const result = await perform(this.stage, step);
    if (this.stage.signal.aborted) return;
    this.timelineResults[index] = result;
    this.onTimed(result);
    if (!result.passed) throw new RunFailure(`"${step.title}" at ${formatSeconds(at)} failed: ${result.message}`);
  }

  /** Positions are taken at whole intervals, however late the tick, so that a seed always gives the same links. */
  private async move(mobility: Mobility): Promise<void> {
    const { interval, restsAt } = mobility;
    for (let time = 0; time < restsAt;) {
      time = Math.max(time + interval, Math.floor(this.stage.elapsed() / interval) * interval);
      await this.until(time);
      this.stage.stalls.notePlayed("the nodes' movement", this.stage.elapsed() - time);
      await this.stage.changeLinks((links) => links.setInRange(radioLinks(mobility, time)));
    }
  }

  private async watchMachine(): Promise<void> {
    const { stage } = this;
    const overflows = watchNeighborTables();
    stage.stalls.begin(stage.now());
    for (;;) {
      const due = stage.now() + HEARTBEAT;
      await stage.sleep(HEARTBEAT);
      stage.stalls.worstLag = Math.max(stage.stalls.worstLag, stage.now() - due);
      stage.sync();
      for (const warning of overflows()) stage.warnings.add(warning);
    }
  }
}
