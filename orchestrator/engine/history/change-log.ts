// The changes of a run, in bounded memory. When there are too many, the oldest part is thinned to a few checkpoints:
// the network at each of them stays exact, and so does every moment of the newest part, where a failure is.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Changes, Moment } from "./format.js";

/** Any number that grows with time. */
export type Stamp = number;

/** A node's log is a flat list of stamp, topic, value. */
const STRIDE = 3;
const MAX_CHECKPOINTS = 32;

/** In place of a topic. */
const DROPPED = -1;

export class ChangeLog {
  dropped = 0;
  wholeFrom: Stamp = -Infinity;
  checkpoints: Stamp[] = [];
  private readonly logs: number[][];
  /** How many changes each stamp has, in order, so that thinning need not sort millions of them. */
  private readonly tallies = new Map<Stamp, { count: number }>();
  private topics = 0;
  private size = 0;
  /** No thinning leaves less, since each topic that a node has had keeps a change. */
  private least = 0;
  private thinAt: number;

  constructor(
    nodes: number,
    private readonly capacity: number,
  ) {
    this.logs = Array.from({ length: nodes }, () => []);
    this.thinAt = capacity;
  }

  /** Stamps never go back. Returns whether it had to thin the log. */
  add(node: number, stamp: Stamp, topic: number, value: number): boolean {
    this.logs[node]!.push(stamp, topic, value);
    entryOf(this.tallies, stamp, newTally).count++;
    this.topics = Math.max(this.topics, topic + 1);
    const isFull = ++this.size > this.thinAt;
    if (isFull) this.thin();
    return isFull;
  }

  renumberValues(numberOf: (value: number) => number): void {
    for (const log of this.logs) for (let at = 2; at < log.length; at += STRIDE) log[at] = numberOf(log[at]!);
  }

  /** Those that have a change, in order. */
  stamps(): Stamp[] {
    return [...this.tallies.keys()];
  }

  /** In the form of the file. */
  columns(momentOf: (stamp: Stamp) => Moment): Changes[] {
    return this.logs.map((log) => {
      const length = log.length / STRIDE;
      // Topic and position in one number, which sorts without a call for each comparison.
      const keys = new Float64Array(length).map((_, index) => log[index * STRIDE + 1]! * length + index).sort();
      const order = new Array<number>(length).fill(0).map((_, index) => (keys[index]! % length) * STRIDE);
      return {
        topics: differences(order.map((at) => log[at + 1]!)),
        moments: differences(order.map((at) => momentOf(log[at]!))),
        values: order.map((at) => log[at + 2]!),
      };
    });
  }

  private thin(): void {
    const stamps = this.stamps();
    let newest = 0;
    const reached = stamps.findLast((stamp) => (newest += this.tallies.get(stamp)!.count) >= this.capacity / 8)!;
    const wholeFrom = Math.max(this.wholeFrom, reached);
    const known = [...this.checkpoints, ...stamps.filter((stamp) => stamp >= this.wholeFrom && stamp < wholeFrom)];
    const before = this.size;
    this.wholeFrom = wholeFrom;
    this.checkpoints = known;
    for (let count = MAX_CHECKPOINTS; count >= 2 && this.size > 0.75 * this.capacity; count /= 4) {
      this.checkpoints = spread(this.checkpoints, count, wholeFrom);
      const isFutile = count > 2 && this.least > 0.75 * this.capacity;
      if (!isFutile) this.keepLastBefore([...this.checkpoints, wholeFrom]);
    }
    this.dropped += before - this.size;
    // The tables themselves cannot be dropped, however large they are.
    this.thinAt = Math.max(this.capacity, 1.3 * this.size);
  }

  /** Keeps each topic's last change up to each boundary, and all that come after the last boundary. */
  private keepLastBefore(boundaries: Stamp[]): void {
    // By topic. Each stretch between two boundaries of each log has a number of its own.
    const seenIn = new Uint32Array(this.topics);
    let stretch = 0;
    this.least = 0;
    for (const log of this.logs) {
      const earlierLogs = stretch;
      let passed = boundaries.length;
      for (let at = log.length - STRIDE; at >= 0; at -= STRIDE) {
        for (; passed > 0 && log[at]! <= boundaries[passed - 1]!; passed--) stretch++;
        if (passed === boundaries.length) continue;
        const topic = log[at + 1]!;
        if (seenIn[topic]! <= earlierLogs) this.least++;
        if (seenIn[topic] === stretch) log[at + 1] = DROPPED;
        seenIn[topic] = stretch;
      }
      this.sweep(log);
    }
  }

  private sweep(log: number[]): void {
    let end = 0;
    for (let at = 0; at < log.length; at += STRIDE) {
      if (log[at + 1] !== DROPPED) for (let field = 0; field < STRIDE; field++) log[end++] = log[at + field]!;
      else if (--this.tallies.get(log[at]!)!.count === 0) this.tallies.delete(log[at]!);
    }
    this.size -= (log.length - end) / STRIDE;
    log.length = end;
  }
}

function newTally(): { count: number } {
  return { count: 0 };
}

function differences(values: number[]): number[] {
  return values.map((value, index) => value - (values[index - 1] ?? 0));
}

/** The first, and then the last one in each equal stretch of time. */
function spread(stamps: Stamp[], count: number, end: Stamp): Stamp[] {
  const stretchOf = (stamp: Stamp): number => Math.ceil((count * (stamp - stamps[0]!)) / (end - stamps[0]!));
  return stamps.filter((stamp, index) => stretchOf(stamp) < stretchOf(stamps[index + 1] ?? end));
}
