// Whether anything is worse than in a baseline, by more than a tolerance and more than the noise.
import { InputError } from "../../../daemon/input/errors.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { type Comparison, type MeasuredRun, runsByCell } from "./comparison.js";
import { type Figure, type RateWindow, rounded } from "./figures.js";
import { type Cell, cellsOf, type Dimension, labelOf } from "./record.js";
import { chanceOfNoise, estimateOf } from "./statistics.js";

/** With fewer, the noise is all but unknown, and nothing could be shown to exceed it. */
export const FEWEST_SEEDS = 3;

/** At most so often does chance alone fail a build. The flows' figures are many, and must not blunt the others. */
const FALSE_ALARMS = { ofRuns: 0.03, ofFlows: 0.01 };

/** Daemons may take so much longer to start on another machine, or on a busier one. */
const SLOWER_START: Millis = 1000;

/** As shares. `byFigure` is by a figure's whole key, or by its last part for that figure of the run and of every flow. */
export interface Tolerances {
  usual: number;
  byFigure: Record<string, number>;
}

export interface Check {
  cell: Cell;
  figure: string;
  /** "uncertain" is past the tolerance, and within the noise. */
  verdict: "ok" | "worse" | "uncertain" | "not compared";
  message: string;
  mean?: number;
  baselineMean?: number;
  p?: number;
}

/** The baseline's cell for each of the experiment's. One that is itself the baseline has none. */
export type Counterpart = (cell: Cell) => Cell | undefined;

export function counterpartWithin(dimension: string, value: string): Counterpart {
  return (cell) => (cell[dimension] === value ? undefined : { ...cell, [dimension]: value });
}

/** Where the baseline has only one value, that stands against any. Throws unless every cell has a counterpart. */
export function counterpartAmong(own: readonly Dimension[], baseline: readonly Dimension[], name: string): Counterpart {
  const counterpart = (cell: Cell): Cell => {
    const entries = baseline.map(({ name: dimension, values }) => {
      const value = values.length === 1 ? values[0] : values.find((one) => one === cell[dimension]);
      if (value !== undefined) return [dimension, value];
      throw new InputError(
        `${name}: has nothing for ${labelOf(cell)}; its runs have ${dimension} ${values.join(", ")}`,
      );
    });
    return Object.fromEntries(entries) as Cell;
  };
  cellsOf(own).forEach(counterpart);
  return counterpart;
}

function toleranceOf({ key }: Figure, { usual, byFigure }: Tolerances): number {
  return byFigure[key] ?? byFigure[key.slice(key.lastIndexOf(".") + 1)] ?? usual;
}

function bySeed(runs: readonly MeasuredRun[], { key }: Figure): Map<number, number> {
  return new Map(runs.flatMap(({ seed, figures }) => (key in figures ? [[seed, figures[key]!] as const] : [])));
}

/** What a slower start of the daemons would cost a figure that counts from their launch. */
function startAllowance({ key }: Figure, window: RateWindow | undefined): number {
  if (key === "convergenceSeconds") return SLOWER_START / 1000;
  return key === "availabilityPercent" && window?.from === 0 ? (100 * SLOWER_START) / window.to : 0;
}

interface Sides {
  own: MeasuredRun[];
  base: MeasuredRun[];
  window: RateWindow | undefined;
}

/** "uncertain" stands for "worse" too, until it is known how many figures were compared. */
function check(cell: Cell, figure: Figure, { own, base, window }: Sides, tolerance: number): Check {
  const isReal = own.some(({ runtime }) => runtime !== "sim");
  const ofMachine = figure.ofMachine && isReal;
  const isApart = isReal && new Set([...own, ...base].map(({ invocation }) => invocation)).size > 1;
  const beside = (others: MeasuredRun[]) => (run: MeasuredRun) =>
    !ofMachine || others.some(({ seed, invocation }) => seed === run.seed && invocation === run.invocation);
  const [now, before] = [bySeed(own.filter(beside(base)), figure), bySeed(base.filter(beside(own)), figure)];
  if (Math.min(now.size, before.size) < FEWEST_SEEDS) {
    const message = ofMachine
      ? "it depends on the machine, and too few runs of both were on one machine in one invocation"
      : `${now.size} runs have it, and ${before.size} of the baseline's; it takes ${FEWEST_SEEDS} of each`;
    return { cell, figure: figure.key, verdict: "not compared", message };
  }
  const [mean, baselineMean] = [now, before].map((side) => estimateOf([...side.values()], figure).mean) as [
    number,
    number,
  ];
  const worsening = figure.better === "lower" ? mean - baselineMean : baselineMean - mean;
  const tolerated = Math.max(figure.least, tolerance * (figure.isShare ? 100 - baselineMean : baselineMean));
  const allowed = tolerated + (isApart ? startAllowance(figure, window) : 0);
  const p = rounded(figure.better === "lower" ? chanceOfNoise(now, before) : chanceOfNoise(before, now));
  const show = (value: number): string => value.toFixed(figure.digits + 1);
  const excess =
    worsening > allowed
      ? `: worse by ${show(worsening)}, where ${show(allowed)} is tolerated (p = ${p.toPrecision(2)})`
      : "";
  const message = `${figure.heading} is ${show(mean)}, against ${show(baselineMean)}${excess}`;
  return { cell, figure: figure.key, verdict: excess ? "uncertain" : "ok", message, mean, baselineMean, p };
}

/** Both must have had their rates taken over one window. */
export function gate(own: Comparison, baseline: Comparison, counterpart: Counterpart, tolerances: Tolerances): Check[] {
  const [ownRuns, baselineRuns] = [runsByCell(own.runs), runsByCell(baseline.runs)];
  const figures = [...new Map([...own.figures, ...baseline.figures].map((figure) => [figure.key, figure])).values()];
  const checksOf = (family: Figure[], falseAlarms: number): Check[] => {
    const checks = own.cells.flatMap(({ cell }) => {
      const other = counterpart(cell);
      const sides = other && { own: ownRuns(cell), base: baselineRuns(other), window: own.window };
      return sides ? family.map((figure) => check(cell, figure, sides, toleranceOf(figure, tolerances))) : [];
    });
    // Bonferroni's correction.
    const level = falseAlarms / checks.filter(({ p }) => p !== undefined).length;
    return checks.map((one) => (one.verdict === "uncertain" && one.p! < level ? { ...one, verdict: "worse" } : one));
  };
  const ofFlows = figures.filter(({ flow }) => flow !== undefined);
  const ofRuns = figures.filter(({ flow }) => flow === undefined);
  return [...checksOf(ofRuns, FALSE_ALARMS.ofRuns), ...checksOf(ofFlows, FALSE_ALARMS.ofFlows)];
}
