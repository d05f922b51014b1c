// Turns the sending and the arrival of numbered packets into figures.
import type { Millis } from "../../../daemon/wire/time-value.js";
import { type DatagramShape, fineSeconds, type FlowFigures } from "../../model/flow.js";

export class DatagramMeter {
  sent = 0;
  delivered = 0;
  sendErrors = 0;
  readonly latency = { least: Infinity, most: 0, sum: 0 };
  private duplicates = 0;
  private reordered = 0;
  private highest = -1;
  private firstArrival: Millis = Infinity;
  private lastArrival: Millis = -Infinity;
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
    latency.least = Math.min(latency.least, taken);
    latency.most = Math.max(latency.most, taken);
    latency.sum += taken;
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
    return {
      seconds: fineSeconds(sent * interval),
      sent,
      delivered,
      deliveryRatio: delivered && delivered / sent,
      duplicates,
      reordered,
      sendErrors,
      ...(delivered > 0 && {
        minLatencySeconds: fineSeconds(latency.least),
        meanLatencySeconds: fineSeconds(latency.sum / delivered),
        maxLatencySeconds: fineSeconds(latency.most),
      }),
      longestOutageSeconds: fineSeconds(this.longestLoss() * interval),
      ...(type === "udp" && {
        deliveredBytes: delivered * size,
        bitsPerSecond: delivered && Math.round((8000 * delivered * size) / span),
      }),
    };
  }

  private hasArrived(sequence: number): boolean {
    return (this.seen[Math.floor(sequence / 8)]! & (1 << (sequence % 8))) !== 0;
  }

  /** In the order of sending, so that a packet which is overtaken makes no outage. */
  private longestLoss(): number {
    let longest = 0;
    for (let sequence = 0, run = 0; sequence < this.sent; sequence++) {
      run = this.hasArrived(sequence) ? 0 : run + 1;
      longest = Math.max(longest, run);
    }
    return longest;
  }
}
