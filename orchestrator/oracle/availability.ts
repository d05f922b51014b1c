// Availability: what the kernels' routes would deliver, over what the best routes would, summed over pairs and time.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Destination } from "./destinations.js";
import type { FamilyOracle } from "./family-oracle.js";
import { cheapestPaths, lossCost, Reach } from "./graph.js";

/** From all sources to one destination, at one moment. */
export interface Delivery {
  target: string;
  delivered: number;
  possible: number;
  /** By vertex. The names are the same at every moment. */
  sources: readonly { name: string }[];
  status: Uint8Array;
  /** A pair is connected if the topology has a way for it. */
  pairs: { all: number; connected: number; delivered: number };
}

export interface DeliveryListener {
  /**
   * Without a delivery, the destination is gone. `at` is its last change, with which an outage ends. Most pairs had
   * changed by `meanAt`, and in a large network that can be long before.
   */
  note(prefix: Prefix, at: Millis, delivery: Delivery | undefined, meanAt?: Millis): void;
}

export const PairStatus = { CUT_OFF: 0, DELIVERED: 1, OUT: 2 } as const;

/** By vertex. Negative where there is no way: over many poor links, a share can round to nothing. */
const bestShares = new WeakMap<Destination, Float32Array>();

function bestSharesOf({ graph }: FamilyOracle, destination: Destination): Float32Array {
  return entryOf(bestShares, destination, () => {
    const paths = cheapestPaths(graph, destination.owners, Reach.LOSSY, lossCost);
    return Float32Array.from(paths, (path) => (path ? Math.exp(-path.cost) : -1));
  });
}

export function deliveryTo(oracle: FamilyOracle, destination: Destination): Delivery {
  const { vertices } = oracle.graph;
  const [best, walks] = [bestSharesOf(oracle, destination), oracle.walksTo(destination)];
  const status = new Uint8Array(vertices.length);
  const pairs = { all: vertices.length - destination.owners.length, connected: 0, delivered: 0 };
  let [delivered, possible] = [0, 0];
  for (const source of vertices) {
    if (!source.alive) continue;
    const { delivery, branches } = walks.from(source);
    const max = best[source.index]!;
    if (branches.length === 0 && !destination.owners.includes(source)) pairs.all--;
    if (branches.length === 0 || (max < 0 && delivery === 0)) continue;
    pairs.connected++;
    if (delivery > 0) pairs.delivered++;
    const share = Math.fround(delivery);
    delivered += share;
    // A daemon may find a way that none is asked to, as through a router that is unwilling to relay.
    possible += Math.max(share, max);
    status[source.index] = delivery > 0 ? PairStatus.DELIVERED : PairStatus.OUT;
  }
  return { target: destination.target, delivered, possible, sources: vertices, status, pairs };
}

export interface Outage {
  source: string;
  /** A node, or an attached network. */
  target: string;
  /** Of its longest. */
  lasted: Millis;
  /** How many it had, to whichever of the target's addresses had most. */
  count: number;
  prefix: Prefix;
}

export interface Availability {
  /** Nothing, if no pair was ever connected. */
  share: number | undefined;
  /** For each pair that had one, its longest, in any family. The longest comes first. See `OUTAGES_KEPT`. */
  outages: Outage[];
}

/** Of more pairs, so many with the longest outages are listed, and so many with most. It is every pair of 316 nodes. */
const OUTAGES_KEPT = 100_000;

/** The rank settles ties. */
type Ranked = { outage: Outage; rank: number };

function worstOf(all: Ranked[], count: number): Ranked[] {
  all.sort((a, b) => b.outage.lasted - a.outage.lasted || a.rank - b.rank);
  if (all.length <= count) return all;
  const frequent = new Set(all.toSorted((a, b) => b.outage.count - a.outage.count).slice(0, count));
  return all.filter((one, index) => index < count || frequent.has(one));
}

interface Account {
  last: Delivery;
  since: Millis;
  changedAt: Millis;
  /** By vertex: when its last outage began. */
  outSince: Float64Array;
  longest: Float32Array;
  counts: Uint32Array;
  everDelivered: Uint8Array;
}

/** Sums deliveries over a stretch of time. */
export class AvailabilityWindow implements DeliveryListener {
  private delivered = 0;
  private possible = 0;
  private readonly accounts = new Map<Prefix, Account>();

  /** With `fromLaunch`, the wait for a pair's first route is no outage, unless that route never comes. */
  constructor(
    private readonly start: Millis,
    private readonly fromLaunch = false,
  ) {}

  note(prefix: Prefix, at: Millis, delivery: Delivery | undefined, meanAt = at): void {
    const account = this.accounts.get(prefix) ?? (delivery && this.open(prefix, delivery));
    if (!account) return;
    const { last, outSince, longest, counts, everDelivered } = account;
    const now = (account.changedAt = Math.max(at, account.changedAt));
    const lasted = Math.max(0, meanAt - account.since);
    this.delivered += last.delivered * lasted;
    this.possible += last.possible * lasted;
    account.since += lasted;
    account.last = delivery ?? nothing(last);
    const { status } = account.last;
    for (let index = 0; index < status.length; index++) {
      const wasOut = last.status[index] === PairStatus.OUT;
      if (status[index] === PairStatus.OUT && !wasOut) outSince[index] = now;
      if (status[index] !== PairStatus.OUT && wasOut) {
        longest[index] = Math.max(longest[index]!, now - outSince[index]!);
        if (now - outSince[index]! >= 1) counts[index]!++;
      }
      if (status[index] !== PairStatus.DELIVERED) continue;
      if (this.fromLaunch && !everDelivered[index]) longest[index] = counts[index] = 0;
      everDelivered[index] = 1;
    }
  }

  /** Up to `end`, the two sums whose ratio is the availability. The window goes on. */
  totals(end: Millis): { delivered: number; possible: number } {
    let { delivered, possible } = this;
    for (const { last, since } of this.accounts.values()) {
      delivered += last.delivered * Math.max(0, end - since);
      possible += last.possible * Math.max(0, end - since);
    }
    return { delivered, possible };
  }

  sum(end: Millis, kept = OUTAGES_KEPT): Availability {
    const { delivered, possible } = this.totals(end);
    const byTarget = new Map<string, [Prefix, Account, firstRank: number][]>();
    let ranks = 0;
    for (const [prefix, account] of this.accounts) {
      entryOf(byTarget, account.last.target, () => []).push([prefix, account, ranks]);
      ranks += account.last.sources.length;
    }
    let worst: Ranked[] = [];
    for (const [target, accounts] of byTarget) {
      const bySource = new Map<string, Ranked>();
      for (const [prefix, { last, outSince, longest, counts }, firstRank] of accounts) {
        last.sources.forEach(({ name: source }, index) => {
          const isOut = last.status[index] === PairStatus.OUT;
          const lasted = Math.max(longest[index]!, isOut ? end - outSince[index]! : 0);
          if (lasted < 1) return;
          const count = counts[index]! + Number(isOut);
          const first = (): Ranked => ({ outage: { source, target, lasted, count, prefix }, rank: firstRank + index });
          const { outage } = entryOf(bySource, source, first);
          outage.lasted = Math.max(outage.lasted, lasted);
          if (count > outage.count) Object.assign(outage, { count, prefix });
        });
      }
      for (const one of bySource.values()) worst.push(one);
      if (worst.length > 4 * kept) worst = worstOf(worst, kept);
    }
    return {
      share: possible > 0 ? delivered / possible : undefined,
      outages: worstOf(worst, kept).map(({ outage }) => outage),
    };
  }

  private open(prefix: Prefix, first: Delivery): Account {
    const { length } = first.sources;
    const account = {
      last: nothing(first),
      since: this.start,
      changedAt: this.start,
      outSince: new Float64Array(length),
      longest: new Float32Array(length),
      counts: new Uint32Array(length),
      everDelivered: new Uint8Array(length),
    };
    this.accounts.set(prefix, account);
    return account;
  }
}

function nothing(like: Delivery): Delivery {
  return { ...like, delivered: 0, possible: 0, status: new Uint8Array(like.sources.length) };
}
