// The README and the pages under docs/, as the tests read them.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./labs.js";

const FENCED = /^```(\w*)\n([^]*?)^```$/gm;

export const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];

export function textOf(page) {
  return readFileSync(join(ROOT, page), "utf8");
}

export function proseOf(page) {
  return textOf(page).replace(FENCED, "");
}

export function blocksOf(page, language) {
  return [...textOf(page).matchAll(FENCED)].flatMap(([, own, text]) => (own === language ? text : []));
}

/** As GitHub makes them of the headings. */
export function anchorsOf(page) {
  const anchors = [];
  for (const [, heading] of proseOf(page).matchAll(/^#+ (.*)$/gm)) {
    const stem = heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
    let anchor = stem;
    for (let copy = 1; anchors.includes(anchor); copy++) anchor = `${stem}-${copy}`;
    anchors.push(anchor);
  }
  return anchors;
}
