// The Received, Processed and Forwarded Sets (RFC 7181 §11), as one row for each message, so that a duplicate costs one
// search. They are the largest tables of a large network and the most searched, so the rows are plain numbers in a ring,
// in the order in which they came. Rows of one hash are chained from the youngest, and a chain ends where the ring has
// moved on, so forgetting a row takes no work.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { PRUNE_INTERVAL } from "../common/expiring.js";
import type { Limit } from "../common/limit.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import type { Olsrv2Settings } from "./config.js";

export type DuplicateSet = "received" | "processed" | "forwarded";

type HoldTimes = Pick<Olsrv2Settings, `${DuplicateSet}HoldTime`>;

/** A row's number. It is good until `size` or `noteProcessed` is next used. */
export type Seen = number;

export interface DuplicateTuple {
  interfaceName?: string;
  type: number;
  originator: Address;
  sequenceNumber: number;
  expiresAt: Millis;
}

/** `KEY` is the type and the sequence number. The times of receipt, one for each interface, come last. */
const Column = { KEY: 0, OLDER: 1, PROCESSED: 2, FORWARDED: 3, RECEIVED: 4 } as const;

const NEVER = -(2 ** 31);

/** Times and row numbers are counted afresh before they pass this. */
const LARGEST = 2 ** 30;

const SMALLEST_RING = 16;

export class Duplicates {
  private readonly interfaceNames: string[] = [];
  private width: number = Column.RECEIVED;
  private cells = new Int32Array(0);
  private originators: Address[] = [];
  /** By hash. */
  private youngest = new Int32Array(0);
  private mask = 0;
  /** The rows from `first` up to `end` are known. */
  private first = 1;
  private end = 1;
  /** Times are whole milliseconds from this. */
  private epoch: Millis;
  private prunedAt = EXPIRED;
  /** So that a forger cannot choose messages of one hash. It has no effect on what is found. */
  private readonly salt: number;

  /** At the limit, the oldest messages are forgotten early. */
  constructor(
    private readonly clock: Clock,
    private times: HoldTimes,
    private readonly limit: Limit,
  ) {
    this.epoch = Math.floor(clock.now());
    this.salt = ((clock.now() * 1e6) % 2 ** 32) | 0;
    this.rebuild(SMALLEST_RING);
  }

  /** For the messages that are known already, too. */
  setHoldTimes(times: HoldTimes): void {
    this.prune();
    this.times = times;
  }

  /** It may count messages that expired within the last second. */
  get size(): number {
    if (this.clock.now() - this.prunedAt >= PRUNE_INTERVAL) this.prune();
    return this.end - this.first;
  }

  find(type: number, originator: Address, sequenceNumber: number): Seen | undefined {
    const key = (type << 16) | sequenceNumber;
    for (let row = this.youngest[this.hashOf(originator, key)]!; row >= this.first; row = this.cell(row, Column.OLDER))
      if (this.cell(row, Column.KEY) === key && this.originators[row & this.mask] === originator) return row;
    return undefined;
  }

  isProcessed(seen: Seen): boolean {
    return this.timeIn(seen, Column.PROCESSED) + this.times.processedHoldTime > this.clock.now();
  }

  isForwarded(seen: Seen): boolean {
    return this.timeIn(seen, Column.FORWARDED) + this.times.forwardedHoldTime > this.clock.now();
  }

  isReceived(seen: Seen, interfaceName: string): boolean {
    const index = this.interfaceNames.indexOf(interfaceName);
    return index >= 0 && this.timeIn(seen, Column.RECEIVED + index) + this.times.receivedHoldTime > this.clock.now();
  }

  noteProcessed(type: number, originator: Address, sequenceNumber: number): Seen {
    while (this.size >= this.limit.max) {
      this.limit.hit();
      this.first++;
    }
    if (this.end - this.first > this.mask) this.rebuild(2 * (this.mask + 1));
    const seen = this.find(type, originator, sequenceNumber) ?? this.append(originator, (type << 16) | sequenceNumber);
    this.stamp(seen, Column.PROCESSED);
    return seen;
  }

  noteReceived(seen: Seen, interfaceName: string): void {
    if (!this.interfaceNames.includes(interfaceName)) {
      this.interfaceNames.push(interfaceName);
      this.rebuild(this.mask + 1, this.first);
    }
    this.stamp(seen, Column.RECEIVED + this.interfaceNames.indexOf(interfaceName));
  }

  noteForwarded(seen: Seen): void {
    this.stamp(seen, Column.FORWARDED);
  }

  tuples(set: DuplicateSet): DuplicateTuple[] {
    const columns =
      set === "received"
        ? this.interfaceNames.map((interfaceName, index) => ({ column: Column.RECEIVED + index, interfaceName }))
        : [{ column: set === "processed" ? Column.PROCESSED : Column.FORWARDED }];
    const tuples: DuplicateTuple[] = [];
    for (let row = this.first; row < this.end; row++) {
      const key = this.cell(row, Column.KEY);
      const message = { type: key >> 16, originator: this.originators[row & this.mask]!, sequenceNumber: key & 0xffff };
      for (const { column, ...place } of columns) {
        const expiresAt = this.timeIn(row, column) + this.times[`${set}HoldTime`];
        if (expiresAt > this.clock.now()) tuples.push({ ...message, ...place, expiresAt });
      }
    }
    return tuples;
  }

  private offsetOf(row: number): number {
    return (row & this.mask) * this.width;
  }

  private cell(row: number, column: number): number {
    return this.cells[this.offsetOf(row) + column]!;
  }

  private timeIn(row: number, column: number): Millis {
    const time = this.cell(row, column);
    return time === NEVER ? EXPIRED : this.epoch + time;
  }

  private stamp(row: number, column: number): void {
    this.cells[this.offsetOf(row) + column] = Math.floor(this.clock.now()) - this.epoch;
  }

  private hashOf(originator: Address, key: number): number {
    let hash = this.salt ^ key;
    for (let index = 0; index < originator.length; index++) {
      hash = Math.imul(hash ^ originator.charCodeAt(index), 0x9e37_79b1);
      hash ^= hash >>> 15;
    }
    return hash & this.mask;
  }

  private append(originator: Address, key: number): Seen {
    const row = this.end++;
    const [at, hash] = [this.offsetOf(row), this.hashOf(originator, key)];
    this.cells[at + Column.KEY] = key;
    this.cells[at + Column.OLDER] = this.youngest[hash]!;
    for (let column: number = Column.PROCESSED; column < this.width; column++) this.cells[at + column] = NEVER;
    this.originators[row & this.mask] = originator;
    this.youngest[hash] = row;
    return row;
  }

  private prune(): void {
    const now = (this.prunedAt = this.clock.now());
    for (let left = this.end - this.first; left > 0; left--) {
      const row = this.first;
      const expiry = this.expiryOf(row);
      if (expiry > now && !(row + 1 < this.end && expiry > this.expiryOf(row + 1) + PRUNE_INTERVAL)) break;
      this.first++;
      if (expiry <= now) continue;
      // Its time has been renewed, so it goes to the back, or it would keep all behind it.
      const times = this.cells.slice(this.offsetOf(row) + Column.PROCESSED, this.offsetOf(row) + this.width);
      const moved = this.append(this.originators[row & this.mask]!, this.cell(row, Column.KEY));
      this.cells.set(times, this.offsetOf(moved) + Column.PROCESSED);
    }
    const capacity = this.mask + 1;
    if (capacity > SMALLEST_RING && 4 * (this.end - this.first) < capacity) this.rebuild(capacity / 2);
    else if (Math.max(this.end, now - this.epoch) > LARGEST) this.rebuild(capacity);
  }

  private expiryOf(row: number): Millis {
    const { processedHoldTime, forwardedHoldTime, receivedHoldTime } = this.times;
    let expiry = this.timeIn(row, Column.PROCESSED) + processedHoldTime;
    expiry = Math.max(expiry, this.timeIn(row, Column.FORWARDED) + forwardedHoldTime);
    for (let column: number = Column.RECEIVED; column < this.width; column++)
      expiry = Math.max(expiry, this.timeIn(row, column) + receivedHoldTime);
    return expiry;
  }

  /** The rows are numbered from `start`. */
  private rebuild(capacity: number, start = 1): void {
    const { cells, originators, mask, width, first, end, epoch } = this;
    this.width = Column.RECEIVED + this.interfaceNames.length;
    this.cells = new Int32Array(capacity * this.width);
    this.originators = new Array<Address>(capacity).fill("");
    this.youngest = new Int32Array(capacity);
    this.mask = capacity - 1;
    this.first = this.end = start;
    this.epoch = Math.floor(this.clock.now());
    for (let row = first; row < end; row++) {
      const from = (row & mask) * width;
      const to = this.offsetOf(this.append(originators[row & mask]!, cells[from + Column.KEY]!));
      for (let column: number = Column.PROCESSED; column < width; column++)
        this.cells[to + column] = Math.max(NEVER, cells[from + column]! + epoch - this.epoch);
    }
  }
}
