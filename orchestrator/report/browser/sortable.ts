// Lets the tables of plain HTML be sorted by any column.
import { byName } from "../../model/wording.js";

function compareCells(a: string, b: string): number {
  const [x, y] = [parseFloat(a), parseFloat(b)];
  return (Number.isNaN(x - y) ? Number(Number.isNaN(y)) - Number(Number.isNaN(x)) : x - y) || byName(a, b);
}

export function makeSortable(root: HTMLElement): void {
  for (const heading of root.querySelectorAll("th")) {
    if (!heading.textContent) continue;
    const table = heading.closest("table")!;
    const button = Object.assign(document.createElement("button"), { className: "sort", title: "Sort" });
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of table.querySelectorAll("th")) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const body = table.tBodies[0]!;
      const textOf = (row: HTMLTableRowElement): string => row.cells[heading.cellIndex]!.textContent;
      for (const row of [...body.rows].sort((a, b) => sign * compareCells(textOf(a), textOf(b)))) body.append(row);
    });
  }
}
