// The files that can be run: a scenario, another tool's file, or the result.json of an earlier run.
import * as z from "zod";
import { InputError } from "../../daemon/input/errors.js";
import { isRecord } from "../../daemon/input/records.js";
import { Source } from "../../daemon/input/source.js";
import { formatVersion } from "../../daemon/input/values.js";
import { loadScenarioSource } from "../import/load.js";
import type { ImportSummary } from "../import/summary.js";
import { BACKENDS } from "../model/link-settings.js";
import { type RecordedOptions, RESULT_VERSION, RUNTIMES } from "../model/result.js";
import { DAEMONS } from "../routers/registry.js";

export interface LoadedScenario {
  source: Source;
  file?: string;
  /** Those of the run that wrote the file, if it is a result. */
  recorded?: RecordedOptions;
}

const resultSchema = z.object({
  version: formatVersion(RESULT_VERSION),
  scenario: z.record(z.string(), z.unknown()),
  options: z.object({
    runtime: z.enum(RUNTIMES),
    backend: z.enum(BACKENDS).optional(),
    router: z.enum(DAEMONS).optional(),
    mix: z.union([z.literal("alternate"), z.number().min(0).max(1)]).optional(),
    olsrd2: z.string().optional(),
    image: z.string().optional(),
  }),
});

/** From a file's path, or from what such a file would hold. */
export async function loadScenario(
  scenario: string | object,
  onImport?: (summary: ImportSummary) => void,
): Promise<LoadedScenario> {
  const file = typeof scenario === "string" ? scenario : undefined;
  const source = file === undefined ? new Source("scenario", scenario) : await loadScenarioSource(file, onImport);
  const { name, value } = source;
  if (!isRecord(value) || !("manetlab" in value && "passed" in value)) return { source, file };
  if (!("scenario" in value)) throw new InputError(`${name}: this result holds no scenario; run the scenario's file`);
  const result = source.parse(resultSchema);
  return { source: new Source(name, result.scenario), file, recorded: result.options };
}
