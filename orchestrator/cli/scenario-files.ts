// Finds the scenarios that a command line names.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { suggestion } from "../../daemon/input/suggest.js";
import { type ImportSummary, summaryLines } from "../import/summary.js";
import { printable } from "../model/wording.js";
import { PACKAGE_ROOT } from "../package.js";

export interface ScenarioFile {
  path: string;
  /** Unique in the suite: its directory under `--out`. */
  slug: string;
}

const SCENARIO_SUFFIX = /\.ya?ml$/i;

/** A run of another tool's file rests on what the importer assumed, so the user is told. */
export function onImport(summary: ImportSummary): void {
  process.stderr.write(printable(`${summaryLines(summary, true).join("\n")}\n`));
}

export function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** A directory stands for the YAML files under it, in the order of their names. Hidden ones are left out. */
export function findScenarios(paths: readonly string[]): ScenarioFile[] {
  const found = paths.flatMap((path) => (isDirectory(path) ? scenariosUnder(path) : [{ path, slug: basename(path) }]));
  const slugs = new Set<string>();
  return [...new Map(found.map((file) => [resolve(file.path), file])).values()].map(({ path, slug }) => {
    const stem = slug.replace(/\.(ya?ml|json)$/i, "");
    let unique = stem;
    for (let copy = 2; slugs.has(unique); copy++) unique = `${stem}-${copy}`;
    slugs.add(unique);
    return { path, slug: unique };
  });
}

function scenariosUnder(directory: string): ScenarioFile[] {
  let names: string[];
  try {
    names = readdirSync(directory, { recursive: true, encoding: "utf8" });
  } catch (error) {
    throw new InputError(`${directory}: ${messageOf(error)}`);
  }
  const scenarios = names
    .filter((name) => SCENARIO_SUFFIX.test(name) && !/(^|\/)\./.test(name) && !isDirectory(join(directory, name)))
    .sort();
  if (scenarios.length === 0)
    throw new InputError(`${directory}: no scenario files (*.yaml or *.yml) in this directory`);
  return scenarios.map((name) => ({ path: join(directory, name), slug: name }));
}

// The scenarios that come with the package, by their path under topologies/ without the suffix.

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
