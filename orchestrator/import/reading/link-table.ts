// Links with named attributes: the rows of a CSV file, and the edges of DOT, GraphML and plain JSON.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { type Column, columnNamed, isMeasure, type Measure, refuseMisspelling } from "./columns.js";
import { deliveryOfEtx } from "./costs.js";
import { type Cell, MeasureReader } from "./measures.js";
import { type End, fail, type Quality, quoted, type Survey, type SurveyedLink } from "./survey.js";

export interface LinkRow {
  where: string;
  from: End;
  to: End;
  /** Unless an attribute says otherwise. */
  directed: boolean;
  attributes: [name: string, value: string][];
}

const NO_VALUE = /^(|-|–|n\/?a|#n\/a|null|none|nan|unknown)$/i;
/** As in "54 000". Unlike a point or a comma, a space can mean nothing else. */
const SPACED_THOUSANDS = /^\d{1,3}( \d{3})+(?!\d)/;
const DIRECTIONS = {
  forward: /^(forward|->|one.?way|directed|true|yes|y|1)$/i,
  backward: /^(back|<-)$/i,
  both: /^(both|--|<->|two.?way|undirected|mutual|none|false|no|n|0)$/i,
};

type ColumnLookup = (name: string, where: string) => Column | undefined;

export function linksOfRows(rows: readonly LinkRow[], survey: Survey): SurveyedLink[] {
  const columns = new Map<string, { column: Column | undefined }>();
  const columnOf: ColumnLookup = (name, where) =>
    entryOf(columns, name, () => {
      const column = columnNamed(name);
      if (!column) refuseMisspelling(where, name);
      if (!column) survey.notes.count("dropped", "attributes of links that are not used", name);
      return { column };
    }).column;
  const sorted = rows.map((row) => sortAttributes(row, columnOf, survey));
  const reader = new MeasureReader(
    sorted.flatMap(({ cells }) => cells),
    survey,
  );
  return sorted.map(({ row, cells, words }) => {
    const sides = { forward: {}, backward: {} };
    // What is said of one direction wins over what is said of both, and a loss over an ETX.
    const rank = ({ column }: Cell): number => (column.side ? 2 : column.role === "etx" ? 0 : 1);
    for (const cell of cells.sort((a, b) => rank(a) - rank(b))) {
      const change = qualityOf(cell.column.role, reader.read(cell), survey);
      for (const side of cell.column.side ? [cell.column.side] : Object.keys(sides))
        Object.assign(sides[side as keyof typeof sides], change);
    }
    // Gephi's edge lists say in "Type" whether a link is directed.
    const typeIsDirection = /^(un)?directed$/i.test(words.type ?? "");
    const direction = directionOf(row, words.direction ?? (typeIsDirection ? words.type : undefined));
    const from = { node: row.from.node, port: words.sourcePort ?? row.from.port };
    const to = { node: row.to.node, port: words.targetPort ?? row.to.port };
    const type = typeIsDirection ? undefined : words.type;
    if (direction === "backward") return { from: to, to: from, forward: sides.backward, backward: undefined, type };
    const described = cells.some(({ column }) => column.side === "backward");
    const twoWay = cells.some(({ column }) => column.side) ? sides.backward : "mirror";
    return { from, to, forward: sides.forward, backward: described || direction === "both" ? twoWay : undefined, type };
  });
}

interface SortedRow {
  row: LinkRow;
  cells: Cell[];
  words: Partial<Record<Column["role"], string>>;
}

function sortAttributes(row: LinkRow, columnOf: ColumnLookup, { notes }: Survey): SortedRow {
  const sorted: SortedRow = { row, cells: [], words: {} };
  for (const [name, written] of row.attributes) {
    const column = columnOf(name, row.where);
    if (!column) continue;
    const { role } = column;
    const text = written.normalize("NFKC").trim();
    const amount = text.replace(SPACED_THOUSANDS, (digits) => digits.replaceAll(" ", ""));
    if (!isMeasure(role)) sorted.words[role] = text || undefined;
    else if (NO_VALUE.test(text)) notes.count("assumed", "values that are missing, and impair nothing", row.where);
    else sorted.cells.push({ where: row.where, name, column: { ...column, role }, text: amount });
  }
  return sorted;
}

function directionOf({ where, directed }: LinkRow, written: string | undefined): string {
  if (written === undefined) return directed ? "forward" : "both";
  const found = Object.entries(DIRECTIONS).find(([, pattern]) => pattern.test(written));
  return found?.[0] ?? fail(where, `the direction ${quoted(written)} is none of "both", "forward" and "back"`);
}

function qualityOf(measure: Measure, value: number, survey: Survey): Quality {
  if (measure === "etx") {
    survey.notes.remark("assumed", "the loss that an ETX stands for is the same in both directions");
    return { delivery: deliveryOfEtx(value) };
  }
  if (measure === "loss") return { delivery: 1 - value };
  if (measure === "quality") return { delivery: value };
  if (measure === "cost" && value === Infinity) return { delivery: 0 };
  return { [measure]: value };
}
