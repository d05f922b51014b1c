// report.html. The verdicts, figures and logs are plain HTML; the script of browser/ adds the replay.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { History, Moment, PageData, StepMark } from "../engine/history/format.js";
import { hasFailed, type RunResult, type StepResult, verdictOf } from "../model/result.js";
import { byName, plural } from "../model/wording.js";
import { formatSeconds } from "../oracle/story.js";
import { escapeMarkup } from "./markup.js";
import { formatPage, section, table, verdictCell } from "./page.js";
import { casesOf, flowTable, nodeTable, radioTable, tellNetwork } from "./summary.js";

export interface NodeRecord {
  name: string;
  /** Its end is enough: more characters than `logShare` gives. */
  log: string;
}

/** One that never ran, and an invariant, have no mark. */
interface Case extends StepResult {
  mark: StepMark | undefined;
}

const LOG_CHARACTERS = { each: 100_000, all: 2_000_000 };

function markedCases(result: RunResult, marks: readonly StepMark[] = []): Case[] {
  const keyOf = ({ at, title }: StepMark | StepResult): string => `${at} ${title}`;
  const alike = new Map<string, StepMark[]>();
  for (const mark of marks) entryOf(alike, keyOf(mark), () => []).push(mark);
  return casesOf(result).map((step) => ({ ...step, mark: step.skipped ? undefined : alike.get(keyOf(step))?.shift() }));
}

function endOf({ at, seconds }: StepResult): Millis {
  return Math.round(1000 * (at + seconds));
}

function firstFailure(result: RunResult, cases: readonly Case[]): PageData["failure"] {
  const [first] = cases.filter(hasFailed).sort((a, b) => endOf(a) - endOf(b));
  if (!first) return undefined;
  const { mark, faults } = first;
  // A result's times are rounded, and the change that made the fault must not fall after the end.
  const when = mark ? { at: endOf(first), moment: mark.to } : { at: endOf(first) + 1 };
  return { ...when, message: result.failure ?? first.message, fault: faults?.[0], subject: mark?.subject };
}

function omissions({ dropped, times }: History): string[] {
  const { changes, actions, checkpoints, wholeFrom } = dropped;
  const thinned = `To bound the size of this page, ${changes} changes were dropped: before ${formatSeconds(times[wholeFrom]!)} the network is shown at ${checkpoints.length} moments only. Those, and all from then on, are exact.`;
  return [changes > 0 && thinned, actions > 0 && `The first ${actions} actions are not listed.`].filter(
    (text) => typeof text === "string",
  );
}

function tellScope(result: RunResult, data: PageData | undefined): string {
  if (data?.overview.routesAll === false)
    return "These routers keep no route that traffic has not asked for, so the page shows the pairs and groups that had traffic";
  return tellNetwork(result).join(". ");
}

/** Without `recorded` there is no replay. */
export function formatHtml(result: RunResult, nodes: readonly NodeRecord[], recorded?: PageData): string {
  const { runSeconds, convergenceSeconds } = result.metrics;
  const facts = [
    plural(nodes.length, "node"),
    `ran ${formatSeconds(1000 * runSeconds)}`,
    ...(convergenceSeconds === undefined ? [] : [`converged after ${formatSeconds(1000 * convergenceSeconds)}`]),
    result.backend === result.runtime ? result.runtime : `${result.runtime}, links by ${result.backend}`,
    `seed ${result.seed}`,
    `manetlab ${result.manetlab}`,
  ];
  const cases = markedCases(result, recorded?.history.steps);
  const warnings = [...result.warnings, ...(recorded ? omissions(recorded.history) : [])];
  const body = `<p id="pairs" class="note">${escapeMarkup(tellScope(result, recorded))}.</p>
${result.failure === undefined ? "" : `<pre id="failure" class="banner failed">${escapeMarkup(result.failure)}</pre>`}
${warnings.map((warning) => `<p class="banner warning">${escapeMarkup(warning)}</p>`).join("\n")}
${recorded ? '<div id="replay"><p class="note">The replay needs JavaScript.</p></div>' : ""}
<div id="record">
${[logSection(nodes), stepSection(cases), tableSection("flows", "Flows", flowTable(result)), nodeSection(result), tableSection("radios", "Radios", radioTable(result))].join("\n")}
<p class="note">To run this again: <code id="repeat">${escapeMarkup(result.repeat)}</code></p>
</div>`;
  const data = recorded && { ...recorded, failure: firstFailure(result, cases) };
  return formatPage({ name: result.name, judged: result, facts, body, script: recorded && "report", data });
}

/** The same page, whose script asks its server for all that it shows. */
export function formatLivePage(name: string, facts: string[]): string {
  const body = '<div id="replay"><p class="note">The live view needs JavaScript.</p></div>';
  return formatPage({ name, facts, body, script: "report" });
}

function timeLink(time: Millis, moment: Moment | undefined): string {
  const exactly = moment === undefined ? "" : ` data-moment="${moment}"`;
  return `<button class="link" data-time="${time}"${exactly}>${(time / 1000).toFixed(3)} s</button>`;
}

function stepSection(cases: readonly Case[]): string {
  const rows = cases.map((step) => [
    verdictCell(step.skipped ? "skipped" : verdictOf(step)),
    escapeMarkup(step.title),
    step.skipped ? "" : timeLink(Math.round(1000 * step.at), step.mark?.from),
    step.skipped ? "" : timeLink(endOf(step), step.mark?.to),
    `<pre>${escapeMarkup(step.message)}</pre>`,
  ]);
  return section("steps", "Steps", table(["verdict", "step", "from", "to", "message"], rows));
}

function tableSection(id: string, title: string, [headings, ...rows]: string[][]): string {
  const cells = rows.map((texts) => texts.map(escapeMarkup));
  return headings ? section(id, title, table(headings, cells)) : "";
}

function nodeSection(result: RunResult): string {
  const [headings, ...rows] = nodeTable(result);
  const linked = rows
    .sort(([a], [b]) => byName(a!, b!))
    .map((texts) => texts.map(escapeMarkup))
    .map(([name, ...rest]) => [`<button class="link" data-inspect="${name}">${name}</button>`, ...rest]);
  return headings ? section("nodes", "Nodes", table(headings, linked)) : "";
}

/** How many characters of each log the page shows. */
export function logShare(nodes: number): number {
  return Math.ceil(Math.min(LOG_CHARACTERS.each, LOG_CHARACTERS.all / nodes));
}

function logSection(nodes: readonly NodeRecord[]): string {
  const share = logShare(nodes.length);
  const logs = nodes.map((node) => {
    const name = escapeMarkup(node.name);
    const cut = node.log.length > share;
    const end = node.log.slice(-share);
    const text = escapeMarkup(cut ? end.replace(/^.*\n(?=.)/, "") : end);
    const remark = cut ? `Only the end is here. The rest is in nodes/${name}.log.` : text ? "" : "It is empty.";
    return `<details data-node="${name}"><summary>${name}</summary>${remark && `<p class="note">${remark}</p>`}<pre>${text}</pre></details>`;
  });
  return section("logs", "Logs", logs.join("\n"));
}
