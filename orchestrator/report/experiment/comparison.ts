// An experiment's runs, summed up for each cell.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Judged } from "../../model/result.js";
import { type Figure, figuresAmong, figuresWithin, type RateWindow } from "./figures.js";
import { type Cell, cellsOf, type Dimension, type Experiment, labelOf, type RunRecord } from "./record.js";
import { type Estimate, estimateOf } from "./statistics.js";

/** Its figures have the rates among them. */
export type MeasuredRun = Omit<RunRecord, "totals">;

export interface CellSummary {
  cell: Cell;
  /** As many as there are seeds. One that never began is inconclusive. */
  runs: number;
  passed: number;
  failed: number;
  inconclusive: number;
  /** Over the runs that have the figure, whether they passed or failed. */
  figures: Record<string, Estimate>;
}

export interface Comparison {
  name: string;
  dimensions: Dimension[];
  seeds: number[];
  window: RateWindow | undefined;
  figures: Figure[];
  cells: CellSummary[];
  /** By cell, and then by seed. */
  runs: MeasuredRun[];
}

export function runsByCell<Run extends MeasuredRun>(runs: readonly Run[]): (cell: Cell) => Run[] {
  const keyOf = (cell: Cell): string => JSON.stringify(Object.entries(cell).sort());
  const groups = new Map<string, Run[]>();
  for (const run of runs) entryOf(groups, keyOf(run.cell), () => []).push(run);
  return (cell) => groups.get(keyOf(cell))?.toSorted((a, b) => a.seed - b.seed) ?? [];
}

export function comparisonOf(experiment: Experiment, window: RateWindow | undefined): Comparison {
  const { dimensions, seeds } = experiment;
  const runsIn = runsByCell(
    experiment.runs.map((run): MeasuredRun => {
      const { totals, ...rest } = run;
      return { ...rest, figures: figuresWithin(run, window) };
    }),
  );
  const runs = cellsOf(dimensions).flatMap(runsIn);
  const figures = figuresAmong(runs.map((run) => run.figures));
  const cells = cellsOf(dimensions).map((cell): CellSummary => {
    const own = runsIn(cell);
    const [passed, failed] = ["passed", "failed"].map((one) => own.filter(({ verdict }) => verdict === one).length);
    const estimates = figures.flatMap((figure) => {
      const values = own.flatMap((run) => run.figures[figure.key] ?? []);
      return values.length > 0 ? [[figure.key, estimateOf(values, figure)] as const] : [];
    });
    const counts = { runs: seeds.length, passed: passed!, failed: failed! };
    return { cell, ...counts, inconclusive: seeds.length - passed! - failed!, figures: Object.fromEntries(estimates) };
  });
  return { name: experiment.experiment, dimensions, seeds, window, figures, cells, runs };
}

export function judgedCell({ runs, passed, failed }: CellSummary): Judged {
  return { passed: passed === runs, ...(failed === 0 && passed < runs && { inconclusive: true }) };
}

/** The `routers` of compare.json. */
export function meansByLabel({ cells }: Comparison): Record<string, Judged> {
  return Object.fromEntries(
    cells.map((summary) => {
      const means = Object.entries(summary.figures).map(([key, { mean }]) => [key, mean] as const);
      return [labelOf(summary.cell), { ...judgedCell(summary), ...Object.fromEntries(means) }];
    }),
  );
}
