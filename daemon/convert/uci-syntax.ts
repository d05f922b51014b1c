// OpenWrt's UCI files: "config", "option" and "list" statements, whose words are quoted as in a shell.
import { entryOf } from "../protocols/common/collections.js";
import type { Olsrd2File } from "./sections.js";

export interface UciValue {
  value: string;
  line: number;
}

export interface UciSection {
  type: string;
  line: number;
  options: Map<string, UciValue[]>;
}

const PIECE = /([\n;])|([^\S\n]+|#[^\n]*)|'([^']*)'|"((?:[^"\\]|\\[^])*)"|((?:[^\s'"\\#;]|\\[^])+)|[^]/g;

function* statementsOf(file: Olsrd2File, text: string): Iterable<{ words: string[]; line: number }> {
  let words: string[] = [];
  let [line, start, inWord] = [1, 1, false];
  for (const [piece, end, gap, literal, quoted, bare] of `${text}\n`.matchAll(PIECE)) {
    if (end !== undefined && words.length > 0) {
      yield { words, line: start };
      words = [];
    }
    const part = literal ?? (quoted ?? bare)?.replace(/\\\n|\\(.)/gs, "$1");
    if ((part ?? end ?? gap) === undefined) file.fail(line, "this quote is never closed");
    if (bare && /[\u2018-\u201e]/.test(bare)) file.fail(line, "this line has curly quotes; replace them with '");
    if (words.length === 0) start = line;
    // A backslash that only continues the line begins no word.
    const isPart = part !== undefined && (part !== "" || bare === undefined);
    if (isPart) words.push((inWord ? words.pop()! : "") + part);
    inWord = isPart;
    line += piece.split("\n").length - 1;
  }
}

export function parseUci(file: Olsrd2File, text: string): UciSection[] {
  const sections = new Map<string | symbol, UciSection>();
  let section: UciSection | undefined;
  for (const { words, line } of statementsOf(file, text)) {
    const [keyword, name = "", value] = words;
    if (words.length > 3) file.fail(line, "too many words; a value with spaces needs quotes, and a quote its end");
    if (!["package", "config", "option", "list"].includes(keyword!) || !/^[\w-]+$/.test(name))
      file.fail(line, 'expected "config TYPE", "option KEY VALUE" or "list KEY VALUE"');
    if (keyword === "package") continue;
    if (keyword === "config") {
      // A section's own name only lets a later "config" continue it. olsrd2 never sees it.
      section = entryOf(sections, value || Symbol(), () => ({ type: name, line, options: new Map() }));
      if (section.type !== name) file.fail(line, `the section at line ${section.line} has this name too`);
      continue;
    }
    if (!section) file.fail(line, `"${keyword}" needs a "config" line above it`);
    if (keyword === "option") section.options.delete(name);
    if (value) entryOf(section.options, name, () => []).push({ value, line });
  }
  return [...sections.values()];
}
