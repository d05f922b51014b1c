// A comparison as text: for a terminal, for CSV, and for JUnit.
import { stringify } from "csv-stringify/sync";
import { formatColumns } from "../../../daemon/management/table.js";
import type { StepResult } from "../../model/result.js";
import { plural, printable } from "../../model/wording.js";
import { formatSeconds } from "../../oracle/story.js";
import { formatSuites } from "../junit.js";
import { type CellSummary, type Comparison, runsByCell } from "./comparison.js";
import type { Figure } from "./figures.js";
import type { Check } from "./gate.js";
import { labelOf } from "./record.js";
import { CONFIDENCE } from "./statistics.js";

const CELLS_ABREAST = 5;

export function tellVerdicts({ runs, passed, failed, inconclusive }: CellSummary): string {
  const counts = Object.entries({ passed, FAILED: failed, INCONCLUSIVE: inconclusive }).filter(([, count]) => count);
  return counts.map(([verdict, count]) => (runs === 1 ? verdict : `${count} ${verdict}`)).join(", ");
}

export function tellEstimate({ figures, runs }: CellSummary, { key, digits }: Figure): string {
  const estimate = figures[key];
  if (!estimate) return "-";
  const { n, mean, low, high } = estimate;
  const spread = low === undefined ? "" : ` ± ${Math.max(mean - low, high! - mean).toFixed(digits)}`;
  return `${mean.toFixed(digits)}${spread}${n < runs ? ` (${n} of ${runs})` : ""}`;
}

export function tellMethod({ seeds, window, runs }: Comparison): string {
  const means = `Means over ${plural(seeds.length, "seed")}, with ${100 * CONFIDENCE}% confidence intervals. `;
  const rates = window
    ? `Availability and rates are from ${formatSeconds(window.from)} to ${formatSeconds(window.to)} after the launch.`
    : "No run was long enough to give availability or rates.";
  const caveat = " With AODVv2 a pair that sends nothing has no route, and counts as out: go by the flows' delivery.";
  return (seeds.length > 1 ? means : "") + rates + (runs.some(({ onDemand }) => onDemand) ? caveat : "");
}

export function tellCheck({ cell, message }: Check): string {
  return `${labelOf(cell)}: ${message}`;
}

export function tellGate(checks: readonly Check[]): string {
  const count = (verdict: Check["verdict"]): number => checks.filter((check) => check.verdict === verdict).length;
  const [worse, skipped] = [count("worse"), count("not compared")];
  const compared = plural(checks.length - skipped, "figure");
  return `${worse || "None"} of ${compared} ${worse > 1 ? "are" : "is"} worse than in the baseline${skipped > 0 ? `; ${skipped} could not be compared` : ""}.`;
}

export function formatComparison(comparison: Comparison, checks: readonly Check[] | undefined): string {
  const { dimensions, cells } = comparison;
  const tables: string[] = [];
  const run = dimensions.at(-1)?.values.length ?? 1;
  const abreast = run * Math.floor(CELLS_ABREAST / run) || CELLS_ABREAST;
  for (let first = 0; first < cells.length; first += abreast) {
    const shown = cells.slice(first, first + abreast);
    const rows = [
      ...dimensions.map(({ name }) => [name === "router" ? "" : name, ...shown.map(({ cell }) => cell[name]!)]),
      ["verdict", ...shown.map(tellVerdicts)],
      ...comparison.figures
        .filter(({ flow }) => flow === undefined)
        .map((figure) => [figure.heading, ...shown.map((summary) => tellEstimate(summary, figure))]),
    ];
    tables.push(formatColumns(rows));
  }
  const marks = { worse: "WORSE", uncertain: "within the noise:" };
  const notable = (checks ?? []).flatMap((check) =>
    check.verdict === "worse" || check.verdict === "uncertain" ? `${marks[check.verdict]} ${tellCheck(check)}` : [],
  );
  return printable(
    [...tables, tellMethod(comparison), ...notable, ...(checks ? [tellGate(checks)] : []), ""].join("\n"),
  );
}

/** What a spreadsheet would turn into a date, a truth value or a number that reads otherwise. */
const MISREAD = /^(?:[\d\s.,:/e-]+|true|false|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]?\d+)$/i;

function formatCsv(rows: unknown[][]): string {
  const asText = (text: string): string => (MISREAD.test(text) && String(Number(text)) !== text ? `'${text}` : text);
  const text = stringify(rows, { escape_formulas: true, cast: { string: (one) => asText(printable(one)) } });
  // Excel reads UTF-8 only after a byte order mark, which many scripts would take for a part of the first heading.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

export function runsCsv({ dimensions, figures, runs }: Comparison): string {
  const names = dimensions.map(({ name }) => name);
  return formatCsv([
    [...names, "seed", "verdict", "runSeconds", ...figures.map(({ key }) => key), "directory", "failure"],
    ...runs.map((run) => [
      ...names.map((name) => run.cell[name]),
      ...[run.seed, run.verdict, run.runSeconds],
      ...figures.map(({ key }) => run.figures[key]),
      ...[run.directory, run.failure?.split("\n")[0]],
    ]),
  ]);
}

export function summaryCsv({ dimensions, figures, cells }: Comparison): string {
  const names = dimensions.map(({ name }) => name);
  const counts = ["runs", "passed", "failed", "inconclusive"] as const;
  const parts = ["mean", "low", "high", "n"] as const;
  return formatCsv([
    [...names, ...counts, ...figures.flatMap(({ key }) => parts.map((part) => `${key}.${part}`))],
    ...cells.map((summary) => [
      ...names.map((name) => summary.cell[name]),
      ...counts.map((count) => summary[count]),
      ...figures.flatMap(({ key }) => parts.map((part) => summary.figures[key]?.[part])),
    ]),
  ]);
}

/** A suite for each cell, with a case for each seed, and one with a case for each figure that the gate checked. */
export function comparisonJunit(
  { name, cells, seeds, runs }: Comparison,
  checks: readonly Check[] | undefined,
): string {
  const runsIn = runsByCell(runs);
  const suites = cells.map(({ cell }) => {
    const bySeed = new Map(runsIn(cell).map((run) => [run.seed, run]));
    const cases = seeds.map((seed): StepResult => {
      const { verdict = "inconclusive", failure, runSeconds = 0 } = bySeed.get(seed) ?? { failure: "it was not run" };
      const judged = {
        passed: verdict === "passed",
        ...(verdict === "inconclusive" && { inconclusive: true as const }),
      };
      return { title: `seed ${seed}`, ...judged, message: failure ?? "passed", seconds: runSeconds, at: 0 };
    });
    return { name: `${name} on ${labelOf(cell)}`, cases };
  });
  const gated = checks?.map(({ cell, figure, verdict, message }): StepResult => {
    const skipped = verdict === "not compared" && { passed: false, skipped: true as const };
    return {
      title: `${labelOf(cell)}: ${figure}`,
      passed: verdict !== "worse",
      ...skipped,
      message,
      seconds: 0,
      at: 0,
    };
  });
  return formatSuites([...suites, ...(gated ? [{ name: `${name} against the baseline`, cases: gated }] : [])]);
}
