// Follows what the routes deliver as they change, for the run's figure and for any step that asks.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { type Availability, AvailabilityWindow, type Delivery, deliveryTo } from "../../oracle/availability.js";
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

export class AvailabilityMeter {
  private readonly windows = new Set<AvailabilityWindow>();
  private readonly known = new Map<Prefix, { state: RouteState; delivery: Delivery }>();
  private watching = false;
  private credit = LOOKUPS_SAVED;
  private sampledAt: Millis | undefined;
  private oracle: object | undefined;

  constructor(private readonly labState: LabContext) {}

  /** Measures from now. Gives the function that ends it. */
  open(fromLaunch = false): () => Availability {
    const { labState } = this;
    this.sample();
    const start = labState.now();
    const window = new AvailabilityWindow(start, fromLaunch);
    for (const [prefix, { delivery }] of this.known) window.note(prefix, start, delivery);
    this.windows.add(window);
    if (!this.watching) labState.beside(this.watch());
    return () => {
      this.sample();
      this.windows.delete(window);
      return window.sum(labState.now());
    };
  }

  private async watch(): Promise<void> {
    const { labState } = this;
    for (this.watching = true; this.windows.size > 0; this.sample())
      await labState.nextChange(labState.now() + Math.max(MIN_PAUSE, -this.credit / LOOKUPS_PER_MILLISECOND), Infinity);
    this.watching = false;
  }

  private sample(): void {
    const { labState, known } = this;
    const oracle = labState.oracle();
    const now = labState.now();
    const rebuilt = oracle !== this.oracle;
    const gone = new Set(rebuilt ? known.keys() : []);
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
        for (const window of this.windows)
          window.note(prefix, Math.max(state.changedAt, labState.oracleSince), delivery);
      }
    }
    for (const prefix of gone) {
      known.delete(prefix);
      for (const window of this.windows) window.note(prefix, labState.oracleSince, undefined);
    }
    const earned = (now - (this.sampledAt ?? now)) * LOOKUPS_PER_MILLISECOND;
    this.credit = Math.min(LOOKUPS_SAVED, this.credit + earned) - work;
    [this.sampledAt, this.oracle] = [now, oracle];
  }
}
