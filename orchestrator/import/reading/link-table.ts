// Links with named attributes: the rows of a CSV file, and the edges of DOT, GraphML and plain JSON.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { type Column, columnNamed, factorOf, isMeasure, type Measure, MEASURES, refuseMisspelling } from "./columns.js";
import { deliveryOfEtx } from "./costs.js";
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

// The numbers in a table of links. Whether "0.3" is 30% or "1,500" is 1.5 is settled by the whole table, or refused.

export interface Cell {
  where: string;
  name: string;
  column: Column & { role: Measure };
  text: string;
}

const QUANTITY = /^\+?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)\s*([^\s\d.,]*)$/i;
const GROUPED = /^[1-9]\d{0,2}[.,]\d{3}$/;
const SHARES: Measure[] = ["loss", "quality", "duplicate"];
const DEFAULT_UNIT: Partial<Record<Measure, string>> = { delay: "ms", jitter: "ms", rate: "Mbit" };

class MeasureReader {
  private hasDecimalCommas = false;
  /** Those that have a bare number above 1, and so are not fractions. */
  private readonly aboveOne = new Set<Measure>();

  constructor(
    cells: Iterable<Cell>,
    private readonly survey: Survey,
  ) {
    for (const { text, column } of cells) {
      const [, digits = "", unit] = QUANTITY.exec(text) ?? [];
      if (digits.includes(",") && !GROUPED.test(digits)) this.hasDecimalCommas = true;
      if (!unit && !column.unit && Number(digits.replace(",", ".")) > 1) this.aboveOne.add(column.role);
    }
  }

  /** Shares as fractions, times in milliseconds, and rates in bits per second. */
  read(cell: Cell): number {
    const { where, name, text, column } = cell;
    const { role } = column;
    const refuse = (why: string): never => fail(where, `${name} ${quoted(text)} ${why}`);
    if ((role === "etx" || role === "cost") && /^inf/i.test(text)) return Infinity;
    const [, digits = "", ownUnit] = QUANTITY.exec(text) ?? refuse("is not a number from 0 up, with or without a unit");
    const mayBeLarge = !SHARES.includes(role) && role !== "etx";
    if (mayBeLarge && GROUPED.test(digits) && digits.includes(",") !== this.hasDecimalCommas)
      refuse(
        `is ambiguous: write ${digits.replace(/[.,]/, "")} or ${digits.replace(/[.,]/, this.hasDecimalCommas ? "," : ".")}`,
      );
    const amount = Number(digits.replace(",", "."));
    const unit = ownUnit || column.unit || this.survey.options.unit?.[role];
    const units = Object.keys(MEASURES[role]).join(", ") || "none";
    const factor = unit ? factorOf(role, unit) : this.impliedFactor(cell, amount, refuse);
    const value = Number(
      (amount * (factor ?? refuse(`has the unit ${quoted(unit!)}; its units are ${units}`))).toPrecision(12),
    );
    if (SHARES.includes(role) && value > 1) refuse("is more than 100%");
    if (role === "etx" && value < 1) refuse("is less than 1, which no ETX is");
    return value;
  }

  private impliedFactor({ column: { role } }: Cell, amount: number, refuse: (why: string) => never): number {
    if (amount === 0 || role === "etx" || role === "cost") return 1;
    if (role === "quality") {
      if (!this.aboveOne.has(role)) return 1;
      refuse("is among values above 1, so its scale is unknown; import with --unit quality=% or --unit quality=255");
    }
    const defaultUnit = DEFAULT_UNIT[role];
    if (defaultUnit)
      refuse(`needs a unit: write ${amount}${defaultUnit}, or import with --unit ${role}=${defaultUnit}`);
    if (!this.aboveOne.has(role)) {
      const percent = Number((amount * 100).toPrecision(12));
      refuse(
        `is ambiguous: is it ${percent}% or ${amount}%? Write the % sign, or import with --unit ${role}=fraction or --unit ${role}=%`,
      );
    }
    this.survey.notes.remark("assumed", `${role} is in percent, since some values are above 1`);
    return 0.01;
  }
}
