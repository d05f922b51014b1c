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
import type { RouteState } from "../../oracle/family-oracle.js";
import type { LabContext } from "./lab-context.js";

const MIN_PAUSE: Millis = 10;

/**
 * A large network that keeps changing is sampled less often, by a token bucket of route lookups. Work is counted and
 * not timed, so that the simulator gives the same figure on every machine.
 */
const LOOKUPS_PER_MILLISECOND = 50;
const LOOKUPS_SAVED = 500_000;

/** In lookups, for each node: asking its kernel for events, and working out its best path to a destination. */
const COST = { sync: 4, bestPath: 2 };

export interface Measurement {
  /** These two are as of the last sample, and cause none: looking must not change a figure. */
  totals(): { delivered: number; possible: number };
  sum(): Availability;
  close(): Availability;
}

export class AvailabilityMeter {
  private readonly listeners = new Set<DeliveryListener>();
  private readonly known = new Map<Prefix, { state: RouteState; delivery: Delivery }>();
  private watching = false;
  private credit = LOOKUPS_SAVED;
  private sampledAt: Millis | undefined;
  private oracle: object | undefined;

  constructor(private readonly labState: LabContext) {}

  /** Measures from now. `beside` is told all that the measurement is. */
  open(fromLaunch = false, ...beside: DeliveryListener[]): Measurement {
    const { labState } = this;
    this.sample();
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
        this.sample();
        for (const listener of [window, ...beside]) this.listeners.delete(listener);
        return window.sum(labState.now());
      },
    };
  }

  private async watch(): Promise<void> {
    const { labState } = this;
    this.watching = true;
    try {
      for (; this.listeners.size > 0; this.sample())
        await labState.nextChange(
          labState.now() + Math.max(MIN_PAUSE, -this.credit / LOOKUPS_PER_MILLISECOND),
          Infinity,
        );
    } finally {
      this.watching = false;
    }
  }

  private sample(): void {
    const { labState, known } = this;
    const oracle = labState.oracle();
    const now = labState.now();
    const rebuilt = oracle !== this.oracle;
    const gone = new Set(rebuilt ? known.keys() : []);
    const changes: Parameters<DeliveryListener["note"]>[] = [];
    let work = COST.sync * labState.plan.nodes.size;
    for (const family of oracle.families) {
      for (const destination of family.judged) {
        const { prefix } = destination;
        const state = family.stateOf(destination);
        gone.delete(prefix);
        if (known.get(prefix)?.state === state) continue;
        const delivery = deliveryTo(family, destination);
        known.set(prefix, { state, delivery });
        work += delivery.sources.length * (rebuilt ? 1 + COST.bestPath : 1);
        changes.push([prefix, Math.max(state.changedAt, labState.oracleSince), delivery]);
      }
    }
    for (const prefix of gone) {
      known.delete(prefix);
      changes.push([prefix, labState.oracleSince, undefined]);
    }
    changes.sort((a, b) => a[1] - b[1]);
    for (const listener of this.listeners) for (const change of changes) listener.note(...change);
    const earned = (now - (this.sampledAt ?? now)) * LOOKUPS_PER_MILLISECOND;
    this.credit = Math.min(LOOKUPS_SAVED, this.credit + earned) - work;
    [this.sampledAt, this.oracle] = [now, oracle];
  }
}
