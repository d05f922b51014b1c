// When a ping or UDP flow sends, and when it is over. It does no I/O, so real kernels and the simulator share it.
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import {
  type DatagramShape,
  fineSeconds,
  type FlowControl,
  type FlowEnding,
  type FlowFigures,
  type FlowSpec,
} from "../../model/flow.js";

/** How long a missing packet is waited for, beyond twice the longest that any has taken. */
const DRAIN_TIME: Millis = 2000;

/** A timer that is later than this shows that the process was stalled, and arrivals may be waiting to be read. */
const STALL: Millis = 250;

/** How long a duplicate is waited for when nothing is missing, beyond the spread of the latencies. */
const DUPLICATE_DRAIN_TIME: Millis = 20;

/** A sender that is late catches up in bursts of this many, so that arrivals are read between them. */
const PACKETS_PER_TURN = 64;

export interface FlowEnd {
  /** Where receivers are on other machines: calls back when all that they have seen so far has been told. */
  catchUp?: (then: () => void) => void;
  finished(figures: FlowFigures): void;
}

export interface DatagramPath extends FlowEnd {
  /** In place of the default wait for missing packets. */
  timing?: Millis;
  /** False if the sender's kernel refuses the packet. */
  send(sequence: number, sentAt: Millis): boolean;
}

export function whenCaughtUp({ catchUp }: FlowEnd, then: () => void): void {
  if (catchUp) catchUp(then);
  else then();
}

export class DatagramFlow implements FlowControl {
  worstLateness: Millis = 0;
  private readonly meter: DatagramMeter;
  private readonly startedAt: Millis;
  private readonly count: number;
  private stoppedAt: Millis | undefined;
  private timer: Timer;
  private waitedAgain = false;
  private ending = false;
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
    if (this.ending) return;
    if (this.spec.untilDelivered && this.meter.delivered > 0) this.finish();
    else if (this.stoppedAt !== undefined) this.drain();
  }

  end(how: FlowEnding): void {
    if (this.ending) return;
    if (how === "drain") this.drain();
    else this.finish(this.clock.now());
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
    this.meter.noteStop(now);
    const wait =
      delivered + sendErrors < sent
        ? this.stoppedAt + (this.path.timing ?? DRAIN_TIME) + 2 * latency.max - now
        : DUPLICATE_DRAIN_TIME + Math.max(0, latency.max - latency.min);
    this.timer.cancel();
    this.timer = this.clock.after(wait, () => {
      if (this.waitedAgain || this.clock.now() - now < Math.max(0, wait) + STALL) return this.finish();
      this.waitedAgain = true;
      this.stoppedAt = undefined;
      this.drain();
    });
  }

  private finish(cutAt?: Millis): void {
    const { meter, path } = this;
    this.ending = true;
    this.timer.cancel();
    whenCaughtUp(path, () => {
      this.over = true;
      if (cutAt !== undefined)
        meter.forgetAfter(Math.ceil((cutAt - meter.latency.max - this.startedAt) / this.spec.interval));
      path.finished(meter.figures());
    });
  }
}

// Turns the sending and the arrival of numbered packets into figures.

const LONG_QUEUE: Millis = 100;

export class DatagramMeter {
  sent = 0;
  delivered = 0;
  sendErrors = 0;
  readonly latency = { min: Infinity, max: 0, sum: 0 };
  private duplicates = 0;
  private reordered = 0;
  private highest = -1;
  private firstArrival: Millis = Infinity;
  private lastArrival: Millis = -Infinity;
  private stoppedAt: Millis = Infinity;
  /** Those that were still in a queue when sending stopped. */
  private trailing = 0;
  /** One bit for each packet. */
  private seen = new Uint8Array(1024);

  constructor(private readonly shape: DatagramShape) {}

  /** Gives the packet's number, from 0. */
  noteSent(): number {
    if (this.sent === 8 * this.seen.length) {
      const larger = new Uint8Array(2 * this.seen.length);
      larger.set(this.seen);
      this.seen = larger;
    }
    return this.sent++;
  }

  noteArrival(sequence: number, sentAt: Millis, arrivedAt: Millis): void {
    if (!Number.isInteger(sequence) || sequence < 0 || sequence >= this.sent) return;
    if (this.hasArrived(sequence)) return void this.duplicates++;
    this.seen[Math.floor(sequence / 8)]! |= 1 << (sequence % 8);
    this.delivered++;
    if (sequence < this.highest) this.reordered++;
    this.highest = Math.max(this.highest, sequence);
    this.firstArrival = Math.min(this.firstArrival, arrivedAt);
    this.lastArrival = Math.max(this.lastArrival, arrivedAt);
    const { latency } = this;
    const taken = Math.max(0, arrivedAt - sentAt);
    latency.min = Math.min(latency.min, taken);
    latency.max = Math.max(latency.max, taken);
    latency.sum += taken;
    if (arrivedAt > this.stoppedAt + latency.min) this.trailing++;
  }

  noteStop(time: Millis): void {
    this.stoppedAt = Math.min(this.stoppedAt, time);
  }

  /** Takes back the last packets, which have had no time to arrive, and so are neither delivered nor lost. */
  forgetAfter(count: number): void {
    this.sent = Math.min(this.sent, Math.max(count, this.highest + 1));
    this.sendErrors = Math.min(this.sendErrors, this.sent - this.delivered);
  }

  figures(): FlowFigures {
    const { sent, delivered, duplicates, reordered, sendErrors, latency } = this;
    const { type, interval, size } = this.shape;
    // A queue that drains after the last packet was sent must not make a link seem faster than it is.
    const span = Math.max(sent * interval, this.lastArrival - this.firstArrival);
    // Where the air is shared, it also drains the faster as other flows end.
    const inTime = span > sent * interval + LONG_QUEUE ? (delivered - this.trailing) / (sent * interval) : Infinity;
    const outage = this.longestLoss();
    return {
      seconds: fineSeconds(sent * interval),
      sent,
      delivered,
      deliveryRatio: delivered && delivered / sent,
      duplicates,
      reordered,
      sendErrors,
      ...(delivered > 0 && {
        minLatencySeconds: fineSeconds(latency.min),
        meanLatencySeconds: fineSeconds(latency.sum / delivered),
        maxLatencySeconds: fineSeconds(latency.max),
      }),
      longestOutageSeconds: fineSeconds(outage.length * interval),
      ...(outage.length > 0 && { longestOutageAtSeconds: fineSeconds(outage.first * interval) }),
      ...(type === "udp" && {
        deliveredBytes: delivered * size,
        bitsPerSecond: delivered && Math.round(8000 * size * Math.min(delivered / span, inTime)),
      }),
    };
  }

  private hasArrived(sequence: number): boolean {
    return (this.seen[Math.floor(sequence / 8)]! & (1 << (sequence % 8))) !== 0;
  }

  /** In the order of sending, so that a packet which is overtaken makes no outage. */
  private longestLoss(): { first: number; length: number } {
    let longest = { first: 0, length: 0 };
    for (let sequence = 0, run = 0; sequence < this.sent; sequence++) {
      run = this.hasArrived(sequence) ? 0 : run + 1;
      if (run > longest.length) longest = { first: sequence + 1 - run, length: run };
    }
    return longest;
  }
}
