import { loadSource, Source } from "../../daemon/input/source.js";
import { readInputFile } from "./reading/input-file.js";
import { recognize } from "./recognize.js";
import type { ImportSummary } from "./summary.js";

/** A scenario file as it is, or another tool's file as `manetlab import` would write it with no options. */
export async function loadScenarioSource(path: string, onImport?: (summary: ImportSummary) => void): Promise<Source> {
  const file = readInputFile(path);
  const foreign = recognize(file);
  if (!foreign) return loadSource(path, file.text);
  const { importFile } = await import("./import.js");
  const { scenario, summary } = await importFile(foreign);
  onImport?.(summary);
  return new Source(path, scenario);
}
