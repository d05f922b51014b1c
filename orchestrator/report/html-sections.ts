// The parts of report.html that need no script.
import type { Millis } from "../../daemon/wire/time-value.js";
import { type RunResult, type StepResult, verdictOf } from "../model/result.js";
import { casesOf } from "./cases.js";
import { escapeMarkup } from "./markup.js";
import { flowTable, nodeTable } from "./summary.js";

export interface NodeRecord {
  name: string;
  /** Its end is enough: more characters than `logShare` gives. */
  log: string;
}

const LOG_CHARACTERS = { each: 100_000, all: 2_000_000 };

export function endOf({ at, seconds }: StepResult): Millis {
  return Math.round(1000 * (at + seconds));
}

function section(id: string, title: string, content: string): string {
  return `<section id="${id}" class="card"><h2>${title}</h2><div class="scroll">${content}</div></section>`;
}

/** The cells are markup. */
function table(headings: string[], rows: string[][]): string {
  const body = rows.map((cells) => `<tr><td>${cells.join("<td>")}`).join("\n");
  return `<table><thead><tr><th>${headings.join("<th>")}<tbody>${body}</table>`;
}

function timeLink(time: Millis): string {
  return `<button class="link" data-time="${time}">${(time / 1000).toFixed(3)} s</button>`;
}

export function stepSection(result: RunResult): string {
  const rows = casesOf(result).map((step) => {
    const verdict = step.skipped ? "skipped" : verdictOf(step);
    return [
      `<span class="${verdict}">${verdict}</span>`,
      escapeMarkup(step.title),
      ...(step.skipped ? ["", ""] : [timeLink(Math.round(1000 * step.at)), timeLink(endOf(step))]),
      `<pre>${escapeMarkup(step.message)}</pre>`,
    ];
  });
  return section("steps", "Steps", table(["verdict", "step", "from", "to", "message"], rows));
}

export function flowSection(result: RunResult): string {
  const [headings, ...rows] = flowTable(result).map((cells) => cells.map(escapeMarkup));
  return headings ? section("flows", "Flows", table(headings, rows)) : "";
}

export function nodeSection(result: RunResult): string {
  const [headings, ...rows] = nodeTable(result).map((cells) => cells.map(escapeMarkup));
  const linked = rows.map(([name, ...rest]) => [
    `<button class="link" data-inspect="${name}">${name}</button>`,
    ...rest,
  ]);
  return headings ? section("nodes", "Nodes", table(headings, linked)) : "";
}

/** How many characters of each log the page shows. */
export function logShare(nodes: number): number {
  return Math.ceil(Math.min(LOG_CHARACTERS.each, LOG_CHARACTERS.all / nodes));
}

export function logSection(nodes: readonly NodeRecord[]): string {
  const share = logShare(nodes.length);
  const logs = nodes.map((node) => {
    const name = escapeMarkup(node.name);
    const cut = node.log.length > share;
    const end = node.log.slice(-share);
    const text = escapeMarkup(cut ? end.replace(/^.*\n(?=.)/, "") : end);
    const remark = cut ? `Only the end is here. The rest is in nodes/${name}.log.` : text ? "" : "It is empty.";
    return `<details data-node="${name}"><summary>${name}</summary>${remark && `<p class="note">${remark}</p>`}<pre>${text}</pre></details>`;
  });
  return section("logs", "Log", logs.join("\n"));
}
