// Finds an edge list's delimiter and header. It has no parser, because every file that is opened passes through here.
import type { Options } from "csv-parse/sync";
import { columnNamed, intendedName } from "../reading/columns.js";

export interface CsvLayout {
  delimiter: string;
  /** From 1: the header if there is one, and otherwise the first link. */
  firstLine: number;
  hasHeader: boolean;
}

const DELIMITERS = [",", ";", "\t", "|"];
const LINES_SEARCHED = 30;

/** `a,b` and `node1,node2` name the columns of some files, and the nodes of others. */
export function couldBeLink(cells: readonly string[]): boolean {
  return cells.every((cell, index) => (index < 2 ? /^([ab]|node[ _-]?\w)$/i : /^\d/).test(cell));
}

export function findTable(text: string): CsvLayout | undefined {
  const allLines = text.slice(0, 65_536).split("\n");
  const lines = allLines.slice(0, LINES_SEARCHED);
  const cellsOf = (line: string, delimiter: string): string[] =>
    line
      .split(delimiter)
      .map((cell) => cell.replaceAll('"', "").trim())
      .filter(Boolean);
  const hasContent = (line: string): boolean => /[^\s,;|"]/.test(line) && !/^\s*(#|sep=)/i.test(line);
  const first = lines.findIndex(hasContent);

  for (const [index, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = cellsOf(line, delimiter).filter((cell) => cell.length <= 60);
      const roles = cells.map((cell) => (columnNamed(cell) ?? columnNamed(intendedName(cell) ?? ""))?.role);
      if (!roles.includes("source") || !roles.includes("target")) continue;
      const sharesAnEnd = (other: string): boolean =>
        other !== line && cellsOf(other, delimiter).some((cell) => cell === cells[0] || cell === cells[1]);
      if (couldBeLink(cells) && allLines.some(sharesAnEnd)) continue;
      return { delimiter, firstLine: index + 1, hasHeader: true };
    }
  }
  const rows = lines.filter(hasContent);
  const isRow = (cells: string[]): boolean => cells.length >= 2 && cells.every((cell) => !/: |[{}<>[\]]/.test(cell));
  const delimiter = DELIMITERS.find((candidate) => rows.every((row) => isRow(cellsOf(row, candidate))));
  return first >= 0 && delimiter ? { delimiter, firstLine: first + 1, hasHeader: false } : undefined;
}

/** Without the lines above it. */
export function tableOf(text: string, firstLine: number): string {
  return text.slice(text.split("\n", firstLine - 1).reduce((sum, line) => sum + line.length + 1, 0));
}

export function csvOptions(delimiter: string): Options {
  return { delimiter, relax_column_count: true, relax_quotes: true, ltrim: delimiter !== "\t" };
}
