// Where a node is at each moment: a function of the scenario and its seed alone. Distances are in metres, and speeds in
// metres per second.
import type { Millis } from "../../daemon/wire/time-value.js";
import { gaussian, type Random } from "../model/random.js";
import type { Point } from "../model/wifi.js";
import type { WrittenMobility } from "./mobility-schema.js";

export interface Waypoint {
  at: Millis;
  to: Point;
}

export type Trajectory = (time: Millis) => Point;

type Model<Key extends keyof WrittenMobility> = NonNullable<WrittenMobility[Key]>;
type Speeds = [slowest: number, fastest: number];

export function distanceBetween(a: Point, b: Point): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function between(a: Point, b: Point, share: number): Point {
  return [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
}

/**
 * Straight lines at even speed, and rest after the last. Waypoints are drawn as they are needed and then forgotten, so
 * this and the models below are asked for no time earlier than the last.
 */
export function throughWaypoints(start: Point, waypoints: Iterable<Waypoint>): Trajectory {
  const upcoming = waypoints[Symbol.iterator]();
  let from: Waypoint = { at: 0, to: start };
  let to = from;
  return (time) => {
    while (to.at <= time) {
      const next = upcoming.next();
      if (next.done) return to.to;
      [from, to] = [to, next.value];
    }
    return between(from.to, to.to, (time - from.at) / (to.at - from.at));
  };
}

/** For any time: an earlier one is reached from the beginning again. */
export function rewinding(begin: () => Trajectory): Trajectory {
  let [trajectory, latest] = [begin(), 0];
  return (time) => {
    if (time < latest) trajectory = begin();
    return trajectory((latest = time));
  };
}

export function randomPoint([width, height]: Point, random: Random): Point {
  return [random() * width, random() * height];
}

const drawSpeed = ([slowest, fastest]: Speeds, random: Random): number => slowest + random() * (fastest - slowest);

const timeFor = (distance: number, speed: number): Millis => Math.max(1, (1000 * distance) / speed);

function* roam(from: Waypoint, choose: () => Point, speeds: Speeds, pause: Millis, random: Random): Iterable<Waypoint> {
  for (let { at, to: here } = from; ; at += pause) {
    yield { at, to: here };
    const there = choose();
    at += timeFor(distanceBetween(here, there), drawSpeed(speeds, random));
    yield { at, to: (here = there) };
  }
}

type Roaming = Pick<Model<"randomWaypoint">, "speed" | "pause" | "start">;

export function randomWaypoint(
  origin: Point,
  area: Point,
  { speed, pause, start }: Roaming,
  random: Random,
): Trajectory {
  const choose = (): Point => randomPoint(area, random);
  return throughWaypoints(origin, roam({ at: start, to: origin }, choose, speed, pause, random));
}

/**
 * As if it had been roaming for ever (Navidi and Camp, 2004). A random moment falls in a pause or a leg in proportion to
 * its duration, so long and slow legs are the likelier.
 */
export function steadyWaypoint(area: Point, { speed, pause, start }: Roaming, random: Random): Trajectory {
  const [slowest, fastest] = speed;
  const diagonal = distanceBetween([0, 0], area);
  const crossing =
    1000 * diagonal * (slowest === fastest ? 1 / slowest : Math.log(fastest / slowest) / (fastest - slowest));
  const choose = (): Point => randomPoint(area, random);
  for (;;) {
    const [a, b] = [choose(), choose()];
    if (random() * (pause + crossing) < pause)
      return throughWaypoints(a, roam({ at: start + random() * pause, to: a }, choose, speed, pause, random));
    if (random() * diagonal > distanceBetween(a, b)) continue;
    const here = between(a, b, random());
    const at = start + timeFor(distanceBetween(here, b), slowest * (fastest / slowest) ** random());
    return throughWaypoints(here, legsFrom(here, at, b));
  }

  function* legsFrom(here: Point, at: Millis, to: Point): Iterable<Waypoint> {
    yield* [
      { at: start, to: here },
      { at, to },
    ];
    yield* roam({ at: at + pause, to }, choose, speed, pause, random);
  }
}

/** A straight line in the plane is a path that bounces off the area's edges, once the plane is folded up. */
function folded(free: Trajectory, [width, height]: Point): Trajectory {
  const fold = (value: number, size: number): number => size - Math.abs((Math.abs(value) % (2 * size)) - size);
  return (time) => {
    const [x, y] = free(time);
    return [fold(x, width), fold(y, height)];
  };
}

/** `next` gives the speed and the heading for each span of time. */
function bouncing(origin: Point, area: Point, start: Millis, every: Millis, next: () => [number, number]): Trajectory {
  function* legs(): Iterable<Waypoint> {
    for (let [at, [x, y]] = [start, origin]; ; at += every) {
      yield { at, to: [x, y] };
      const [speed, heading] = next();
      x += (speed * every * Math.cos(heading)) / 1000;
      y += (speed * every * Math.sin(heading)) / 1000;
    }
  }
  return folded(throughWaypoints(origin, legs()), area);
}

export function randomWalk(
  origin: Point,
  area: Point,
  { speed, start, every }: Model<"randomWalk">,
  random: Random,
): Trajectory {
  return bouncing(origin, area, start, every, () => [drawSpeed(speed, random), 2 * Math.PI * random()]);
}

/** Speed and heading each wander about a mean of the node's own (Liang and Haas, 1999). */
export function gaussMarkov(origin: Point, area: Point, model: Model<"gaussMarkov">, random: Random): Trajectory {
  const { speed, memory, start, every, speedDeviation, turnDeviation } = model;
  const [meanSpeed, meanHeading] = [drawSpeed(speed, random), 2 * Math.PI * random()];
  const wander = (last: number): number => memory * last + Math.sqrt(1 - memory ** 2) * gaussian(random);
  let [faster, aside] = [gaussian(random), gaussian(random)];
  return bouncing(origin, area, start, every, () => {
    [faster, aside] = [wander(faster), wander(aside)];
    return [
      Math.max(0, meanSpeed * (1 + speedDeviation * faster)),
      meanHeading + (aside * turnDeviation * Math.PI) / 180,
    ];
  });
}

/** Along a grid of streets. At each crossing it goes straight on as often as it turns, and it turns back at a dead end only. */
export function manhattan(
  origin: Point,
  area: Point,
  { speed, start, block }: Model<"manhattan">,
  random: Random,
): Trajectory {
  const isInside = (point: Point): boolean => point.every((value, axis) => value >= 0 && value * block <= area[axis]!);
  const metres = ([x, y]: Point): Point => [x * block, y * block];
  const crossingAt = (axis: 0 | 1): number =>
    Math.min(Math.round(origin[axis] / block), Math.floor(area[axis] / block));
  let crossing: Point = [Math.max(0, crossingAt(0)), Math.max(0, crossingAt(1))];
  let heading: Point = random() < 0.5 ? [1, 0] : [0, 1];
  const advance = (): Point => {
    const [x, y] = heading;
    const ahead = ([dx, dy]: Point): Point => [crossing[0] + dx, crossing[1] + dy];
    const open = (
      [
        [x, y],
        [x, y],
        [-y, x],
        [y, -x],
      ] as Point[]
    ).filter((way) => isInside(ahead(way)));
    heading = open[Math.floor(random() * open.length)] ?? [-x, -y];
    return metres((crossing = ahead(heading)));
  };
  if (random() < 0.5) heading = [-heading[0], -heading[1]];
  // Part of the way along a street, or nodes would share the crossings.
  const first = between(metres(crossing), advance(), random());
  let isFirst = true;
  const choose = (): Point => (isFirst ? ((isFirst = false), metres(crossing)) : advance());
  return throughWaypoints(first, roam({ at: start, to: first }, choose, speed, 0, random));
}

/** Reference point group mobility (Hong and others, 1999): it roams within a radius of its group's centre. */
export function inGroup(
  centre: Trajectory,
  area: Point,
  { speed, start, radius }: Model<"group">,
  random: Random,
): Trajectory {
  const choose = (): Point => {
    const [distance, angle] = [radius * Math.sqrt(random()), 2 * Math.PI * random()];
    return [distance * Math.cos(angle), distance * Math.sin(angle)];
  };
  const first = choose();
  const offset = throughWaypoints(
    first,
    roam({ at: start, to: first }, choose, [speed[0] / 2, speed[1] / 2], 0, random),
  );
  return folded((time) => {
    const [[x, y], [dx, dy]] = [centre(time), offset(time)];
    return [x + dx, y + dy];
  }, area);
}
