// When a ping or UDP flow sends, and when it is over. It does no I/O, so real kernels and the simulator share it.
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { DatagramShape, FlowControl, FlowEnding, FlowFigures, FlowSpec } from "../../model/flow.js";
import { DatagramMeter } from "./datagram-meter.js";

/** How long a missing packet is waited for, beyond twice the longest that any has taken. */
const PATIENCE: Millis = 2000;

/** A timer that is later than this shows that the process was stalled, and arrivals may be waiting to be read. */
const STALL: Millis = 250;

/** How long a duplicate is waited for when nothing is missing, beyond the spread of the latencies. */
const DUPLICATE_PATIENCE: Millis = 20;

/** A sender that is late catches up in bursts of this many, so that arrivals are read between them. */
const PACKETS_PER_TURN = 64;

export interface DatagramPath {
  /** In place of the usual wait for missing packets. */
  timing?: Millis;
  /** False if the sender's kernel refuses the packet. */
  send(sequence: number, sentAt: Millis): boolean;
  finished(figures: FlowFigures): void;
}

export class DatagramFlow implements FlowControl {
  worstLateness: Millis = 0;
  private readonly meter: DatagramMeter;
  private readonly startedAt: Millis;
  private readonly count: number;
  private stoppedAt: Millis | undefined;
  private timer: Timer;
  private waitedAgain = false;
  private over = false;

  constructor(
    private readonly spec: FlowSpec<DatagramShape>,
    private readonly clock: Clock,
    private readonly path: DatagramPath,
  ) {
    this.meter = new DatagramMeter(spec);
    this.startedAt = clock.now();
    // Less a hair, or rounding could add a packet to a duration that is a whole number of intervals.
    this.count = Math.max(1, Math.ceil((spec.duration ?? Infinity) / spec.interval - 1e-6));
    this.timer = clock.after(0, () => this.sendDue());
  }

  arrived(sequence: number, sentAt: Millis, arrivedAt: Millis): void {
    if (this.over) return;
    this.meter.noteArrival(sequence, sentAt, arrivedAt);
    if (this.spec.untilDelivered && this.meter.delivered > 0) this.finish();
    else if (this.stoppedAt !== undefined) this.drain();
  }

  end(how: FlowEnding): void {
    if (this.over) return;
    if (how === "drain") return this.drain();
    const settled = this.clock.now() - this.meter.latency.most - this.startedAt;
    this.meter.forgetAfter(Math.ceil(settled / this.spec.interval));
    this.finish();
  }

  private sendDue(): void {
    const { meter, clock } = this;
    const nextDue = (): Millis => this.startedAt + meter.sent * this.spec.interval;
    this.worstLateness = Math.max(this.worstLateness, clock.now() - nextDue());
    for (let burst = 0; burst < PACKETS_PER_TURN && meter.sent < this.count && nextDue() <= clock.now(); burst++) {
      if (!this.path.send(meter.noteSent(), clock.now())) meter.sendErrors++;
    }
    if (meter.sent === this.count) this.drain();
    else this.timer = clock.after(nextDue() - clock.now(), () => this.sendDue());
  }

  private drain(): void {
    const { sent, delivered, sendErrors, latency } = this.meter;
    const now = this.clock.now();
    this.stoppedAt ??= now;
    const wait =
      delivered + sendErrors < sent
        ? this.stoppedAt + (this.path.timing ?? PATIENCE) + 2 * latency.most - now
        : DUPLICATE_PATIENCE + Math.max(0, latency.most - latency.least);
    this.timer.cancel();
    this.timer = this.clock.after(wait, () => {
      if (this.waitedAgain || this.clock.now() - now < Math.max(0, wait) + STALL) return this.finish();
      this.waitedAgain = true;
      this.stoppedAt = undefined;
      this.drain();
    });
  }

  private finish(): void {
    this.over = true;
    this.timer.cancel();
    this.path.finished(this.meter.figures());
  }
}
