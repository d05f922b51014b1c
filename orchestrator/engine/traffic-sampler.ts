import type { Millis } from "../../daemon/wire/time-value.js";
import type { LabState } from "./state/lab-state.js";

/** On real kernels a sample starts a program. */
const FIRST_INTERVAL = { sim: 1000, real: 2000 };
const SAMPLES_KEPT = 400;

/** The time between samples is at least this many times what one took. */
const PAUSE_FACTOR = 20;

/** Notes the control traffic for as long as the run is recorded, ever less often as it goes on. */
export async function sampleTraffic(labState: LabState): Promise<void> {
  let interval: Millis = FIRST_INTERVAL[labState.testbed.runtime === "sim" ? "sim" : "real"];
  for (let took = 0; labState.recorder;) {
    await labState.sleep(Math.max(interval, PAUSE_FACTOR * took));
    const { recorder } = labState;
    if (!recorder) return;
    const asked = labState.elapsed();
    // A sample that fails leaves a longer step in a plot, which is no reason to end the run.
    const sent = await labState.testbed.controlTraffic().catch(() => undefined);
    const at = labState.elapsed();
    took = at - asked;
    if (sent) recorder.traffic.push({ at, bytes: [...sent.values()].reduce((sum, { bytes }) => sum + bytes, 0) });
    if (recorder.traffic.length < SAMPLES_KEPT) continue;
    recorder.traffic = recorder.traffic.filter((_, index) => index % 2 === 1);
    interval *= 2;
  }
}
