// An answer of the daemon, for a person to read.
import { isRecord } from "../input/records.js";
import type { RouterStatus } from "../router/router.js";
import { formatCell, formatColumns, formatTable } from "./table.js";

export function formatJson(result: unknown): string {
  return `${JSON.stringify(result, null, 2)}\n`;
}

export function formatAnswer(command: string, words: readonly string[], result: unknown): string {
  if (command === "status") return formatStatus(result as RouterStatus);
  if (command === "history") return (result as object[]).map(formatEvent).join("");
  if (command === "metrics") return result as string;
  if (command === "get") return isRecord(result) ? formatColumns(leavesOf(result, words)) : `${formatValue(result)}\n`;
  if (Array.isArray(result)) return formatTable(result as object[]);
  const { changed } = result as { changed?: string[] };
  if (!changed) return formatJson(result);
  return changed.length > 0 ? `changed ${changed.join(", ")}\n` : "nothing changed\n";
}

export function formatEvent(event: object): string {
  const { time, kind, ...fields } = event as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([key, value]) => {
    const text = formatCell(value);
    return `${key}=${/\s/.test(text) ? JSON.stringify(text) : text}`;
  });
  return `${[time, kind, ...pairs].join(" ")}\n`;
}

/** A daemon of an earlier release may still be running, and it lists no problems. */
type AnyStatus = Omit<RouterStatus, "problems"> & Partial<RouterStatus>;

function formatStatus({ uptimeSeconds, protocols, interfaces, problems = [], counters }: AnyStatus): string {
  const troubled = problems.length > 0 ? `, with ${problems.length} problem${problems.length > 1 ? "s" : ""}:` : "";
  return [
    `${protocols.join(", ")} running for ${Math.round(uptimeSeconds)} s${troubled}\n` +
      problems.map(({ message }) => `  ${formatCell(message)}\n`).join(""),
    formatTable(interfaces),
    formatColumns(Object.entries(counters).map(([name, count]) => [name, String(count)])),
  ].join("\n");
}

/** As `set` takes them. */
function leavesOf(value: unknown, path: readonly string[]): string[][] {
  if (!isRecord(value) || Object.keys(value).length === 0) return [[path.join("."), formatValue(value)]];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf(inner, [...path, key]));
}

function formatValue(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}
