// Samples a lab's counters as it runs, so that rates can be taken over any stretch afterwards.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Totals } from "../../model/totals.js";
import type { Measurement } from "../state/availability-meter.js";
import type { LabState } from "../state/lab-state.js";

/** On real kernels a sample starts a program. */
const INTERVAL = { sim: 1000, real: 2000 };

/** The time between samples is at least this many times what one took. */
const PAUSE_FACTOR = 20;

/** A sample is kept if it is so many times as late as the one before, so that a week takes only some hundreds. */
const SPACING = 1.02;

export class TotalsSampler {
  /** The last is always the latest. */
  readonly samples: Totals[] = [];
  private stopped = false;

  constructor(
    private readonly labState: LabState,
    private readonly availability: Measurement,
    private readonly onSample: (totals: Totals, before: Totals | undefined) => void,
  ) {}

  async watch(): Promise<void> {
    const { labState } = this;
    const interval = INTERVAL[labState.testbed.runtime === "sim" ? "sim" : "real"];
    for (let pause: Millis = 0; await labState.sleep(pause), !this.stopped;) {
      const asked = labState.now();
      await this.sample();
      pause = Math.max(interval, PAUSE_FACTOR * (labState.now() - asked));
    }
  }

  stop(): void {
    this.stopped = true;
  }

  /** One that fails leaves a longer gap, which is no reason to end a run. */
  async sample(): Promise<void> {
    const { labState, samples } = this;
    const { testbed, journal, plan } = labState;
    const read = async () => [await testbed.controlTraffic(), await testbed.cpuSeconds?.()] as const;
    const [traffic, cpuSeconds] = await read().catch(() => []);
    if (!traffic) return;
    const sum = (of: (node: string) => number | undefined): number =>
      [...plan.routers.keys()].reduce((total, node) => total + (of(node) ?? 0), 0);
    const totals: Totals = {
      at: Math.round(labState.elapsed()),
      controlBytes: sum((node) => traffic.get(node)?.bytes),
      routeChanges: sum((node) => journal.routeChanges.get(node)),
      ...(cpuSeconds !== undefined && { cpuSeconds }),
      ...this.availability.totals(),
    };
    const [earlier, before] = [samples.at(-2), samples.at(-1)];
    this.onSample(totals, before);
    if (before && (before.at === totals.at || (earlier && before.at < SPACING * earlier.at))) samples.pop();
    samples.push(totals);
  }
}
