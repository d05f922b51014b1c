// The numbers in a table of links. Whether "0.3" is 30% or "1,500" is 1.5 is settled by the whole table, or refused.
import { type Column, factorOf, type Measure, MEASURES } from "./columns.js";
import { fail, quoted, type Survey } from "./survey.js";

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

export class MeasureReader {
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
    const usual = DEFAULT_UNIT[role];
    if (usual) refuse(`needs a unit: write ${amount}${usual}, or import with --unit ${role}=${usual}`);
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
