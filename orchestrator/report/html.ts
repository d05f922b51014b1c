// One page that needs no network. The verdicts, figures and logs are plain HTML; the script of browser/ adds the replay.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import type { History, PageData } from "../engine/history/format.js";
import { hasFailed, type RunResult, verdictOf } from "../model/result.js";
import { plural } from "../model/wording.js";
import { formatSeconds } from "../oracle/story.js";
import { PACKAGE_ROOT } from "../package.js";
import { casesOf } from "./cases.js";
import { endOf, flowSection, logSection, type NodeRecord, nodeSection, stepSection } from "./html-sections.js";
import { escapeMarkup } from "./markup.js";
import { tellNetwork } from "./summary.js";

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
${[logSection(nodes), stepSection(result), flowSection(result), nodeSection(result)].join("\n")}
<p class="note">To run this again: <code id="repeat">${escapeMarkup(result.repeat)}</code></p>
</div>
${history ? replay({ history, failure: firstFailure(result) }, script) : ""}
</html>
`;
}
