// All that is measured of a lab over time: availability, totals, and the lines of the plots.
import type { Availability } from "../../oracle/availability.js";
import type { Measurement } from "../state/availability-meter.js";
import type { LabState } from "../state/lab-state.js";
import { TotalsSampler } from "./totals.js";
import type { Overview } from "../history/format.js";
import { Trends } from "./trends.js";

export class Measurements {
  private readonly trends: Trends;
  private readonly availability: Measurement;
  readonly totals: TotalsSampler;
  private closed: Availability | undefined;

  /** Measures from now. The totals are sampled only once they are told to `watch`. */
  constructor(private readonly labState: LabState) {
    this.trends = new Trends(labState);
    labState.subjects.onChange = () => this.trends.noteSubjects(labState.elapsed());
    this.availability = labState.availability.open(true, this.trends);
    this.totals = new TotalsSampler(labState, this.availability, (...sample) => this.trends.noteTotals(...sample));
  }

  overview(): Overview {
    return this.trends.overview(this.closed ?? this.availability.sum());
  }

  close(): Availability {
    this.totals.stop();
    this.labState.subjects.onChange = undefined;
    return (this.closed ??= this.availability.close());
  }
}
