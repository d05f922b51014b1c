/** Aligns rows of text in columns. */
export function formatColumns(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((max, row) => Math.max(max, row[column]?.length ?? 0), 0),
  );
  return rows
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(widths[column]!))
          .join("  ")
          .trimEnd()}\n`,
    )
    .join("");
}

/** Records under their keys as headings. Protocols that share a table need not have the same keys. */
export function formatTable(records: readonly object[]): string {
  const keys = [...new Set(records.flatMap((record) => Object.keys(record)))];
  const headings = keys.map((key) => key.replace(/[A-Z]/g, "-$&").toUpperCase());
  if (records.length === 0) return "(none)\n";
  return formatColumns([headings, ...records.map((record) => keys.map((key) => formatCell(Reflect.get(record, key))))]);
}

export function formatCell(value: unknown): string {
  if (Array.isArray(value)) return value.join(",") || "-";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "string" || typeof value === "number" ? String(value).replace(/\p{Cc}/gu, "?") : "-";
}
