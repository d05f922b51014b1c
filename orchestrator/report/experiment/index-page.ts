// The index.html of a comparison. Its script adds the plots.
import { type Judged, verdictOf } from "../../model/result.js";
import { plural } from "../../model/wording.js";
import { VERSION } from "../../package.js";
import { escapeMarkup } from "../markup.js";
import { formatPage, reportLink, section, table, verdictCell } from "../page.js";
import { type Comparison, judgedCell } from "./comparison.js";
import type { Figure } from "./figures.js";
import type { Check } from "./gate.js";
import { labelOf } from "./record.js";
import { tellCheck, tellEstimate, tellGate, tellMethod, tellVerdicts } from "./tables.js";

/** What the script is given. */
export type PlotData = Pick<Comparison, "name" | "dimensions" | "figures" | "cells">;

const CHECK_STYLES = { worse: "failed", uncertain: "inconclusive", ok: "passed", "not compared": "skipped" };

function summarySection({ dimensions, cells }: Comparison, figures: Figure[]): string {
  const names = dimensions.map(({ name }) => name);
  const rows = cells.map((summary) => [
    ...names.map((name) => escapeMarkup(summary.cell[name]!)),
    verdictCell(verdictOf(judgedCell(summary)), tellVerdicts(summary)),
    ...figures.map((figure) => tellEstimate(summary, figure)),
  ]);
  return section("summary", "Summary", table([...names, "runs", ...figures.map(({ heading }) => heading)], rows));
}

function gateSection(checks: readonly Check[]): string {
  const order = Object.keys(CHECK_STYLES);
  const rows = checks
    .toSorted((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict))
    .map(({ verdict, cell, figure, message }) => [
      verdictCell(CHECK_STYLES[verdict], verdict === "uncertain" ? "within the noise" : verdict),
      ...[labelOf(cell), figure, message].map(escapeMarkup),
    ]);
  return section("gate", "Against the baseline", table(["verdict", "of", "figure", ""], rows));
}

function runSection({ dimensions, runs }: Comparison, figures: Figure[]): string {
  const names = dimensions.map(({ name }) => name);
  const rows = runs.map((run) => [
    ...names.map((name) => escapeMarkup(run.cell[name]!)),
    run.runtime ? reportLink(run.directory, `seed ${run.seed}`) : `seed ${run.seed}`,
    verdictCell(run.verdict),
    ...figures.map(({ key, digits }) => run.figures[key]?.toFixed(digits) ?? "-"),
    escapeMarkup(run.failure?.split("\n")[0] ?? ""),
  ]);
  return section(
    "runs",
    "Runs",
    table([...names, "report", "verdict", ...figures.map(({ heading }) => heading), ""], rows),
  );
}

export function comparisonPage(comparison: Comparison, checks: readonly Check[] | undefined, judged: Judged): string {
  const { name, dimensions, figures, cells, seeds, runs } = comparison;
  const ofRuns = figures.filter(({ flow }) => flow === undefined);
  const worse = checks?.filter(({ verdict }) => verdict === "worse").map(tellCheck) ?? [];
  const body = [
    `<p id="method" class="note">${escapeMarkup([tellMethod(comparison), ...(checks ? [tellGate(checks)] : [])].join(" "))}</p>`,
    worse.length > 0 ? `<pre id="failure" class="banner failed">${escapeMarkup(worse.join("\n"))}</pre>` : "",
    '<div id="record" class="whole">',
    '<div id="plots"><p class="note">The plots need JavaScript.</p></div>',
    summarySection(comparison, ofRuns),
    checks ? gateSection(checks) : "",
    runSection(comparison, ofRuns),
    "</div>",
  ];
  const runtimes = new Set(runs.flatMap(({ runtime }) => runtime ?? []));
  const facts = [plural(cells.length * seeds.length, "run"), ...runtimes, `manetlab ${VERSION}`];
  const data: PlotData = { name, dimensions, figures, cells };
  return formatPage({ name, judged, facts, body: body.join("\n"), script: "comparison", data });
}
