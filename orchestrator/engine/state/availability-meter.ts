// Follows what the routes deliver as they change, for the run's figure and for any step that asks.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import {
  type Availability,
  AvailabilityWindow,
  type Delivery,
  type DeliveryListener,
  deliveryTo,
} from "../../oracle/availability.js";
import type { LabContext } from "./lab-context.js";
import { beginSlice, giveWay, inSlices } from "./slices.js";

const MIN_PAUSE: Millis = 10;

/**
 * A large network that keeps changing is sampled less often, by a token bucket of route lookups. Work is counted and
 * not timed, so that the simulator gives the same figure on every machine.
 */
const LOOKUPS_PER_MILLISECOND = 50;
const LOOKUPS_SAVED = 500_000;

/** In lookups, for each node: asking its kernel for events, and working out its best path to a destination. */
const COST = { sync: 4, bestPath: 2 };

/** While a change waits for its sample, a whole outage can come and go. */
const ROUGH_WAIT: Millis = 10_000;
const ROUGH = "availability and outages are rough: the network is so large that changes waited over 10 s for a sample";

export interface Measurement {
  /** These two are as of the last sample, and cause none: looking must not change a figure. */
  totals(): { delivered: number; possible: number };
  sum(): Availability;
  close(): Availability;
}

interface Sampled {
  delivery: Delivery;
  edition: number;
  version: number;
  /** Of the routes to it, since then: how many, and the sum of their times. */
  changes: number;
  times: Millis;
}

export class AvailabilityMeter {
  /** The first change of any kind since the last sample began. */
  unseenSince: Millis | undefined;
  private readonly listeners = new Set<DeliveryListener>();
  private readonly known = new Map<Prefix, Sampled>();
  private watching = false;
  private credit = LOOKUPS_SAVED;
  private sampledAt: Millis | undefined;
  private oracle: object | undefined;
  /** Counts the oracles, each of which has its own best paths. */
  private edition = 0;

  constructor(private readonly labState: LabContext) {}

  /** Measures from now. `beside` is told all that the measurement is. */
  open(fromLaunch = false, ...beside: DeliveryListener[]): Measurement {
    const { labState } = this;
    this.sampleAtOnce();
    const start = labState.now();
    const window = new AvailabilityWindow(start, fromLaunch);
    for (const listener of [window, ...beside]) {
      for (const [prefix, { delivery }] of this.known) listener.note(prefix, start, delivery);
      this.listeners.add(listener);
    }
    if (!this.watching) labState.beside(this.watch());
    return {
      totals: () => window.totals(labState.now()),
      sum: () => window.sum(labState.now()),
      close: () => {
        this.sampleAtOnce();
        for (const listener of [window, ...beside]) this.listeners.delete(listener);
        return window.sum(labState.now());
      },
    };
  }

  routeChanged(destination: Prefix, at: Millis): void {
    const sampled = this.known.get(destination);
    if (!sampled) return;
    sampled.changes++;
    sampled.times += at;
  }

  /** However large the network, what a step has done is seen, and is not merged with what the next one does. */
  stepEnded(): void {
    if (this.credit < 0 && this.watching && !this.labState.signal.aborted) this.labState.beside(this.workAhead());
  }

  /** Does beforehand, without holding up the lab, what opening or closing a measurement would do at once. */
  async workAhead(): Promise<void> {
    await inSlices(this.labState, this.sample());
  }

  private async watch(): Promise<void> {
    const { labState } = this;
    this.watching = true;
    try {
      for (let missed = false; this.listeners.size > 0;) {
        const earliest = labState.now() + Math.max(MIN_PAUSE, -this.credit / LOOKUPS_PER_MILLISECOND);
        await labState.nextChange(earliest, missed ? earliest : Infinity);
        // What changes between two slices may have had its turn already.
        missed = false;
        for (const round = this.sample({ charged: true }); !round.next().done; missed = true) await giveWay(labState);
      }
    } finally {
      this.watching = false;
    }
  }

  private sampleAtOnce(): void {
    Array.from(this.sample());
  }

  /**
   * Each slice is complete in itself, and by the oracle of its moment. A sample for a step or a measurement is not
   * `charged` to the bucket, or a large lab would be blind just when it starts.
   */
  private *sample({ charged = false } = {}): Generator<void, void> {
    const { labState, known } = this;
    for (let next = 0, work = COST.sync * labState.plan.nodes.size; ; work = 0) {
      const isOver = beginSlice(labState);
      const oracle = labState.oracle();
      const now = labState.now();
      if (next === 0) {
        if (this.listeners.size > 0 && now - (this.unseenSince ?? now) > ROUGH_WAIT) labState.warnings.add(ROUGH);
        this.unseenSince = undefined;
      }
      const judged = oracle.families.flatMap((family) => family.judged.map((destination) => ({ family, destination })));
      const gone = new Set(oracle === this.oracle ? [] : known.keys());
      if (gone.size > 0) for (const { destination } of judged) gone.delete(destination.prefix);
      if (oracle !== this.oracle) this.edition++;
      const changes: Required<Parameters<DeliveryListener["note"]>>[] = [];
      while (next < judged.length) {
        const { family, destination } = judged[next++]!;
        const { prefix } = destination;
        const [before, state] = [known.get(prefix), family.stateOf(destination)];
        const isRebuilt = before?.edition !== this.edition;
        if (!isRebuilt && before.version === state.version) continue;
        const delivery = deliveryTo(family, destination);
        known.set(prefix, { delivery, edition: this.edition, version: state.version, changes: 0, times: 0 });
        work += delivery.sources.length * (isRebuilt ? 1 + COST.bestPath : 1);
        const at = Math.max(state.changedAt, labState.oracleSince);
        changes.push([prefix, at, delivery, before?.changes ? before.times / before.changes : at]);
        if (isOver()) break;
      }
      for (const prefix of gone) {
        known.delete(prefix);
        changes.push([prefix, labState.oracleSince, undefined, labState.oracleSince]);
      }
      changes.sort((a, b) => a[3] - b[3]);
      for (const listener of this.listeners) for (const change of changes) listener.note(...change);
      const earned = (now - (this.sampledAt ?? now)) * LOOKUPS_PER_MILLISECOND;
      this.credit = Math.min(LOOKUPS_SAVED, this.credit + earned) - (charged ? work : 0);
      [this.sampledAt, this.oracle] = [now, oracle];
      if (next >= judged.length) return;
      yield;
    }
  }
}
