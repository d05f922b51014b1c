import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Plan } from "../../scenario/plan.js";
import type { Positions } from "./format.js";

const POINTS_KEPT = 200_000;

/** Movement is a function of the scenario, so it needs no recording. */
export function positionsOf({ mobility, nodes }: Plan, end: Millis): Positions | undefined {
  if (!mobility) return undefined;
  const { radios, restsAt } = mobility;
  const moving = Math.min(end, restsAt);
  const stride = Math.max(1, Math.ceil((radios.length * moving) / mobility.interval / POINTS_KEPT));
  const interval = stride * mobility.interval;
  const times = Array.from({ length: Math.ceil(moving / interval) + 1 }, (_, index) => index * interval);
  const tracks = new Map(
    radios.map((radio) => [
      radio.interface.node,
      times.flatMap((time) => radio.trajectory(time).map((metres) => Math.round(10 * metres) / 10)),
    ]),
  );
  return { interval, tracks: [...nodes.keys()].map((name) => tracks.get(name) ?? []) };
}
