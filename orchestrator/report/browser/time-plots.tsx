// Reachability and control overhead over time. The pointer reads a value, and a click moves the slider there.
import { line } from "@observablehq/plot";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { leastBy } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../model/bisect.js";
import type { SeriesPoint } from "../../model/step-series.js";
import { clock } from "./format.js";
import { type Drawing, drawingOf, Surface } from "./plotting.js";
import type { View } from "./view.js";
import { Card, Note } from "./widgets.js";

const HEIGHT = 130;

/** In pixels. A dip may be narrower than one, so the pointer finds the extreme that is this near. */
const REACH = 4;

interface Series {
  name: string;
  kind: "measured" | "required";
  points: readonly SeriesPoint[];
}

interface TimePlotProps {
  view: View;
  /** The pointer goes by the first. */
  series: Series[];
  unit: string;
  /** Of a share, the lows matter, and of a rate the highs. */
  isShare: boolean;
}

function indexAt(points: readonly SeriesPoint[], time: Millis): number {
  return lastWhere(points.length, (index) => points[index]![0] <= time);
}

/** Both ends of each level, in seconds. */
function cornersOf(points: readonly SeriesPoint[], end: Millis): [number, number][] {
  return points.flatMap(([at, value], index) =>
    [at, points[index + 1]?.[0] ?? Math.max(at, end)].map((time): [number, number] => [time / 1000, value ?? NaN]),
  );
}

function TimePlot({ view, series, unit, isShare }: TimePlotProps): VNode {
  const { start, end } = view.replay.history;
  const [pointed, setPointed] = useState<Millis>();
  const draw = (width: number): Drawing =>
    drawingOf({
      ...{ width, height: HEIGHT, marginTop: 10, marginRight: 20, marginBottom: 22, marginLeft: 44 },
      x: { domain: [start / 1000, Math.max(start + 1, end) / 1000], label: null, tickFormat: (at) => `${at} s` },
      y: { ...(isShare ? { domain: [0, 100] } : { zero: true, nice: true }), label: null, grid: true, ticks: 4 },
      marks: series
        .toReversed()
        .map(({ kind, points }) => line(cornersOf(points, end), { className: kind, clip: false })),
    });
  const overlay = (drawing: Drawing): VNode => {
    const scale = drawing.scale("x")!;
    const xOf = (time: Millis): number => scale.apply(time / 1000) as number;
    const timeOf = ({ clientX }: MouseEvent): Millis => {
      const x = clientX - drawing.getBoundingClientRect().left;
      const [from, here, to] = [-REACH, 0, REACH].map((aside) =>
        Math.max(start, Math.min(end, 1000 * (scale.invert!(x + aside) as number))),
      ) as [Millis, Millis, Millis];
      const { points } = series[0]!;
      const near = points.slice(indexAt(points, from) + 1, indexAt(points, to) + 1);
      const candidates = [[here, points[indexAt(points, here)]?.[1] ?? null] as const, ...near];
      const known = candidates.filter(([, value]) => value !== null);
      return Math.round(leastBy(known, (a, b) => (isShare ? 1 : -1) * (a[1]! - b[1]!))?.[0] ?? here);
    };
    const shown = pointed ?? view.selection.time;
    const values = series.flatMap(({ name, points }) => {
      // Traffic that has just ended still counts.
      const value = points[indexAt(points, shown)]?.[1] ?? points[indexAt(points, shown - 1)]?.[1];
      return typeof value === "number" ? `${name} ${Number(value.toFixed(isShare ? 1 : 2))}${unit}` : [];
    });
    return (
      <>
        <svg
          class="overlay"
          height={HEIGHT}
          onPointerMove={(event) => setPointed(timeOf(event))}
          onPointerLeave={() => setPointed(undefined)}
          onClick={(event) => view.goToTime(timeOf(event))}
        >
          <path class="cursor" d={`M${xOf(view.selection.time)} 10V${HEIGHT - 22}`} />
          {pointed !== undefined && <path class="pointer" d={`M${xOf(pointed)} 10V${HEIGHT - 22}`} />}
        </svg>
        <output class="readout">{`At ${clock(shown)}: ${values.join(", ") || "no figure"}`}</output>
      </>
    );
  };
  // A live lab's clock goes on between its overviews.
  const inputs = [...series.map(({ points }) => points), view.lab ? undefined : end];
  return <Surface draw={draw} inputs={inputs} overlay={overlay} />;
}

export function ReachabilityPlot({ view }: { view: View }): VNode {
  const { delivered, connected, withTraffic } = view.data.overview;
  const isAll = view.selection.scope === "all";
  const series: Series[] = isAll
    ? [
        { name: "delivered", kind: "measured", points: delivered },
        { name: "connected", kind: "required", points: connected },
      ]
    : [{ name: "delivered", kind: "measured", points: withTraffic }];
  const hint = isAll
    ? "% of all pairs delivered; dashed: connected"
    : "% of the connected pairs with traffic delivered";
  return (
    <Card id="reachability" heading={["Reachability", <span class="hint">{hint}</span>]}>
      {series[0]!.points.some(([, value]) => value !== null) ? (
        <TimePlot key={view.selection.scope} view={view} series={series} unit="%" isShare />
      ) : (
        <Note>{isAll ? "There is no pair." : "No connected pair had unicast traffic."}</Note>
      )}
    </Card>
  );
}

export function OverheadPlot({ view }: { view: View }): VNode {
  const points = view.data.overview.overhead;
  const hint = points.length > 0 ? "kbit/s sent per router" : "no router has run for long enough";
  return (
    <Card id="overhead" heading={["Control overhead", <span class="hint">{hint}</span>]}>
      <TimePlot view={view} series={[{ name: "sent", kind: "measured", points }]} unit=" kbit/s" isShare={false} />
    </Card>
  );
}
