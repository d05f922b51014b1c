// The Received, Processed and Forwarded Sets (RFC 7181 §11), as one record for each message, so that a duplicate costs
// one search.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { PRUNE_INTERVAL } from "../common/expiring.js";
import type { Limit } from "../common/limit.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import type { Olsrv2Settings } from "./config.js";

export type DuplicateSet = "received" | "processed" | "forwarded";

type HoldTimes = Pick<Olsrv2Settings, `${DuplicateSet}HoldTime`>;

/** Times are whole milliseconds, which take no memory of their own. */
interface Receipt {
  interfaceName: string;
  at: Millis;
  earlier: Receipt | undefined;
}

export interface Seen {
  readonly originator: Address;
  /** Type and sequence number. */
  readonly key: number;
  processedAt: Millis;
  forwardedAt: Millis | undefined;
  receipt: Receipt | undefined;
  younger: Seen | undefined;
}

export interface DuplicateTuple {
  interfaceName?: string;
  type: number;
  originator: Address;
  sequenceNumber: number;
  expiresAt: Millis;
}

export class Duplicates {
  private readonly byOriginator = new Map<Address, Map<number, Seen>>();
  private oldest: Seen | undefined;
  private youngest: Seen | undefined;
  private count = 0;
  private prunedAt = EXPIRED;

  /** At the limit, the oldest messages are forgotten early. */
  constructor(
    private readonly clock: Clock,
    private times: HoldTimes,
    private readonly limit: Limit,
  ) {}

  /** For the messages that are known already, too. */
  setHoldTimes(times: HoldTimes): void {
    this.prune();
    this.times = times;
  }

  /** It may count messages that expired within the last second. */
  get size(): number {
    if (this.clock.now() - this.prunedAt >= PRUNE_INTERVAL) this.prune();
    return this.count;
  }

  find(type: number, originator: Address, sequenceNumber: number): Seen | undefined {
    return this.byOriginator.get(originator)?.get((type << 16) | sequenceNumber);
  }

  isProcessed(seen: Seen): boolean {
    return seen.processedAt + this.times.processedHoldTime > this.clock.now();
  }

  isForwarded({ forwardedAt }: Seen): boolean {
    return forwardedAt !== undefined && forwardedAt + this.times.forwardedHoldTime > this.clock.now();
  }

  isReceived(seen: Seen, interfaceName: string): boolean {
    const receipt = receiptOn(seen, interfaceName);
    return receipt !== undefined && receipt.at + this.times.receivedHoldTime > this.clock.now();
  }

  noteProcessed(type: number, originator: Address, sequenceNumber: number): Seen {
    while (this.size >= this.limit.max) {
      this.limit.hit();
      this.forget(this.takeOldest());
    }
    let own = this.byOriginator.get(originator);
    if (!own) this.byOriginator.set(originator, (own = new Map<number, Seen>()));
    const key = (type << 16) | sequenceNumber;
    let seen = own.get(key);
    if (!seen) {
      seen = { originator, key, processedAt: 0, forwardedAt: undefined, receipt: undefined, younger: undefined };
      own.set(key, seen);
      this.count++;
      this.append(seen);
    }
    seen.processedAt = this.now();
    return seen;
  }

  noteReceived(seen: Seen, interfaceName: string): void {
    const receipt = receiptOn(seen, interfaceName);
    if (receipt) receipt.at = this.now();
    else seen.receipt = { interfaceName, at: this.now(), earlier: seen.receipt };
  }

  noteForwarded(seen: Seen): void {
    seen.forwardedAt = this.now();
  }

  tuples(set: DuplicateSet): DuplicateTuple[] {
    const holdTime = this.times[`${set}HoldTime`];
    const tuples: DuplicateTuple[] = [];
    for (let seen = this.oldest; seen; seen = seen.younger) {
      const message = { type: seen.key >> 16, originator: seen.originator, sequenceNumber: seen.key & 0xffff };
      const at = set === "received" ? undefined : seen[`${set}At`];
      if (at !== undefined) tuples.push({ ...message, expiresAt: at + holdTime });
      for (let receipt = set === "received" ? seen.receipt : undefined; receipt; receipt = receipt.earlier)
        tuples.push({ ...message, interfaceName: receipt.interfaceName, expiresAt: receipt.at + holdTime });
    }
    return tuples.filter(({ expiresAt }) => expiresAt > this.clock.now());
  }

  private now(): Millis {
    return Math.floor(this.clock.now());
  }

  private prune(): void {
    const now = (this.prunedAt = this.clock.now());
    // One whose time has been renewed goes to the back, or it would keep all behind it.
    for (let left = this.count; left > 0; left--) {
      const seen = this.oldest!;
      const expiry = this.expiryOf(seen);
      const renewed = seen.younger !== undefined && expiry > this.expiryOf(seen.younger) + PRUNE_INTERVAL;
      if (expiry > now && !renewed) break;
      this.takeOldest();
      if (expiry > now) this.append(seen);
      else this.forget(seen);
    }
  }

  private expiryOf({ processedAt, forwardedAt = -Infinity, receipt }: Seen): Millis {
    const { processedHoldTime, forwardedHoldTime, receivedHoldTime } = this.times;
    let expiry = Math.max(processedAt + processedHoldTime, forwardedAt + forwardedHoldTime);
    for (let one = receipt; one; one = one.earlier) expiry = Math.max(expiry, one.at + receivedHoldTime);
    return expiry;
  }

  private append(seen: Seen): void {
    seen.younger = undefined;
    if (this.youngest) this.youngest.younger = seen;
    else this.oldest = seen;
    this.youngest = seen;
  }

  private takeOldest(): Seen {
    const seen = this.oldest!;
    this.oldest = seen.younger;
    if (!this.oldest) this.youngest = undefined;
    return seen;
  }

  private forget({ originator, key }: Seen): void {
    const own = this.byOriginator.get(originator)!;
    own.delete(key);
    if (own.size === 0) this.byOriginator.delete(originator);
    this.count--;
  }
}

function receiptOn(seen: Seen, interfaceName: string): Receipt | undefined {
  let { receipt } = seen;
  while (receipt && receipt.interfaceName !== interfaceName) receipt = receipt.earlier;
  return receipt;
}
