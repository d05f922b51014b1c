// An edge list, as a spreadsheet saves it.
import { CsvError, type Info, parse } from "csv-parse/sync";
import { columnNamed, ENDS, refuseMisspelling } from "../reading/columns.js";
import type { ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import { canonicalId, fail, quoted, type Survey } from "../reading/survey.js";
import { couldBeLink, type CsvLayout, csvOptions, findTable, tableOf } from "./csv-layout.js";

interface Line {
  where: string;
  cells: string[];
}

export function readCsv(files: ForeignFile[], survey: Survey): void {
  for (const file of files) {
    const layout = findTable(file.text)!;
    const lines = linesOf(file, layout);
    const header = layout.hasHeader ? lines.shift()! : impliedHeader(lines, survey);
    const [source, target] = endColumns(header);
    if (couldBeLink(header.cells))
      survey.notes.count("assumed", "rows that could be a link, and are the header", header.cells.join(" "));
    // Files that were joined with cat repeat their header.
    const data = lines.filter(
      ({ cells }) => !layout.hasHeader || cells.join() !== header.cells.join() || cells[0]!.length === 1,
    );
    const rows = data.flatMap(({ where, cells }): LinkRow[] => {
      if (cells.length > header.cells.length) {
        const hint = layout.delimiter === "," ? "; a decimal comma needs quotes around it" : "";
        fail(where, `${cells.length} values, but the header has ${header.cells.length} columns${hint}`);
      }
      if (!cells[source] || !cells[target]) fail(where, "a link needs a source and a target; start a remark with #");
      const [from, to] = [source, target].map((column) => ({ node: canonicalId(cells[column]!) }));
      const attributes = header.cells.map((name, column): [string, string] => [name, cells[column] ?? ""]);
      return [{ where, from: from!, to: to!, directed: false, attributes: attributes.filter(([name]) => name) }];
    });
    const links = linksOfRows(rows, survey);
    survey.declareEnds(links);
    survey.addLinks(links);
  }
}

function linesOf({ path, text }: ForeignFile, { delimiter, firstLine, hasHeader }: CsvLayout): Line[] {
  const options = { ...csvOptions(delimiter), info: true };
  try {
    return (parse(tableOf(text, firstLine), options) as unknown as { record: string[]; info: Info }[])
      .map(({ record, info }) => {
        const cells = record.map((cell) => cell.trim());
        return {
          where: `${path}:${info.lines + firstLine - 1}`,
          cells: cells.slice(0, cells.findLastIndex(Boolean) + 1),
        };
      })
      .filter(({ cells }, index) => (hasHeader && index === 0) || (cells.length > 0 && !cells[0]!.startsWith("#")));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return fail(`${path}:${Number(error.lines) + firstLine - 1}`, `not valid CSV: ${error.message.split(":")[0]}`);
  }
}

function impliedHeader(lines: Line[], { notes }: Survey): Line {
  const wide = lines.find(({ cells }) => cells.length > 2);
  if (wide) fail(wide.where, 'more than two columns need a header that names them, such as "source,target,loss"');
  notes.count("assumed", "files with no header, whose first row is a link", lines[0]!.cells.join(" -- "));
  return { where: lines[0]!.where, cells: ["source", "target"] };
}

function endColumns({ where, cells }: Line): [number, number] {
  const seen = new Map<string, number>();
  const endsKnown = ENDS.every((role) => cells.some((name) => columnNamed(name)?.role === role));
  for (const [index, name] of cells.entries()) {
    const column = columnNamed(name);
    if (!column) refuseMisspelling(where, name, endsKnown);
    if (!column) continue;
    const meaning = column.role + (column.side ?? "");
    if (seen.has(meaning))
      fail(where, `${quoted(cells[seen.get(meaning)!]!)} and ${quoted(name)} mean the same; remove one`);
    seen.set(meaning, index);
  }
  const find = (role: string): number => seen.get(role) ?? fail(where, `no column "${role}"`);
  return [find("source"), find("target")];
}
