// A scenario as it crosses to another process, which could not read a pipe again, or import a file as cheaply.
import { Source } from "../../daemon/input/source.js";
import type { ResolveOptions } from "../scenario/resolve.js";
import { planOf, type RunPlan } from "./load-plan.js";
import type { LoadedScenario } from "./load-scenario.js";

export type PortableScenario = Omit<LoadedScenario, "source"> & { name: string; value: unknown };

/** It is resolved once here, where a mistake in the file can still be shown with its line. */
export function portable(
  loaded: LoadedScenario,
  options: ResolveOptions,
): { scenario: PortableScenario; plan: RunPlan } {
  const { source, ...origin } = loaded;
  return { scenario: { ...origin, name: source.name, value: source.value }, plan: planOf(loaded, options) };
}

export function planOfPortable({ name, value, ...origin }: PortableScenario, options: ResolveOptions): RunPlan {
  return planOf({ ...origin, source: new Source(name, value) }, options);
}
