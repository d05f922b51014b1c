// What every page is made of. A page is one file that needs no network, and its tables need no script.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { type Judged, verdictOf } from "../model/result.js";
import { PACKAGE_ROOT } from "../package.js";
import { escapeMarkup } from "./markup.js";

/** Higher levels take several times as long on a large history, and save little. */
const GZIP_LEVEL = 4;

/** Made by scripts/bundle.js. */
const asset = (name: string): string => readFileSync(join(PACKAGE_ROOT, "dist/page", name), "utf8");

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

export interface Page {
  name: string;
  /** Without one, the page is of a lab that is running, and may ask its server. */
  judged?: Judged;
  facts: string[];
  /** Markup. */
  body: string;
  script?: "report" | "comparison";
  /** For the script. */
  data?: object;
}

export function formatPage({ name, judged, facts, body, script: program, data }: Page): string {
  const verdict = judged ? verdictOf(judged) : "live";
  const heading = verdict === "inconclusive" ? verdict.toUpperCase() : verdict;
  const [style, script] = [asset("page.css"), program && asset(`${program}.js`)];
  const policy = `default-src 'none'; script-src ${script ? hashOf(script) : "'none'"}; style-src ${hashOf(style)}; worker-src blob:; ${judged ? "" : "connect-src 'self'; "}base-uri 'none'; form-action 'none'`;
  // In base64, which no text from a file can break out of.
  const packed = data && gzipSync(JSON.stringify(data), { level: GZIP_LEVEL }).toString("base64");
  return `<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(name)}: ${heading}</title><style>${style}</style>
<header><h1>${escapeMarkup(name)}</h1><span class="badge ${verdict}">${heading}</span><span class="hint">${escapeMarkup(facts.join(" · "))}</span></header>
${body}
${packed ? `<script id="data" type="application/octet-stream">${packed}</script>` : ""}
${script ? `<script id="script">${script}</script>` : ""}
</html>
`;
}

export function section(id: string, title: string, content: string): string {
  return `<section id="${id}" class="card"><h2>${title}</h2><div class="scroll">${content}</div></section>`;
}

/** The headings are text, and the cells markup. */
export function table(headings: readonly string[], rows: readonly string[][]): string {
  const body = rows.map((cells) => `<tr><td>${cells.join("<td>")}`).join("\n");
  return `<table><thead><tr><th>${headings.map(escapeMarkup).join("<th>")}<tbody>${body}</table>`;
}

export function verdictCell(verdict: string, text = verdict): string {
  return `<span class="${verdict}">${escapeMarkup(text)}</span>`;
}

export function reportLink(directory: string, text: string): string {
  const path = [...directory.split("/"), "report.html"].map(encodeURIComponent).join("/");
  return `<a href="./${escapeMarkup(path)}">${escapeMarkup(text)}</a>`;
}
