// The changes of a run, in bounded memory. When there are too many, the oldest part is thinned to a few checkpoints:
// the network at each of them stays exact, and so does every moment of the newest part, where a failure is.
import type { Changes, Moment } from "./format.js";

/** Any number that grows with time. */
export type Stamp = number;

/** A node's log is a flat list of stamp, topic, value. */
const STRIDE = 3;
const MAX_CHECKPOINTS = 32;

export class ChangeLog {
  dropped = 0;
  wholeFrom: Stamp = -Infinity;
  checkpoints: Stamp[] = [];
  private logs: number[][];
  private size = 0;
  private thinAt: number;

  constructor(
    nodes: number,
    private readonly capacity: number,
  ) {
    this.logs = Array.from({ length: nodes }, () => []);
    this.thinAt = capacity;
  }

  /** Returns whether it had to thin the log. */
  add(node: number, stamp: Stamp, topic: number, value: number): boolean {
    this.logs[node]!.push(stamp, topic, value);
    const isFull = ++this.size > this.thinAt;
    if (isFull) this.thin();
    return isFull;
  }

  renumberValues(numberOf: (value: number) => number): void {
    for (const log of this.logs) for (let at = 2; at < log.length; at += STRIDE) log[at] = numberOf(log[at]!);
  }

  /** Of every change, in order. */
  stamps(): Float64Array {
    const stamps = new Float64Array(this.size);
    let count = 0;
    for (const log of this.logs) for (let at = 0; at < log.length; at += STRIDE) stamps[count++] = log[at]!;
    return stamps.sort();
  }

  /** In the form of the file. */
  columns(momentOf: (stamp: Stamp) => Moment): Changes[] {
    return this.logs.map((log) => {
      const order = Array.from({ length: log.length / STRIDE }, (_, index) => index * STRIDE);
      order.sort((a, b) => log[a + 1]! - log[b + 1]! || a - b);
      return {
        topics: differences(order.map((at) => log[at + 1]!)),
        moments: differences(order.map((at) => momentOf(log[at]!))),
        values: order.map((at) => log[at + 2]!),
      };
    });
  }

  private thin(): void {
    const stamps = this.stamps();
    const wholeFrom = Math.max(this.wholeFrom, stamps[this.size - Math.ceil(this.capacity / 8)]!);
    const whole = stamps.filter((stamp) => stamp >= this.wholeFrom && stamp < wholeFrom);
    const known = [...this.checkpoints, ...new Set(whole)];
    const before = this.size;
    this.wholeFrom = wholeFrom;
    this.checkpoints = known;
    for (let count = MAX_CHECKPOINTS; count >= 2 && this.size > 0.75 * this.capacity; count /= 4) {
      this.checkpoints = spread(this.checkpoints, count, wholeFrom);
      this.logs = this.logs.map((log) => lastBefore([...this.checkpoints, wholeFrom], log));
      this.size = this.logs.reduce((sum, log) => sum + log.length / STRIDE, 0);
    }
    this.dropped += before - this.size;
    // The tables themselves cannot be dropped, however large they are.
    this.thinAt = Math.max(this.capacity, 1.3 * this.size);
  }
}

function differences(values: number[]): number[] {
  return values.map((value, index) => value - (values[index - 1] ?? 0));
}

/** The first, and then the last one in each equal stretch of time. */
function spread(stamps: Stamp[], count: number, end: Stamp): Stamp[] {
  const stretchOf = (stamp: Stamp): number => Math.ceil((count * (stamp - stamps[0]!)) / (end - stamps[0]!));
  return stamps.filter((stamp, index) => stretchOf(stamp) < stretchOf(stamps[index + 1] ?? end));
}

/** Keeps each topic's last change up to each boundary, and all that come after the last boundary. */
function lastBefore(boundaries: Stamp[], log: number[]): number[] {
  const kept: number[] = [];
  const seen = new Set<number>();
  let passed = boundaries.length;
  for (let at = log.length - STRIDE; at >= 0; at -= STRIDE) {
    const [stamp, topic] = [log[at]!, log[at + 1]!];
    for (; passed > 0 && stamp <= boundaries[passed - 1]!; passed--) seen.clear();
    if (passed < boundaries.length && seen.has(topic)) continue;
    seen.add(topic);
    kept.push(log[at + 2]!, topic, stamp);
  }
  return kept.reverse();
}
