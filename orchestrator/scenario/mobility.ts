// How nodes move, and who is in range of whom. Range belongs to the sender, so unequal ranges give one-way links.
import type { Source } from "../../daemon/input/source.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { type Random, randomStream } from "../model/random.js";
import type { Direction, PlannedInterface, PlannedNode } from "../model/topology.js";
import { LIMITS } from "./limits.js";
import { DEFAULT_INTERFACE } from "./notation.js";
import { mobilitySchema, type Point, type WrittenMobility, type WrittenNode, type WrittenScenario } from "./schema.js";

export interface Radio {
  interface: PlannedInterface;
  range: number;
  trajectory: Trajectory;
}

export interface Mobility {
  radios: Radio[];
  /** Up to this share of the range, distance costs nothing. From there, loss rises evenly to 100% at the range. */
  clear: number;
  interval: Millis;
  /** After this, nothing moves. */
  restsAt: Millis;
}

export interface RadioLink extends Direction {
  loss: number;
}

/** With an area, every router that has no position gets a random one. */
export function hasRadio({ mobility }: WrittenScenario, node: WrittenNode): boolean {
  return node.position !== undefined || (mobility?.area !== undefined && node.gateway === undefined);
}

export function resolveMobility(
  source: Source,
  scenario: WrittenScenario,
  nodes: Iterable<[PlannedNode, WrittenNode]>,
): Mobility | undefined {
  const {
    area,
    range: defaultRange,
    randomWaypoint: roaming,
    clear,
    interval,
  } = scenario.mobility ?? mobilitySchema.parse({});
  if (roaming && !area) source.fail(["mobility", "randomWaypoint"], 'randomWaypoint needs an "area" to move in');
  const radios: Radio[] = [];
  let restsAt = 0;
  for (const [{ name, interfaces }, written] of nodes) {
    if (!hasRadio(scenario, written)) {
      const idle = (["range", "waypoints"] as const).find((key) => written[key] !== undefined);
      if (idle) source.fail(["nodes", name, idle], `"${idle}" needs a "position" for the node`);
      continue;
    }
    const range = written.range ?? defaultRange;
    if (range === undefined)
      source.fail(
        written.position ? ["nodes", name] : ["mobility"],
        `"${name}" needs a "range", its own or under "mobility"`,
      );
    const random = randomStream(scenario.seed, `movement ${name}`);
    const origin = written.position ?? randomPoint(area!, random);
    const roams = roaming && !written.waypoints;
    const trajectory = roams
      ? randomWaypoint(origin, area!, roaming, random)
      : throughWaypoints(origin, written.waypoints ?? []);
    restsAt = Math.max(restsAt, roams ? (roaming.stop ?? Infinity) : (written.waypoints?.at(-1)?.at ?? 0));
    radios.push({
      interface: interfaces.find((candidate) => candidate.name === DEFAULT_INTERFACE)!,
      range,
      trajectory,
    });
  }
  if (radios.length === 0) {
    return (
      scenario.mobility &&
      source.fail(["mobility"], 'no node has a "position", and there is no "area" to place them in')
    );
  }
  const mobility = { radios, clear, interval, restsAt };
  let count = 0;
  for (const links = radioLinks(mobility, 0); !links.next().done;) {
    if (++count > LIMITS.directions)
      source.fail(["mobility"], `more than the limit of ${LIMITS.directions / 2} links are in range`);
  }
  return mobility;
}

export function* radioLinks({ radios, clear }: Mobility, time: Millis): Generator<RadioLink> {
  const placed = radios
    .map((radio) => ({ radio, point: radio.trajectory(time) }))
    .sort((a, b) => a.point[0] - b.point[0]);
  for (const [index, { radio, point }] of placed.entries()) {
    // Sorted from west to east, so that only those within range on that axis are looked at.
    for (const step of [-1, 1]) {
      for (let at = index + step; placed[at] && Math.abs(placed[at]!.point[0] - point[0]) <= radio.range; at += step) {
        const share = distanceBetween(point, placed[at]!.point) / radio.range;
        // In whole percents, so that slow movement does not change every link at every tick.
        const loss = share <= clear ? 0 : Math.round((100 * (share - clear)) / (1 - clear)) / 100;
        if (loss < 1) yield { from: radio.interface, to: placed[at]!.radio.interface, loss };
      }
    }
  }
}

// Where a node is at each moment: a function of the scenario and its seed alone.

export interface Waypoint {
  at: Millis;
  to: Point;
}

export type Trajectory = (time: Millis) => Point;

export function distanceBetween(a: Point, b: Point): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** Straight lines at even speed, and rest after the last. Waypoints are drawn only as far as they are needed. */
function throughWaypoints(start: Point, waypoints: Iterable<Waypoint>): Trajectory {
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

function randomPoint([width, height]: Point, random: Random): Point {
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
