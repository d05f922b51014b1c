// The lines of a report's plots. The lab works them out as it goes, since only it sees every change.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { StepSeries } from "../../model/step-series.js";
import type { Totals } from "../../model/totals.js";
import { type Availability, type Delivery, type DeliveryListener, PairStatus } from "../../oracle/availability.js";
import { isOnDemand } from "../state/discovery-probes.js";
import type { LabState } from "../state/lab-state.js";
import type { Overview } from "../history/format.js";

/** A shorter stretch between two samples gives no rate. */
const SHORTEST_SAMPLE: Millis = 500;

const PAIRS_LISTED = 500;

export class Trends implements DeliveryListener {
  private readonly deliveries = new Map<Prefix, Delivery>();
  private readonly pairs = { all: 0, connected: 0, delivered: 0 };
  private readonly series = {
    delivered: new StepSeries(),
    connected: new StepSeries(),
    withTraffic: new StepSeries(),
    overhead: new StepSeries(),
  };

  constructor(private readonly labState: LabState) {}

  note(prefix: Prefix, at: Millis, delivery: Delivery | undefined, meanAt = at): void {
    const { deliveries, pairs, series } = this;
    const before = deliveries.get(prefix);
    for (const key of ["all", "connected", "delivered"] as const)
      pairs[key] += (delivery?.pairs[key] ?? 0) - (before?.pairs[key] ?? 0);
    if (delivery) deliveries.set(prefix, delivery);
    else deliveries.delete(prefix);
    const time = meanAt - this.labState.journal.startedAt;
    series.delivered.add(time, percent(pairs.delivered, pairs.all));
    series.connected.add(time, percent(pairs.connected, pairs.all));
    this.noteSubjects(time);
  }

  noteTotals({ at, controlBytes }: Totals, before: Totals | undefined): void {
    const routers = this.labState.plan.routers.size;
    if (routers > 0 && before && at - before.at >= SHORTEST_SAMPLE)
      this.series.overhead.add(before.at, (8 * (controlBytes - before.controlBytes)) / (at - before.at) / routers);
  }

  overview({ outages }: Availability): Overview {
    const { labState, series } = this;
    const subjects = labState.subjects.all;
    const hasUnicast = labState.routers.all().some(({ simulated }) => !simulated || simulated.olsrv2);
    const routesAll = !isOnDemand(labState) && (hasUnicast || labState.plan.routers.size === 0);
    const judgesAll = labState.plan.invariants.length > 0 || subjects.some(({ source }) => source === undefined);
    return {
      delivered: series.delivered.points,
      connected: series.connected.points,
      withTraffic: series.withTraffic.points,
      overhead: series.overhead.points,
      subjects,
      scope: routesAll && (judgesAll || subjects.length === 0) ? "all" : "traffic",
      routesAll,
      outages: outages
        .toSorted((a, b) => b.count - a.count)
        .slice(0, PAIRS_LISTED)
        .map((outage) => ({ ...outage, lasted: Math.round(outage.lasted) })),
    };
  }

  noteSubjects(time: Millis): void {
    let [connected, delivered] = [0, 0];
    for (const { source, target } of this.labState.subjects.active) {
      if (source === undefined) {
        ({ connected, delivered } = this.pairs);
        break;
      }
      const delivery = this.deliveries.get(target!);
      const status = delivery?.status[delivery.sources.findIndex(({ name }) => name === source)];
      if (status === PairStatus.DELIVERED) delivered++;
      if (status === PairStatus.DELIVERED || status === PairStatus.OUT) connected++;
    }
    this.series.withTraffic.add(time, percent(delivered, connected));
  }
}

function percent(part: number, whole: number): number | null {
  return whole > 0 ? (100 * part) / whole : null;
}
