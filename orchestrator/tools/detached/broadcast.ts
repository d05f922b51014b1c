// Tells those who watch a detached lab of each change. Nothing is recorded or measured while nobody does.
import { PassThrough, type Readable } from "node:stream";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PageData, PageUpdate } from "../../engine/history/format.js";
import { Recorder } from "../../engine/history/recorder.js";
import { Measurements } from "../../engine/measure/measurements.js";
import { logClockOf, positionsAt } from "../../engine/measure/page-data.js";
import type { LabState } from "../../engine/state/lab-state.js";

/** Between updates: the least, after a change, and the most, so that the page's clock goes on. */
const PAUSE = { least: 50, most: 500 };

const OVERVIEW_PAUSE: Millis = 1000;

/** A viewer that has so much unread is let go. */
const LONGEST_BACKLOG = 64 << 20;

export class Broadcast {
  private readonly viewers = new Set<PassThrough>();
  private measurements: Measurements | undefined;
  private placedAt: Millis | undefined;
  private overviewAt: Millis = -Infinity;

  constructor(private readonly labState: LabState) {}

  /** Lines of JSON: a `PageData`, and then a `PageUpdate` each. */
  watch(): Readable {
    const { labState } = this;
    if (this.measurements) this.update();
    else labState.beside(this.keepUpdating());
    const viewer = new PassThrough().on("close", () => this.viewers.delete(viewer));
    viewer.write(`${JSON.stringify(this.snapshot())}\n`);
    this.viewers.add(viewer);
    return viewer;
  }

  /** It goes on from the same recorder, so that no change is told twice or never. */
  private snapshot(): PageData {
    const { labState } = this;
    const { startedAt, actions } = labState.journal;
    labState.oracle();
    const recorder = (labState.recorder = new Recorder(labState.plan, labState.observe(), startedAt, { actions }));
    const history = recorder.history(startedAt, labState.elapsed());
    recorder.take(startedAt, history.end);
    const dropped = { ...history.dropped, wholeFrom: history.times.length - 1, checkpoints: [] };
    return {
      history: { ...history, start: history.end, dropped, positions: positionsAt(labState, [labState.movedAt]) },
      overview: this.measurements!.overview(),
      logClock: logClockOf(labState),
    };
  }

  private async keepUpdating(): Promise<void> {
    const { labState } = this;
    const measurements = (this.measurements = new Measurements(labState));
    labState.beside(measurements.totals.watch());
    do {
      await labState.nextChange(labState.now() + PAUSE.least, labState.now() + PAUSE.most);
      this.update();
    } while (this.viewers.size > 0);
    measurements.close();
    labState.stopRecording();
    this.measurements = undefined;
  }

  private update(): void {
    const { labState } = this;
    labState.oracle();
    const update: PageUpdate = { chronicle: labState.recorder!.take(labState.journal.startedAt, labState.elapsed()) };
    if (this.placedAt !== labState.movedAt)
      update.chronicle.positions = positionsAt(labState, [(this.placedAt = labState.movedAt)]);
    if (labState.now() >= this.overviewAt + OVERVIEW_PAUSE)
      [update.overview, this.overviewAt] = [this.measurements!.overview(), labState.now()];
    const line = `${JSON.stringify(update)}\n`;
    for (const viewer of this.viewers) {
      if (viewer.writableLength > LONGEST_BACKLOG) viewer.destroy();
      else viewer.write(line);
    }
  }
}
