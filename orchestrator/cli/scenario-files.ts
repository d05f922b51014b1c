import { readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { type ImportSummary, summaryLines } from "../import/summary.js";
import { printable } from "../model/wording.js";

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
