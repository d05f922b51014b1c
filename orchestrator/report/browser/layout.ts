// Where each node is drawn. The same history always gives the same picture.
import { forceLink, forceManyBody, forceSimulation, forceX, forceY } from "d3-force";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Positions } from "../../engine/history/format.js";
import { lastWhere } from "../../model/bisect.js";
import type { Replay } from "../replay/replay.js";

export type Point = [x: number, y: number];

export interface Layout {
  /** By node. */
  at(time: Millis): Point[];
  /** Everywhere that a node ever is. */
  extent: Point[];
}

const LINK_LENGTH = 40;
const GOLDEN_ANGLE = 2.4;

/** Large graphs get fewer ticks, so that the page opens soon. */
const TICKS = { max: 300, fewest: 10, timesNodes: 50_000 };

export function layOut({ history: { nodes, positions }, directions }: Replay): Layout {
  const numbers = new Map(nodes.map(({ name }, index) => [name, index]));
  const neighbors = nodes.map(() => new Set<number>());
  for (const { sender, to } of directions) {
    neighbors[sender]!.add(numbers.get(to.node)!);
    neighbors[numbers.get(to.node)!]!.add(sender);
  }
  if (positions) return onTracks(positions, neighbors);
  const points = byForces(neighbors);
  return { at: () => points, extent: points };
}

export function boundsOf(points: Point[]): { low: Point; high: Point } {
  const extreme = (pick: (a: number, b: number) => number): Point =>
    points.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]);
  return { low: extreme(Math.min), high: extreme(Math.max) };
}

/** Infinity for those that cannot be reached. */
function hopsFrom(start: number, neighbors: Set<number>[]): number[] {
  const hops = neighbors.map(() => Infinity);
  hops[start] = 0;
  const queue = [start];
  for (const node of queue) {
    for (const next of neighbors[node]!) {
      if (hops[next] !== Infinity) continue;
      hops[next] = hops[node]! + 1;
      queue.push(next);
    }
  }
  return hops;
}

/** Forces alone leave grids and rings folded, so they start from the hop counts to four far corners. */
function byForces(neighbors: Set<number>[]): Point[] {
  const fromGreatest = (score: (node: number) => number): number[] => {
    const scores = neighbors.map((_, node) => (Number.isFinite(score(node)) ? score(node) : -1));
    return hopsFrom(scores.indexOf(Math.max(...scores)), neighbors);
  };
  const hub = fromGreatest((node) => neighbors[node]!.size);
  const west = fromGreatest((node) => hub[node]!);
  const east = fromGreatest((node) => west[node]!);
  const north = fromGreatest((node) => Math.min(west[node]!, east[node]!) + hub[node]! / neighbors.length);
  const south = fromGreatest((node) => north[node]! + Math.min(west[node]!, east[node]!) / neighbors.length);
  const bodies = neighbors.map((_, node) => ({
    x: (LINK_LENGTH * (west[node]! - east[node]! || 0)) / 2 + Math.cos(node * GOLDEN_ANGLE),
    y: (LINK_LENGTH * (north[node]! - south[node]! || 0)) / 2 + Math.sin(node * GOLDEN_ANGLE),
  }));
  const links = neighbors.flatMap((own, source) =>
    [...own].flatMap((target) => (source < target ? { source, target } : [])),
  );
  const ticks = Math.ceil(Math.max(TICKS.fewest, Math.min(TICKS.max, TICKS.timesNodes / bodies.length)));
  forceSimulation(bodies)
    .stop()
    .alphaDecay(1 - 0.005 ** (1 / ticks))
    .force("links", forceLink(links).distance(LINK_LENGTH))
    .force(
      "apart",
      forceManyBody()
        .strength(-80)
        .theta(1.2)
        .distanceMax(12 * LINK_LENGTH),
    )
    .force("x", forceX().strength(0.02))
    .force("y", forceY().strength(0.04))
    .tick(ticks);
  return levelled(bodies.map(({ x, y }) => [x, y]));
}

/** Turned so that the longest axis is level, as the map is wide. */
function levelled(points: Point[]): Point[] {
  const mean = (of: (point: Point) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const covariance = (a: 0 | 1, b: 0 | 1): number =>
    mean((point) => point[a] * point[b]) - mean((point) => point[a]) * mean((point) => point[b]);
  const angle = Math.atan2(2 * covariance(0, 1), covariance(0, 0) - covariance(1, 1)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
}

/** A node that has no position travels beside the nearest that has one. North is up. */
function onTracks({ interval, times, tracks }: Positions, neighbors: Set<number>[]): Layout {
  const paths = tracks.map((track) =>
    Array.from({ length: track.length / 2 }, (_, index): Point => [track[2 * index]!, -track[2 * index + 1]!]),
  );
  const { low, high } = boundsOf(paths.flat());
  const gap = Math.max(high[0] - low[0], high[1] - low[1], 1) / 10;
  const placed = [...paths.keys()].filter((node) => paths[node]!.length > 0);
  const complete = paths.map((path, node) => {
    if (path.length > 0) return path;
    const hops = hopsFrom(node, neighbors);
    const anchor = placed.reduce((a, b) => (hops[b]! < hops[a]! ? b : a));
    const [dx, dy] = [gap * Math.cos(node * GOLDEN_ANGLE), gap * Math.sin(node * GOLDEN_ANGLE)];
    return paths[anchor]!.map(([x, y]): Point => [x + dx, y + dy]);
  });
  const at = (time: Millis): Point[] => {
    const index = Math.max(
      0,
      lastWhere(times.length, (one) => times[one]! <= time),
    );
    const arrival = times[index + 1] ?? Infinity;
    const share = Math.max(0, 1 - (arrival - time) / Math.min(interval, arrival - times[index]!));
    return complete.map((path) => {
      const [from, to = from] = [path[index]!, path[index + 1]];
      return [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
    });
  };
  return { at, extent: complete.flat() };
}
