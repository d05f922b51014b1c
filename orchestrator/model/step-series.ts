// A value over time, in bounded memory. Thinning keeps each interval's extremes, so that no dip is lost to a plot.
import { leastBy } from "../../daemon/protocols/common/collections.js";
import type { Millis } from "../../daemon/wire/time-value.js";

/** The value holds until the next point. Null is a stretch without one. */
export type SeriesPoint = [at: Millis, value: number | null];

const MOST_POINTS = 6000;

/** More than a plot has pixels. Each keeps up to three points. */
const INTERVALS = 1200;

export class StepSeries {
  points: SeriesPoint[] = [];

  /** A time that is before the last counts as that. */
  add(at: Millis, value: number | null): void {
    const { points } = this;
    const time = Math.max(Math.round(at), points.at(-1)?.[0] ?? 0);
    if (points.at(-1)?.[0] === time) points.pop();
    const rounded = value === null ? null : Number(value.toPrecision(6));
    if (points.at(-1)?.[1] !== rounded) points.push([time, rounded]);
    if (points.length > MOST_POINTS) this.points = thinned(points);
  }
}

function thinned(points: SeriesPoint[]): SeriesPoint[] {
  const start = points[0]![0];
  const width = (points.at(-1)![0] - start) / INTERVALS;
  const intervals: SeriesPoint[][] = [];
  for (const point of points) (intervals[Math.floor((point[0] - start) / width)] ??= []).push(point);
  return intervals.flatMap((own) => {
    const known = own.filter(([, value]) => value !== null);
    const kept = [leastBy(known, (a, b) => a[1]! - b[1]!), leastBy(known, (a, b) => b[1]! - a[1]!), own.at(-1)];
    return own.filter((point) => kept.includes(point));
  });
}
