// Tells the files that manetlab wrote into a directory from the user's. Nothing else there is ever removed.
import { closeSync, lstatSync, openSync, readdirSync, readFileSync, readSync, realpathSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../../daemon/input/errors.js";
import { TEMPORARY_FILE } from "../machine/files.js";

/** Written before a run, so that what a killed run leaves is known too. */
export const MANIFEST = "manetlab-files.json";
export const MANIFEST_VERSION = 1;

/** Where a hunt keeps the seeds that are under way. mkdtemp adds six characters. */
export const SEEDS_PREFIX = ".seeds-";

/** Paths within the directory. Each of `directories` holds one run of a suite or a comparison. */
export interface Contents {
  files: string[];
  directories: string[];
}

const manifestSchema = z.object({
  version: z.literal(MANIFEST_VERSION),
  files: z.array(z.string()),
  directories: z.array(z.string()),
});
const resultSchema = z.object({ metrics: z.object({ nodes: z.record(z.string(), z.unknown()) }) });
const suiteSchema = z.object({ scenarios: z.array(z.object({ directory: z.string() })) });
const comparisonSchema = z.object({ routers: z.record(z.string(), z.unknown()) });

const jsonOpening = (rest: string): RegExp => new RegExp(`^\\{\\s*"version": ?\\d+,\\s*${rest}`);

const OWN_PAGE = /^<!doctype html>\n<html lang="en"><meta charset="utf-8">\n<meta .*; worker-src blob:;/;

/** Other tools use these names too, and may have written them since, so they are known by how they begin. */
const OPENINGS: Record<string, RegExp> = {
  "result.json": jsonOpening('"manetlab":'),
  "suite.json": jsonOpening('"passed": ?\\w+,\\s*("inconclusive": ?true,\\s*)?"scenarios":'),
  "seeds.json": jsonOpening('"name":.*\\s*"first":'),
  "compare.json": jsonOpening('"routers":'),
  "junit.xml": /^<\?xml.*\n<testsuites name="manetlab" /,
  "runs.jsonl": jsonOpening('"experiment":'),
  "runs.csv": /^.*\bseed,verdict,runSeconds,/,
  "summary.csv": /^.*\bruns,passed,failed,inconclusive\b/,
  "report.html": OWN_PAGE,
  "index.html": OWN_PAGE,
};
const OPENING_BYTES = 8192;

/** In hex: a pcap header, and then no frame, or one from a MAC address of the kind that the lab assigns. */
const OWN_CAPTURE = /^d4c3b2a1.{40}($|.{44}0[26]0000)/;

/** Whether it exists, and is reached without leaving the directory or following a link. */
export function isInside(directory: string, name: string): boolean {
  try {
    return realpathSync(join(directory, name)) === `${join(realpathSync(directory), "/")}${name}`;
  } catch {
    return false;
  }
}

/** The verdicts come first, and the manifest last. */
export function ownContents(directory: string): Contents {
  const isFile = (name: string): boolean => isInside(directory, name) && lstatSync(join(directory, name)).isFile();
  const isFolder = (name: string): boolean =>
    isInside(directory, name) && lstatSync(join(directory, name)).isDirectory();
  const entriesOf = (folder: string, recursive = false): string[] =>
    isFolder(folder)
      ? readdirSync(join(directory, folder), { recursive, encoding: "utf8" }).map((name) => join(folder, name))
      : [];
  const opening = (name: string): string => (isFile(name) ? openingOf(join(directory, name)) : "");
  const verdicts = Object.keys(OPENINGS).filter((name) => OPENINGS[name]!.test(opening(name)));
  const read = <T>(name: string, schema: z.ZodType<T>): T | undefined =>
    verdicts.includes(name) ? parseFile(join(directory, name), schema) : undefined;

  const manifest = readManifest(directory);
  const nodeFiles = new Set(entriesOf("nodes"));
  const nodes = Object.keys(read("result.json", resultSchema)?.metrics.nodes ?? {});
  const hasBoth = (stem: string): boolean => nodeFiles.has(`${stem}.log`) && nodeFiles.has(`${stem}.routes`);
  // Without a manifest, files of runs before the last may be here too, and so may captures with no result.
  const looksLikeOurs = (name: string): boolean =>
    /@.+\.pcap$/.test(name)
      ? OWN_CAPTURE.test(Buffer.from(opening(name), "latin1").toString("hex"))
      : nodes.length > 0 && hasBoth(/^(.*)\.(log|routes)$/.exec(name)?.[1] ?? "");
  const hidden = readdirSync(directory).filter((name) => name.startsWith("."));
  const hunts = hidden.filter(
    (name) => name.startsWith(SEEDS_PREFIX) && /^\w{6}$/.test(name.slice(SEEDS_PREFIX.length)),
  );
  const files = [
    ...verdicts,
    ...(manifest?.files.filter((name) => !(name in OPENINGS)) ?? [...nodeFiles].filter(looksLikeOurs)),
    ...nodes.flatMap((node) => [`nodes/${node}.log`, `nodes/${node}.routes`]),
    ...[...hidden, ...nodeFiles].filter((name) => TEMPORARY_FILE.test(name.replace("nodes/", ""))),
    ...hunts.flatMap((name) => entriesOf(name, true)),
    MANIFEST,
  ];
  const directories = [
    ...(manifest?.directories ?? []),
    ...(read("suite.json", suiteSchema)?.scenarios.map((scenario) => scenario.directory) ?? []),
    ...Object.keys(read("compare.json", comparisonSchema)?.routers ?? {}),
    ...hunts.flatMap((name) => [...entriesOf(name), name]),
  ];
  return { files: [...new Set(files)].filter(isFile), directories: [...new Set(directories)].filter(isFolder) };
}

function readManifest(directory: string): Contents | undefined {
  const path = join(directory, MANIFEST);
  const found = lstatSync(path, { throwIfNoEntry: false });
  const manifest = found?.isFile() ? parseFile(path, manifestSchema) : undefined;
  if (found && !manifest)
    throw new InputError(`${path}: is not a manifest of version ${MANIFEST_VERSION}; give --out another directory`);
  return manifest;
}

function parseFile<T>(path: string, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return undefined;
  }
}

function openingOf(path: string): string {
  const bytes = Buffer.alloc(OPENING_BYTES);
  const descriptor = openSync(path, "r");
  try {
    return bytes.toString("latin1", 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}
