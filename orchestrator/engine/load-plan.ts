// Files in, one plan out. Everything that can be wrong with a scenario is found here, before anything is built.
import { Source } from "../../daemon/input/source.js";
import type { ImportSummary } from "../import/summary.js";
import type { Plan } from "../scenario/plan.js";
import { type ResolveOptions, resolveScenario } from "../scenario/resolve.js";
import { type LoadedScenario, loadScenario } from "./load-scenario.js";
import { FlowNames } from "./steps/flow-names.js";
import { parseStep, parseTimedStep } from "./steps/registry.js";
import type { Step, StepScope, TimedStep } from "./steps/step.js";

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
  const { runtime, image } = recorded;
  const { router, mix } = options.router === undefined && options.mix === undefined ? recorded : options;
  const olsrd2 = options.olsrd2 ?? (process.env.MANETLAB_OLSRD2 || recorded.olsrd2);
  const plan = resolvePlan(source, { ...options, router, mix, olsrd2 });
  return { ...plan, recipe: { ...plan.recipe, file, options: { ...plan.recipe.options, runtime, image } } };
}

export function resolvePlan(source: Source, options: ResolveOptions = {}): RunPlan {
  const { plan, references, routerOf, starts, ...written } = resolveScenario(source, options);
  const scope: StepScope = { references, routers: plan.routers, routerOf, flows: new FlowNames() };
  const timeline = [
    ...starts.flatMap(({ name, at }) => {
      const step = parseStep(scope, source, { start: name }, ["nodes", name]);
      return at === "manual" ? [] : { at, step };
    }),
    ...written.timeline.map((entry, index) => parseTimedStep(scope, source, entry, ["timeline", index])),
  ];
  const steps = written.steps.map((entry, index) => parseStep(scope, source, entry, ["steps", index]));
  scope.flows.checkPostponed();
  return {
    ...plan,
    steps,
    timeline,
    parseStep: (entry, origin = "step") => parseStep(scope, new Source(origin, entry), entry, []),
  };
}
