// Where a node is at each moment: a function of the scenario and its seed alone.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Random } from "../model/random.js";
import type { Point, WrittenMobility } from "./mobility-schema.js";

export interface Waypoint {
  at: Millis;
  to: Point;
}

export type Trajectory = (time: Millis) => Point;

export function distanceBetween(a: Point, b: Point): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** Straight lines at even speed, and rest after the last. Waypoints are drawn only as far as they are needed. */
export function throughWaypoints(start: Point, waypoints: Iterable<Waypoint>): Trajectory {
  const known: Waypoint[] = [{ at: 0, to: start }];
  const upcoming = waypoints[Symbol.iterator]();
  return (time) => {
    while (known.at(-1)!.at <= time) {
      const next = upcoming.next();
      if (next.done) return known.at(-1)!.to;
      known.push(next.value);
    }
    const index = known.findLastIndex(({ at }) => at <= time);
    const [from, to] = [known[index]!, known[index + 1]!];
    const share = (time - from.at) / (to.at - from.at);
    return [from.to[0] + share * (to.to[0] - from.to[0]), from.to[1] + share * (to.to[1] - from.to[1])];
  };
}

export function randomPoint([width, height]: Point, random: Random): Point {
  return [random() * width, random() * height];
}

export function randomWaypoint(
  origin: Point,
  area: Point,
  { speed: [slowest, fastest], pause, start, stop = Infinity }: NonNullable<WrittenMobility["randomWaypoint"]>,
  random: Random,
): Trajectory {
  function* legs(): Iterable<Waypoint> {
    for (let at = start, here = origin; ; at += pause) {
      yield { at, to: here };
      const there = randomPoint(area, random);
      at += Math.max(1, (1000 * distanceBetween(here, there)) / (slowest + random() * (fastest - slowest)));
      yield { at, to: (here = there) };
    }
  }
  const endless = throughWaypoints(origin, legs());
  return (time) => endless(Math.min(time, stop));
}
