// What a page is given of a lab: of a whole run, or of one that goes on.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { LabState } from "../state/lab-state.js";
import type { History, PageData, Positions } from "../history/format.js";

const POINTS_KEPT = 200_000;

export function positionsAt({ mobility, plan }: LabState, times: Millis[], interval?: Millis): Positions | undefined {
  if (!mobility) return undefined;
  const tracks = [...plan.nodes.keys()].map((name) => {
    const trajectory = mobility.trajectories.get(name);
    return trajectory ? times.flatMap((time) => trajectory(time).map((metres) => Math.round(10 * metres) / 10)) : [];
  });
  return { interval: interval ?? mobility.interval, times, tracks };
}

/** Movement is a function of time, so it needs no recording. */
function positionsUpTo(labState: LabState, end: Millis): Positions | undefined {
  const { mobility } = labState;
  if (!mobility) return undefined;
  const moving = Math.min(end, mobility.restsAt);
  const stride = Math.max(1, Math.ceil((mobility.trajectories.size * moving) / mobility.interval / POINTS_KEPT));
  const interval = stride * mobility.interval;
  const times = Array.from({ length: Math.ceil(moving / interval) + 1 }, (_, index) => index * interval);
  return positionsAt(labState, times, interval);
}

export function historyOf(labState: LabState, end: Millis): History | undefined {
  const history = labState.recorder?.history(labState.journal.startedAt, end);
  return history && { ...history, positions: positionsUpTo(labState, history.end) };
}

/** Simulated daemons log the virtual time. */
export function logClockOf(labState: LabState): PageData["logClock"] {
  if (labState.testbed.runtime === "sim") return { launchedAt: labState.journal.startedAt, zone: 0 };
  return { launchedAt: Math.round(Date.now() - labState.elapsed()), zone: -60_000 * new Date().getTimezoneOffset() };
}
