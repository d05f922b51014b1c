// What goes on beside the steps: late launches, the timeline, movement, invariants, and the lab's watch on itself.
import type { Millis } from "../../daemon/wire/time-value.js";
import { watchNeighborTables } from "../machine/kernel-limits.js";
import type { StepFault } from "../model/faults.js";
import { skippedResult, type StepResult, toSeconds } from "../model/result.js";
import { sampleFaults, stepFault } from "../oracle/fault.js";
import { InvariantWatch } from "../oracle/invariant-watch.js";
import { formatSeconds, tellFault } from "../oracle/story.js";
import type { Mobility } from "../scenario/mobility.js";
import { perform } from "./perform.js";
import { type LabState, RunFailure } from "./state/lab-state.js";
import { HEARTBEAT, tellUnseen } from "./state/stalls.js";
import { afterPause } from "./state/waiting.js";
import type { TimedStep } from "./steps/step.js";

export class Background {
  private readonly timelineResults: StepResult[];
  private readonly monitor: InvariantMonitor;

  constructor(
    private readonly labState: LabState,
    private readonly entries: readonly TimedStep[],
    private readonly onTimed: (result: StepResult) => void,
  ) {
    this.timelineResults = entries.map(({ at, step }) => skippedResult(step.title, toSeconds(at)));
    this.monitor = new InvariantMonitor(labState);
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
    if (plan.invariants.length > 0) labState.beside(this.monitor.watch());
    if (labState.testbed.runtime !== "sim") labState.beside(this.watchMachine());
  }

  timeline(): StepResult[] {
    return [...this.timelineResults];
  }

  invariants(): StepResult[] {
    return this.monitor.results();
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
    const gap = this.entries.reduce((min, other) => (other.at > at ? Math.min(min, other.at - at) : min), Infinity);
    const what = `"${step.title}" at ${formatSeconds(at)}`;
    this.labState.stalls.notePlayed(what, late > gap ? late : late - Math.max(0, launched - at), gap);
    // What keeps an answer from coming has kept the step from arriving.
    const reached = this.labState.testbed.catchUp?.();
    const due = this.labState.now();
    reached?.then(() => this.labState.stalls.notePlayed(what, this.labState.now() - due)).catch(() => undefined);
    const result = await perform(this.labState, step);
    if (this.labState.signal.aborted) return;
    this.timelineResults[index] = result;
    this.onTimed(result);
    if (!result.passed) throw new RunFailure(`"${step.title}" at ${formatSeconds(at)} failed: ${result.message}`);
  }

  /** Positions are taken at whole intervals, however late the tick, so that a seed always gives the same links. */
  private async move({ interval, restsAt }: Mobility): Promise<void> {
    for (let time = 0; time < restsAt;) {
      time = Math.max(time + interval, Math.floor(this.labState.elapsed() / interval) * interval);
      await this.until(time);
      this.labState.stalls.notePlayed("the nodes' movement", this.labState.elapsed() - time);
      await this.labState.moveNodes(time);
    }
  }

  private async watchMachine(): Promise<void> {
    const { labState } = this;
    const overflows = watchNeighborTables(() => labState.testbed.neighborTables!());
    labState.stalls.begin(labState.now());
    for (;;) {
      const due = labState.now() + HEARTBEAT;
      await labState.sleep(HEARTBEAT);
      // An agent that is stalled counts as the lab being so.
      await labState.catchUp();
      labState.stalls.worstLag = Math.max(labState.stalls.worstLag, labState.now() - due);
      labState.sync();
      for (const warning of overflows()) labState.warnings.add(warning);
    }
  }
}

// Holds a running lab to its scenario's invariants.

class InvariantMonitor {
  private readonly watches: InvariantWatch[];
  private readonly breaches = new Map<InvariantWatch, { message: string; at: Millis; faults: StepFault[] }>();
  private unseen: Millis = 0;

  constructor(private readonly labState: LabState) {
    this.watches = labState.plan.invariants.map((invariant) => new InvariantWatch(invariant));
  }

  /** Until the lab ends. */
  async watch(): Promise<void> {
    const { labState } = this;
    for (;;) {
      await labState.catchUp();
      const checkedAt = labState.now();
      this.check();
      const due = this.unbroken().map((watch) =>
        watch.invariant.from > labState.elapsed() ? watch.invariant.from : watch.deadline + 1,
      );
      await labState.nextChange(afterPause(labState, checkedAt), labState.journal.startedAt + Math.min(...due));
    }
  }

  results(): StepResult[] {
    if (!this.labState.signal.aborted) this.check();
    return this.watches.map((watch) => {
      const { title, from } = watch.invariant;
      const breach = this.breaches.get(watch);
      const watched = (breach?.at ?? this.labState.elapsed()) - from;
      const held = watch.longest > 0 ? `the longest lasted ${formatSeconds(watch.longest)}` : "there was none";
      const result = {
        title,
        passed: !breach && watched >= 0,
        seconds: toSeconds(Math.max(0, watched)),
        message: breach?.message ?? (watched < 0 ? "the run ended before it applied" : held),
        at: toSeconds(from),
        measured: { longestSeconds: toSeconds(watch.longest) },
      };
      if (!result.passed) return { ...result, faults: breach?.faults ?? [] };
      if (!watch.inDoubt) return result;
      return { ...result, passed: false, inconclusive: true, message: tellUnseen(this.unseen, "for such a fault") };
    });
  }

  private unbroken(): InvariantWatch[] {
    return this.watches.filter((watch) => !this.breaches.has(watch));
  }

  private check(): void {
    const { labState } = this;
    const watches = this.unbroken();
    if (watches.length === 0) return;
    const faults = [...labState.oracle().faults()];
    const unseen = labState.stalls.unseen - this.unseen;
    this.unseen += unseen;
    for (const watch of watches) {
      const breach = watch.observe(
        faults,
        labState.lastChangeAt - labState.journal.startedAt,
        labState.elapsed(),
        unseen,
      );
      if (!breach) continue;
      const when = `${breach.lasted > 0 ? ` for ${formatSeconds(breach.lasted)},` : ""} at ${formatSeconds(labState.elapsed())}`;
      const message = tellFault(breach.fault, { ...labState.narrator(undefined), when });
      const others = faults.filter((one) => one !== breach.fault && watch.invariant.never.includes(one.kind));
      this.breaches.set(watch, {
        message,
        at: labState.elapsed(),
        faults: [stepFault(breach.fault), ...sampleFaults(others)],
      });
      labState.fail(new RunFailure(`"${watch.invariant.title}" was broken: ${message}`));
    }
  }
}
