// Packet loss from one neighbour over a sliding window (RFC 7779 §8 to §10).
import type { Millis } from "../../wire/time-value.js";
import { sequenceDistance } from "../common/sequence.js";
import type { DatSettings } from "./config.js";

export class LossHistory {
  /** Rings whose newest entry is at `tail`. */
  private readonly received: Uint32Array;
  private readonly total: Uint32Array;
  private receivedSum = 0;
  private totalSum = 0;
  private tail = 0;
  private slot: number | undefined;
  private packetDueAt: Millis = Infinity;
  private helloInterval: Millis = 0;
  private lostIntervals = 0;
  private lastSequenceNumber: number | undefined;

  constructor(private readonly settings: DatSettings) {
    this.received = new Uint32Array(settings.memoryLength);
    this.total = new Uint32Array(settings.memoryLength);
  }

  get empty(): boolean {
    return this.receivedSum === 0;
  }

  get sent(): number {
    return this.totalSum;
  }

  replace(received: number, lost: number): void {
    this.received.fill(0);
    this.total.fill(0);
    this.receivedSum = this.totalSum = 0;
    this.count(received, received + lost);
  }

  /** §9.4. Only a neighbour that sends no packet sequence numbers is measured by its HELLOs. */
  noteHello(interval: Millis, now: Millis): void {
    this.helloInterval = interval;
    if (this.lastSequenceNumber === undefined) this.noteArrival(1, now);
  }

  /** §9.3. */
  notePacket(sequenceNumber: number, now: Millis): void {
    if (this.lastSequenceNumber === undefined) {
      this.slide(now);
      this.clearTail();
      this.noteArrival(1, now);
    } else {
      const sent = sequenceDistance(sequenceNumber, this.lastSequenceNumber);
      this.noteArrival(sent === 0 || sent > this.settings.restartDetection ? 1 : sent, now);
    }
    this.lastSequenceNumber = sequenceNumber;
    this.lostIntervals = 0;
  }

  /** Transmissions per packet received, or Infinity if none was (§10.2). */
  loss(now: Millis): number {
    this.noteTimeouts(now);

    const window = this.settings.memoryLength * this.settings.refreshInterval;
    const received = this.receivedSum * Math.max(0, 1 - (this.helloInterval * this.lostIntervals) / window);
    return received < 1 ? Infinity : this.totalSum / received;
  }

  /** §10.2, caught up on demand, so that no timer has to wake the router. */
  private slide(now: Millis): void {
    const { memoryLength, refreshInterval } = this.settings;
    const slot = Math.floor(now / refreshInterval);
    for (let steps = Math.min(memoryLength, slot - (this.slot ?? slot)); steps > 0; steps--) {
      this.tail = (this.tail + 1) % memoryLength;
      this.clearTail();
    }
    this.slot = slot;
  }

  private clearTail(): void {
    this.count(-this.received[this.tail]!, -this.total[this.tail]!);
  }

  private count(received: number, total: number): void {
    this.received[this.tail]! += received;
    this.receivedSum += received;
    this.total[this.tail]! += total;
    this.totalSum += total;
  }

  private noteArrival(sent: number, now: Millis): void {
    this.noteTimeouts(now);
    this.count(1, sent);
    this.packetDueAt = now + this.helloInterval * this.settings.helloTimeoutFactor;
  }

  /** §10.1, caught up on demand, since nothing reads the result in between. */
  private noteTimeouts(now: Millis): void {
    this.slide(now);
    if (this.packetDueAt > now) return;
    const missed = Math.floor((now - this.packetDueAt) / this.helloInterval) + 1;
    if (this.lastSequenceNumber === undefined) this.count(0, missed);
    else this.lostIntervals += missed;
    this.packetDueAt += missed * this.helloInterval;
  }
}
