// Gathers the agents' events in rounds. After a round, the controller's copy is the network as it was at one time.
import { setTimeout } from "node:timers/promises";
import { realClock } from "../../../daemon/linux/real-clock.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { type KernelBatch, STRIDE } from "./kernel-feed.js";
import type { Backlog, KernelMirror } from "./kernel-mirror.js";

/** Between rounds that nobody waits for, so that a stream of changes comes in batches. */
const GATHERING: Millis = 10;

export interface EventSource {
  readonly clock: { value: Millis; uncertainty: Millis };
  sync(): Promise<{ at: Millis; batch: KernelBatch | undefined }>;
}

export class Barrier {
  /** When the last round that every agent answered began. */
  caughtUpTo: Millis = -Infinity;
  worstUncertainty: Millis = 0;
  private readonly backlogs: Backlog[];
  /** The time of the last change that has been received. */
  private latest: Millis = -Infinity;
  private present: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;
  private isDue = false;

  constructor(
    private readonly sources: readonly EventSource[],
    private readonly mirror: KernelMirror,
    private readonly onFault: (error: unknown) => void,
  ) {
    this.backlogs = sources.map(() => mirror.newBacklog());
  }

  /** Resolves when every change from before the call has been applied. */
  async catchUp(): Promise<void> {
    await this.nextRound();
    if (this.mirror.isBehind) await this.nextRound();
  }

  /** An agent has something to tell. */
  noteChange(): void {
    if (this.isDue) return;
    this.isDue = true;
    void setTimeout(GATHERING)
      .then(() => ((this.isDue = false), this.nextRound()))
      // It is told of in another way.
      .catch(() => undefined);
  }

  /** One that is under way may have asked too early. */
  private nextRound(): Promise<void> {
    if (this.next) return this.next;
    const next = (this.next = this.present.then(() => ((this.next = undefined), this.round())));
    this.present = next.catch(() => undefined);
    return next;
  }

  private async round(): Promise<void> {
    const [began, received] = [realClock.now(), this.latest];
    const outcomes = await Promise.allSettled(this.sources.map((source, index) => this.hear(source, index)));
    const times = outcomes.map((outcome) => (outcome.status === "fulfilled" ? outcome.value : Infinity));
    try {
      // Every agent has now spoken later than any did in the round before, whatever the error of its clock.
      this.mirror.applyUpTo(Math.max(received, Math.min(...times)), realClock.now());
    } catch (error) {
      this.onFault(error);
    }
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    this.caughtUpTo = began;
    if (this.mirror.isBehind) this.noteChange();
  }

  /** Gives the time until when that agent has told everything. */
  private async hear(source: EventSource, index: number): Promise<Millis> {
    const { at, batch } = await source.sync();
    const { value: offset, uncertainty } = source.clock;
    if (batch) {
      this.backlogs[index]!.add(batch, offset);
      this.latest = Math.max(this.latest, batch.changes.at(-STRIDE)! - offset);
      this.worstUncertainty = Math.max(this.worstUncertainty, uncertainty);
    }
    return at - offset;
  }
}
