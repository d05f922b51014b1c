// One page that needs no network. The verdicts, figures and logs are plain HTML; the script of browser/ adds the replay.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { History, PageData } from "../engine/history/format.js";
import { hasFailed, type RunResult, type StepResult, verdictOf } from "../model/result.js";
import { plural } from "../model/wording.js";
import { formatSeconds } from "../oracle/story.js";
import { PACKAGE_ROOT } from "../package.js";
import { casesOf, flowTable, nodeTable, radioTable, tellNetwork } from "./summary.js";
import { escapeMarkup } from "./markup.js";

/** Higher levels take several times as long on a large history, and save little. */
const GZIP_LEVEL = 4;

/** Made by scripts/bundle.js. */
const asset = (name: string): string => readFileSync(join(PACKAGE_ROOT, "dist/page", name), "utf8");

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

function firstFailure(result: RunResult): PageData["failure"] {
  const failed = casesOf(result).filter(hasFailed);
  const [first] = failed.sort((a, b) => endOf(a) - endOf(b));
  // A result's times are rounded, and the change that made the fault must not fall after the end.
  return first && { at: endOf(first) + 1, message: result.failure ?? first.message, fault: first.faults?.[0] };
}

function omissions({ dropped, times }: History): string[] {
  const { changes, actions, checkpoints, wholeFrom } = dropped;
  const thinned = `To bound the size of this page, ${changes} changes were dropped: before ${formatSeconds(times[wholeFrom]!)} the network is shown at ${checkpoints.length} moments only. Those, and all from then on, are exact.`;
  return [changes > 0 && thinned, actions > 0 && `The first ${actions} actions are not listed.`].filter(
    (text) => typeof text === "string",
  );
}

/** In base64, which no text from a file can break out of. */
function replay(data: PageData, script: string): string {
  const packed = gzipSync(JSON.stringify(data), { level: GZIP_LEVEL }).toString("base64");
  return `<script id="data" type="application/octet-stream">${packed}</script>\n<script id="script">${script}</script>`;
}

/** Without a history there is no replay. */
export function formatHtml(result: RunResult, nodes: readonly NodeRecord[], history?: History): string {
  const verdict = verdictOf(result);
  const heading = result.inconclusive ? verdict.toUpperCase() : verdict;
  const name = escapeMarkup(result.name);
  const [style, script] = [asset("page.css"), asset("main.js")];
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; worker-src blob:; base-uri 'none'; form-action 'none'`;
  const { runSeconds, convergenceSeconds } = result.metrics;
  const facts = [
    plural(nodes.length, "node"),
    `ran ${formatSeconds(1000 * runSeconds)}`,
    ...(convergenceSeconds === undefined ? [] : [`converged after ${formatSeconds(1000 * convergenceSeconds)}`]),
    result.backend === result.runtime ? result.runtime : `${result.runtime}, links by ${result.backend}`,
    `seed ${result.seed}`,
    `manetlab ${result.manetlab}`,
  ];
  const warnings = [...result.warnings, ...(history ? omissions(history) : [])];
  return `<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${name}: ${heading}</title><style>${style}</style>
<header><h1>${name}</h1><span class="badge ${verdict}">${heading}</span><span class="hint">${escapeMarkup(facts.join(" · "))}</span></header>
<p id="pairs" class="note">${escapeMarkup(tellNetwork(result).join(". "))}.</p>
${result.failure === undefined ? "" : `<pre id="failure" class="banner failed">${escapeMarkup(result.failure)}</pre>`}
${warnings.map((warning) => `<p class="banner warning">${escapeMarkup(warning)}</p>`).join("\n")}
${history ? '<p id="replay" class="note">The replay needs JavaScript.</p>' : ""}
<div id="record">
${[logSection(nodes), stepSection(result), tableSection("flows", "Flows", flowTable(result)), nodeSection(result), tableSection("radios", "Radios", radioTable(result))].join("\n")}
<p class="note">To run this again: <code id="repeat">${escapeMarkup(result.repeat)}</code></p>
</div>
${history ? replay({ history, failure: firstFailure(result) }, script) : ""}
</html>
`;
}

// The parts of report.html that need no script.

export interface NodeRecord {
  name: string;
  /** Its end is enough: more characters than `logShare` gives. */
  log: string;
}

const LOG_CHARACTERS = { each: 100_000, all: 2_000_000 };

function endOf({ at, seconds }: StepResult): Millis {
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

function stepSection(result: RunResult): string {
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

function tableSection(id: string, title: string, texts: string[][]): string {
  const [headings, ...rows] = texts.map((cells) => cells.map(escapeMarkup));
  return headings ? section(id, title, table(headings, rows)) : "";
}

function nodeSection(result: RunResult): string {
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
  return section("logs", "Log", logs.join("\n"));
}
