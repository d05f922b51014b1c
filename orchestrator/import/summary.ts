import { plural } from "../model/wording.js";
import type { Note, Size } from "./reading/survey.js";

export interface ImportSummary {
  version: 1;
  files: { path: string; format: string }[];
  /** Distinct ids, declared or used by a link; and link records. */
  read: Size;
  /** As `check` counts them. */
  nodes: number;
  links: number;
  notes: Note[];
}

const sizeText = ({ nodes, links }: Size): string => `${plural(nodes, "node")}, ${plural(links, "link")}`;

/** Without `details` it names no file and no node, and so may stand in an anonymized scenario. */
export function summaryLines(summary: ImportSummary, details: boolean): string[] {
  const sources = summary.files.map(({ path, format }) => (details ? `${path} (${format})` : format));
  const notes = summary.notes.map(({ action, what, count, examples }) => {
    const more = count !== undefined && count > examples.length ? ", ..." : "";
    const shown = details && examples.length > 0 ? ` (${examples.join(", ")}${more})` : "";
    return `  ${action.padEnd(8)}${what}${count === undefined ? "" : `: ${count}`}${shown}`;
  });
  return [
    `Read ${[...new Set(sources)].join(", ")}: ${sizeText(summary.read)}`,
    ...notes,
    `Imported ${sizeText(summary)}`,
  ];
}
