// What the name of a column or of a link's attribute means: `Loss (%)`, `delay_ms`, `source_tq`.
import { distance } from "fastest-levenshtein";
import { RATE_UNITS } from "../../../daemon/input/values.js";
import { fail, quoted } from "./survey.js";

const SHARES = { "%": 0.01, percent: 0.01, pct: 0.01, pc: 0.01, fraction: 1, ratio: 1 };
const TIMES = { us: 0.001, μs: 0.001, ms: 1, s: 1000 };

/** What can be measured, and the factor of each of its units. */
export const MEASURES = {
  loss: SHARES,
  quality: { ...SHARES, "255": 1 / 255 },
  duplicate: SHARES,
  delay: TIMES,
  jitter: TIMES,
  rate: RATE_UNITS,
  etx: {},
  cost: {},
} satisfies Record<string, Record<string, number>>;

export type Measure = keyof typeof MEASURES;

export interface Column {
  role: Measure | "source" | "target" | "sourcePort" | "targetPort" | "type" | "direction";
  /** Without one, a measure holds for every direction that the link has. */
  side?: "forward" | "backward";
  unit?: string | undefined;
}

export const ENDS: readonly Column["role"][] = ["source", "target"];

const NAMES: [Column, string][] = [
  [{ role: "source" }, "source from src node1 node_a source_node from_node a"],
  [{ role: "target" }, "target to dst dest destination node2 node_b target_node to_node b"],
  [{ role: "sourcePort" }, "source_interface"],
  [{ role: "targetPort" }, "target_interface"],
  [{ role: "type" }, "type link_type"],
  [{ role: "direction" }, "direction dir directed one_way"],
  [{ role: "loss" }, "loss packet_loss loss_rate"],
  [{ role: "loss", side: "forward" }, "forward_loss loss_forward loss_ab"],
  [{ role: "loss", side: "backward" }, "reverse_loss loss_reverse loss_back loss_ba"],
  [{ role: "quality" }, "quality link_quality delivery pdr tq"],
  [{ role: "quality", side: "forward" }, "source_tq nlq"],
  [{ role: "quality", side: "backward" }, "target_tq lq"],
  [{ role: "etx" }, "etx"],
  [{ role: "cost" }, "cost"],
  [{ role: "delay" }, "delay latency"],
  [{ role: "jitter" }, "jitter"],
  [{ role: "duplicate" }, "duplicate"],
  [{ role: "rate" }, "rate bandwidth bitrate"],
  [{ role: "rate", unit: "bit" }, "LinkSpeedRaw"],
];

const squeezed = (name: string): string => name.toLowerCase().replace(/[\s_#.-]/g, "");

const KNOWN = new Map(
  NAMES.flatMap(([column, names]) => names.split(" ").map((name) => [squeezed(name), { name, column }] as const)),
);

export function isMeasure(role: string): role is Measure {
  return Object.hasOwn(MEASURES, role);
}

/** "MBps" means bytes, and reading it as bits would be wrong by a factor of eight. */
export function factorOf(measure: Measure, unit: string): number | undefined {
  const units: Record<string, number> = MEASURES[measure];
  const bytes = /^[kKMG]Bps$/.test(unit) && unit !== unit.toUpperCase();
  return !bytes && Object.hasOwn(units, unit.toLowerCase()) ? units[unit.toLowerCase()] : undefined;
}

function splitUnit(name: string): { stem: string; unit: string; bracketed: boolean } | undefined {
  const [, stem, bracketed, suffix] =
    /^(.{1,40}?)(?:\s*[([]\s*(.{1,12}?)\s*[)\]]|(?:[\s_]+|(?=%))([^\s_]{1,12}))$/.exec(name) ?? [];
  return stem === undefined ? undefined : { stem, unit: bracketed ?? suffix!, bracketed: bracketed !== undefined };
}

export function columnNamed(written: string): Column | undefined {
  const name = written.normalize("NFKC").trim();
  const whole = KNOWN.get(squeezed(name));
  if (whole) return whole.column;
  const parts = splitUnit(name);
  const column = parts && KNOWN.get(squeezed(parts.stem))?.column;
  if (!column || !isMeasure(column.role)) return undefined;
  // A unit in brackets that we do not know is an error later. `loss_note` is merely another column.
  return parts.bracketed || factorOf(column.role, parts.unit) ? { ...column, unit: parts.unit } : undefined;
}

/** Files may have columns of their own, so only one slip, and not in the first letter, counts as a misspelling. */
export function intendedName(written: string): string | undefined {
  const sorted = (word: string): string => [...word].sort().join("");
  for (const word of [written, splitUnit(written.trim())?.stem ?? ""].map(squeezed)) {
    if (KNOWN.has(word)) return undefined;
    for (const [known, { name }] of KNOWN) {
      if (known.length < 4 || known[0] !== word[0] || /\d$/.test(word)) continue;
      const edits = distance(word, known);
      if (edits === 1 || (edits === 2 && sorted(word) === sorted(known))) return name;
    }
  }
  return undefined;
}

/** Where a link's ends are known, `dist` and `desc` are no slips for `dest`. */
export function refuseMisspelling(where: string, written: string, endsKnown = true): void {
  const intended = intendedName(written);
  if (intended === undefined || (endsKnown && ENDS.includes(columnNamed(intended)!.role))) return;
  fail(where, `unknown key ${quoted(written)} (did you mean "${intended}"?)`);
}
