// The scenarios that come with the package, by their path under topologies/ without the suffix.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../daemon/input/errors.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { PACKAGE_ROOT } from "../package.js";
import { findScenarios, type ScenarioFile } from "./scenario-files.js";

const DIRECTORY = join(PACKAGE_ROOT, "topologies");

/** Anything with a dot, or from the root, is a path. */
const NAME = /^[\w-]+(\/[\w-]+)*$/;

export const SCENARIO_HELP = "a scenario (a file, or the name of a shipped one), or anything that import reads";

export function shippedScenarios(): ScenarioFile[] {
  return findScenarios([DIRECTORY]);
}

/** The user's own file comes first. Then a shipped scenario, a subject of them, or the last part of a name. */
export function scenarioPath(argument: string): string {
  if (existsSync(argument) || !NAME.test(argument)) return argument;
  const shipped = shippedScenarios();
  const exact = shipped.find(({ slug }) => slug === argument);
  if (exact) return exact.path;
  if (shipped.some(({ slug }) => dirname(slug) === argument)) return join(DIRECTORY, argument);
  const alike = shipped.filter(({ slug }) => basename(slug) === argument);
  if (alike.length === 1) return alike[0]!.path;
  if (alike.length > 1) throw new InputError(`${argument}: say which: ${alike.map(({ slug }) => slug).join(", ")}`);
  const names = shipped.flatMap(({ slug }) => [slug, basename(slug)]);
  throw new InputError(
    `${argument}: no such file, and no shipped scenario of that name${suggestion(argument, names)}; "manetlab scenarios" lists them`,
  );
}
