// What goes on beside the steps: late launches, the timeline, movement, invariants, and the lab's watch on itself.
import type { Millis } from "../../daemon/wire/time-value.js";
import { watchNeighborTables } from "../machine/neighbor-tables.js";
import { skippedResult, type StepResult, toSeconds } from "../model/result.js";
import { formatSeconds } from "../oracle/story.js";
import { type Mobility, radioLinks } from "../scenario/mobility.js";
import { InvariantGuard } from "./invariant-guard.js";
import { perform } from "./perform.js";
import { type LabState, RunFailure } from "./state/lab-state.js";
import { HEARTBEAT } from "./state/stalls.js";
import type { TimedStep } from "./steps/step.js";
import { sampleTraffic } from "./traffic-sampler.js";

export class Background {
  private readonly timelineResults: StepResult[];
  private readonly guard: InvariantGuard;

  constructor(
    private readonly labState: LabState,
    private readonly entries: readonly TimedStep[],
    private readonly onTimed: (result: StepResult) => void,
  ) {
    this.timelineResults = entries.map(({ at, step }) => skippedResult(step.title, toSeconds(at)));
    this.guard = new InvariantGuard(labState);
  }

  start(): void {
    const { labState } = this;
    const { plan } = labState;
    for (const [name, at] of plan.launches) if (at > 0) labState.beside(this.launch(name, at));
    const played = this.entries.map((_, index) => this.play(index));
    labState.timelineDone = Promise.all(played).then(() => undefined);
    labState.timelineDone.catch(() => undefined);
    for (const entry of played) labState.beside(entry);
    if (plan.mobility) labState.beside(this.move(plan.mobility));
    if (plan.invariants.length > 0) labState.beside(this.guard.watch());
    if (labState.testbed.runtime !== "sim") labState.beside(this.watchMachine());
    if (plan.routers.size > 0) labState.beside(sampleTraffic(labState));
  }

  timeline(): StepResult[] {
    return [...this.timelineResults];
  }

  invariants(): StepResult[] {
    return this.guard.results();
  }

  private async until(time: Millis): Promise<void> {
    await this.labState.sleep(time - this.labState.elapsed());
  }

  private async launch(name: string, at: Millis): Promise<void> {
    const { routers, plan } = this.labState;
    await this.until(at);
    if (routers.stateOf(name) === "due") await routers.start(plan.nodes.get(name)!);
  }

  private async play(index: number): Promise<void> {
    const { at, step } = this.entries[index]!;
    // Launching many containers takes a while, which is no stall. It matters only if it leaves two entries no gap.
    const launched = this.labState.elapsed();
    await this.until(at);
    const late = this.labState.elapsed() - at;
    const gap = this.entries.reduce(
      (least, other) => (other.at > at ? Math.min(least, other.at - at) : least),
      Infinity,
    );
    const what = `"${step.title}" at ${formatSeconds(at)}`;
    this.labState.stalls.notePlayed(what, late > gap ? late : late - Math.max(0, launched - at), gap);
    const result = await perform(this.labState, step);
    if (this.labState.signal.aborted) return;
    this.timelineResults[index] = result;
    this.onTimed(result);
    if (!result.passed) throw new RunFailure(`"${step.title}" at ${formatSeconds(at)} failed: ${result.message}`);
  }

  /** Positions are taken at whole intervals, however late the tick, so that a seed always gives the same links. */
  private async move(mobility: Mobility): Promise<void> {
    const { interval, restsAt } = mobility;
    for (let time = 0; time < restsAt;) {
      time = Math.max(time + interval, Math.floor(this.labState.elapsed() / interval) * interval);
      await this.until(time);
      this.labState.stalls.notePlayed("the nodes' movement", this.labState.elapsed() - time);
      await this.labState.changeLinks((links) => links.setInRange(radioLinks(mobility, time)));
    }
  }

  private async watchMachine(): Promise<void> {
    const { labState } = this;
    const overflows = watchNeighborTables();
    labState.stalls.begin(labState.now());
    for (;;) {
      const due = labState.now() + HEARTBEAT;
      await labState.sleep(HEARTBEAT);
      labState.stalls.worstLag = Math.max(labState.stalls.worstLag, labState.now() - due);
      labState.sync();
      for (const warning of overflows()) labState.warnings.add(warning);
    }
  }
}
