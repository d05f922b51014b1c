// Files in, one plan out. Everything that can be wrong with a scenario is found here, before anything is built.
import * as z from "zod";
import { InputError } from "../../daemon/input/errors.js";
import { isRecord } from "../../daemon/input/records.js";
import { Source } from "../../daemon/input/source.js";
import { formatVersion } from "../../daemon/input/values.js";
import { loadScenarioSource } from "../import/load.js";
import type { ImportSummary } from "../import/summary.js";
import { BACKENDS } from "../model/link-settings.js";
import { type RecordedOptions, RESULT_VERSION, RUNTIMES } from "../model/result.js";
import { overridden } from "../scenario/overrides.js";
import { everyRouter, type Plan } from "../scenario/plan.js";
import { type ResolveOptions, resolveScenario } from "../scenario/resolve.js";
import { FlowNames, type Step, type StepScope, type TimedStep } from "./steps/step.js";
import { parseStep, parseTimedStep } from "./steps/registry.js";

/** With its steps read. */
export interface RunPlan extends Plan {
  steps: Step[];
  timeline: TimedStep[];
  /** Reads one more step, as the file's own were read. `origin` names it in errors. */
  parseStep(written: unknown, origin?: string): Step;
}

export interface LoadOptions extends ResolveOptions {
  /** Is told what was merged, assumed or dropped, if the file is another tool's. */
  onImport?: (summary: ImportSummary) => void;
}

/** From a file's path, or from what such a file would hold. */
export async function loadPlan(scenario: string | object, options: LoadOptions = {}): Promise<RunPlan> {
  return planOf(await loadScenario(scenario, options.onImport), options);
}

/** What a result recorded stands in for the options that are not given. */
export function planOf({ source, file, recorded = {} }: LoadedScenario, options: ResolveOptions = {}): RunPlan {
  const { runtime, image, machines } = recorded;
  const { router, mix } = options.router === undefined && options.mix === undefined ? recorded : options;
  const olsrd2 = options.olsrd2 ?? (process.env.MANETLAB_OLSRD2 || recorded.olsrd2);
  const plan = resolvePlan(source, { ...options, router, mix, olsrd2 });
  return { ...plan, recipe: { ...plan.recipe, file, options: { ...plan.recipe.options, runtime, image, machines } } };
}

export function resolvePlan(file: Source, options: ResolveOptions = {}): RunPlan {
  const source = overridden(file, options);
  const { plan, references, routerOf, daemons, starts, ...written } = resolveScenario(source, options);
  const { routers, replacements, mobility } = plan;
  const scope: StepScope = { references, routers, replacements, mobility, routerOf, daemons, flows: new FlowNames() };
  const timeline = [
    ...starts.flatMap(({ name, at }) => {
      const step = parseStep(scope, source, { start: name }, ["nodes", name]);
      return at === "manual" ? [] : { at, step };
    }),
    ...written.timeline.map((entry, index) => parseTimedStep(scope, source, entry, ["timeline", index])),
  ];
  const steps = written.steps.map((entry, index) => parseStep(scope, source, entry, ["steps", index]));
  scope.flows.checkPostponed();
  const olsrd2 = everyRouter(plan).some(({ kind }) => kind === "olsrd2") ? options.olsrd2 : undefined;
  return {
    ...plan,
    recipe: { ...plan.recipe, options: { ...plan.recipe.options, olsrd2 } },
    steps,
    timeline,
    parseStep: (entry, origin = "step") => parseStep(scope, new Source(origin, entry), entry, []),
  };
}

// The files that can be run: a scenario, another tool's file, or the result.json of an earlier run.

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
    router: z.string().optional(),
    mix: z.union([z.literal("alternate"), z.number().min(0).max(1)]).optional(),
    olsrd2: z.string().optional(),
    image: z.string().optional(),
    machines: z.int().min(1).optional(),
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

// A scenario as it crosses to another process, which could not read a pipe again, or import a file as cheaply.

export type PortableScenario = Omit<LoadedScenario, "source"> & { name: string; value: unknown };

export function portableScenario({ source, ...origin }: LoadedScenario): PortableScenario {
  return { ...origin, name: source.name, value: source.value };
}

/** It is resolved once here, where a mistake in the file can still be shown with its line. */
export function portable(
  loaded: LoadedScenario,
  options: ResolveOptions,
): { scenario: PortableScenario; plan: RunPlan } {
  return { scenario: portableScenario(loaded), plan: planOf(loaded, options) };
}

export function planOfPortable({ name, value, ...origin }: PortableScenario, options: ResolveOptions): RunPlan {
  return planOf({ ...origin, source: new Source(name, value) }, options);
}
