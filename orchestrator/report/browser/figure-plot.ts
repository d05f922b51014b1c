// One figure of a comparison against one dimension, with a line for each combination of the others.
import { dot, line, type Markish, type PlotOptions, ruleX, text } from "@observablehq/plot";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Figure } from "../experiment/figures.js";
import type { PlotData } from "../experiment/index-page.js";
import { type Dimension, labelOf } from "../experiment/record.js";
import type { Estimate } from "../experiment/statistics.js";

/** They can be told apart on white and on black, and each has a shape of its own too. */
const COLORS = ["#3b7ddd", "#e0762a", "#2f9e6e", "#c8508f", "#8d6bd6", "#a88a12", "#1f9fb5", "#8a8f98"];
const SYMBOLS = ["circle", "square", "triangle", "diamond", "star", "cross", "wye"] as const;

const [HEIGHT, LINE_HEIGHT, CHARACTER_WIDTH] = [230, 16, 6.5];

/** In pixels, so that error bars do not hide each other. */
const DODGE = { each: 7, all: 28 };

interface Point extends Estimate {
  x: number;
  title: string;
}

/** Where the values are numbers of one unit, they are placed by those. */
export function placesOf({ values }: Dimension): number[] | undefined {
  const parts = values.map((value) => /^(-?[\d.]+)\s*([^\d\s]*)$/.exec(value));
  const places = parts.map((part) => Number(part?.[1]));
  const units = new Set(parts.flatMap((part, index) => (places[index] === 0 ? [] : [part?.[2]])));
  return places.every(Number.isFinite) && units.size <= 1 ? places : undefined;
}

function seriesOf({ cells }: PlotData, figure: Figure, across: Dimension, places: number[]): Map<string, Point[]> {
  const series = new Map<string, Point[]>();
  for (const { cell, figures } of cells) {
    const { [across.name]: value = across.values[0]!, ...others } = cell;
    const points = entryOf(series, labelOf(others), () => []);
    const estimate = figures[figure.key];
    if (!estimate) continue;
    const [mean, low, high] = [estimate.mean, estimate.low, estimate.high].map((one) =>
      one?.toFixed(figure.digits + 1),
    );
    const title = `${labelOf(cell)}\n${mean}${low ? `, from ${low} to ${high}` : ""}; n = ${estimate.n}`;
    points.push({ ...estimate, x: places[across.values.indexOf(value)]!, title });
  }
  return series;
}

const styleOf = (index: number): { color: string; symbol: (typeof SYMBOLS)[number] } => {
  return { color: COLORS[index % COLORS.length]!, symbol: SYMBOLS[index % SYMBOLS.length]! };
};

/** Within the plot, so that a saved one has it too. */
function legendOf(labels: string[], width: number): { marks: (top: number) => Markish[]; rows: number } {
  const each = 26 + CHARACTER_WIDTH * Math.max(...labels.map(({ length }) => length));
  const columns = Math.max(1, Math.floor((width - 60) / each));
  const marks = (top: number): Markish[] =>
    labels.flatMap((label, index) => {
      const { color: fill, symbol } = styleOf(index);
      const [dx, dy] = [each * (index % columns), LINE_HEIGHT * Math.floor(index / columns) - top];
      const place = { frameAnchor: "top-left", dy } as const;
      return [
        dot([0], { ...place, dx: dx + 4, r: 3.5, fill, symbol }),
        text([label], { ...place, dx: dx + 14, lineAnchor: "middle" }),
      ];
    });
  return { marks, rows: Math.ceil(labels.length / columns) };
}

export function figurePlot(
  data: PlotData,
  figure: Figure,
  across: Dimension,
  width: number,
  hasTips: boolean,
): PlotOptions {
  const numbers = placesOf(across);
  const places = numbers ?? [...across.values.keys()];
  const series = [...seriesOf(data, figure, across, places)];
  const legend = legendOf(series.length > 1 ? series.map(([label]) => label) : [], width);
  const marginTop = 30 + LINE_HEIGHT * legend.rows;
  const step = Math.min(DODGE.each, DODGE.all / series.length);
  const marks = series.flatMap(([, points], index): Markish[] => {
    const { color, symbol } = styleOf(index);
    const at = { x: "x", dx: step * (index - (series.length - 1) / 2) };
    return [
      numbers && line(points, { ...at, y: "mean", stroke: color, sort: "x" }),
      ruleX(points, { ...at, y1: "low", y2: "high", stroke: color, marker: "tick", className: "error-bars" }),
      dot(points, { ...at, y: "mean", r: 3.5, fill: color, symbol, className: "means" }),
    ];
  });
  const everyPoint = series.flatMap(([, points]) => points);
  const longest = CHARACTER_WIDTH * Math.max(...across.values.map(({ length }) => length));
  const isTight = !numbers && longest * places.length > width - 60;
  const slant = isTight ? Math.min(120, longest / 2) : 0;
  return {
    ...{ width, height: HEIGHT + marginTop + slant, marginTop, marginBottom: 40 + slant, marginLeft: 52 + slant / 2 },
    ariaLabel: `${figure.heading} against ${across.name}`,
    x: {
      type: "linear",
      ...(numbers ? { inset: 24 } : { domain: [-0.5, places.length - 0.5] }),
      ticks: places,
      tickFormat: (place: number) => across.values[places.indexOf(place)]!,
      ...{ tickRotate: isTight ? -30 : 0, label: across.name, labelAnchor: "center", labelArrow: "none" },
    },
    y: { zero: true, nice: true, grid: true, label: figure.heading, labelArrow: "none" },
    marks: [
      ...marks,
      ...legend.marks(LINE_HEIGHT * legend.rows),
      hasTips ? dot(everyPoint, { x: "x", y: "mean", title: "title", tip: true, stroke: "none" }) : undefined,
    ],
  };
}
