// The index.html of a suite.
import { type Judged, type RunResult, verdictOf } from "../model/result.js";
import { plural } from "../model/wording.js";
import { formatPercent, formatSeconds } from "../oracle/story.js";
import { VERSION } from "../package.js";
import { escapeMarkup } from "./markup.js";
import { formatPage, reportLink, section, table, verdictCell } from "./page.js";

export interface SuiteRow {
  name: string;
  directory: string;
  /** Nothing, if it could not run. */
  result: RunResult | undefined;
  failure: string | undefined;
}

const HEADINGS = ["verdict", "scenario", "nodes", "runtime", "ran", "converged after", "availability", "failure"];

/** What needs a look comes first. */
const ORDER = ["failed", "inconclusive", "passed"];

export function suitePage(rows: readonly SuiteRow[], judged: Judged, tally: string): string {
  const verdictIn = ({ result }: SuiteRow): string => (result ? verdictOf(result) : "inconclusive");
  const cells = rows
    .toSorted((a, b) => ORDER.indexOf(verdictIn(a)) - ORDER.indexOf(verdictIn(b)))
    .map(({ name, directory, result, failure = "" }) => {
      const why = `<pre>${escapeMarkup(failure)}</pre>`;
      if (!result) return [verdictCell("inconclusive", "could not run"), escapeMarkup(name), "", "", "", "", "", why];
      const { nodes, runSeconds, convergenceSeconds, availability } = result.metrics;
      return [
        verdictCell(verdictOf(result)),
        reportLink(directory, name),
        String(Object.keys(nodes).length),
        escapeMarkup(result.runtime),
        formatSeconds(1000 * runSeconds),
        convergenceSeconds === undefined ? "-" : formatSeconds(1000 * convergenceSeconds),
        formatPercent(availability),
        why,
      ];
    });
  const body = `<div id="record" class="whole">${section("scenarios", "Scenarios", table(HEADINGS, cells))}</div>`;
  return formatPage({ name: plural(rows.length, "scenario"), judged, facts: [tally, `manetlab ${VERSION}`], body });
}
