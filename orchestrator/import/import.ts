// Other tools' files in, one scenario out: read, identify, filter, merge, cut down, name.
import { basename } from "node:path";
import { InputError } from "../../daemon/input/errors.js";
import { LIMITS } from "../scenario/limits.js";
import { type Dump, dumpsOf, filesAt, timestampOf } from "./dumps.js";
import * as counters from "./formats/counters.js";
import { identify } from "./identities.js";
import { describeLink, mergeLinks } from "./merge-links.js";
import { mergeOverTime } from "./over-time.js";
import { Census } from "./reading/census.js";
import { readInputFile } from "./reading/input-file.js";
import type { ImportOptions } from "./reading/options.js";
import { DEAD, fail, Survey } from "./reading/survey.js";
import { FORMAT_NAMES, looksLikeScenario, recognize, type Recognized } from "./recognize.js";
import { componentsOf, dropNodes, keepLargestComponent, keepLinkTypes } from "./select.js";
import { dissolveMedia, type FlatNetwork } from "./shared-media.js";
import type { ImportSummary } from "./summary.js";
import { writeScenario } from "./written-scenario.js";

export interface Imported {
  /** What a scenario file would hold. */
  scenario: Record<string, unknown>;
  summary: ImportSummary;
}

/** A directory stands for its files, which are one dump. */
export async function importFiles(paths: readonly string[], options: ImportOptions = {}): Promise<Imported> {
  const census = new Census(options);
  const groups = paths.map((path) => filesAt(path).map((own) => counted(foreignFile(own), census)));
  return importDumps(dumpsOf(groups, options), options);
}

/** With no options. */
export function importFile(file: Recognized): Promise<Imported> {
  return importDumps([{ files: [counted(file, new Census({}))], at: 0 }], {});
}

function foreignFile(path: string): Recognized {
  const file = readInputFile(path);
  const recognized = recognize(file);
  if (recognized) return recognized;
  if (file.text.trim() === "") fail(path, "is empty");
  if (looksLikeScenario(file.text)) fail(path, 'is a scenario already; "run" takes it as it is');
  return fail(
    path,
    `the format is not known. These are: ${FORMAT_NAMES.join(", ")} (with a source and a target column)`,
  );
}

function counted(file: Recognized, census: Census): Recognized {
  census.beginFile(file.path);
  if (file.format.counter) counters[file.format.counter](file, census);
  return file;
}

async function readFiles(files: Recognized[], survey: Survey): Promise<void> {
  const formats = [...new Set(files.map((file) => file.format))];
  for (const format of formats.sort((a, b) => Number(a.last ?? false) - Number(b.last ?? false))) {
    const own = files.filter((file) => file.format === format);
    (await format.load())(own, survey);
    if (new Set(own.map(timestampOf).filter(Boolean)).size > 1)
      survey.notes.remark("assumed", "files of different times show one network (see --timeline and --worst)");
  }
}

async function readDumps(dumps: Dump[], survey: Survey): Promise<void> {
  if (dumps.length === 1) return readFiles(dumps[0]!.files, survey);
  for (const [dump, { files }] of dumps.entries()) {
    const [firstNode, firstLink] = [survey.nodes.length, survey.links.length];
    await readFiles(files, survey);
    // A node that is online at another time stays, but its links of this time are stale.
    const offline = new Set(survey.nodes.slice(firstNode).flatMap(({ id, excluded }) => (excluded ? id : [])));
    for (const link of survey.links.slice(firstLink)) {
      link.dump = dump;
      if (offline.has(link.from.node) || offline.has(link.to.node)) link.forward = link.backward = DEAD;
    }
  }
}

async function importDumps(dumps: Dump[], options: ImportOptions): Promise<Imported> {
  const survey = new Survey(options);
  await readDumps(dumps, survey);
  const { notes } = survey;
  const files = dumps.flatMap((dump) => dump.files);
  const origin = files.map(({ path }) => path).join(", ");
  const { ids, ...identified } = identify(survey);
  if (ids === 0) fail(origin, `no nodes in this ${files[0]!.format.name} file`);

  const present = dropNodes(identified, ({ excluded }) => excluded, notes);
  const typed = options.linkType ? keepLinkTypes(present, options.linkType, notes) : present;
  const merged =
    dumps.length > 1 ? mergeOverTime(typed, dumps.length, survey) : mergeLinks(typed, options.bothWays ?? false, notes);
  let network = dissolveMedia(merged, survey);
  if (options.around !== undefined) {
    // The graph library takes longer to load than a small file takes to import.
    const { keepAround } = await import("./excerpt/around.js");
    network = keepAround(network, options, notes);
  }
  if (options.largestComponent) network = keepLargestComponent(network, notes);
  if (network.nodes.size === 0) fail(origin, "no node is left to import; offline ones need --keep-offline");
  if (network.nodes.size > LIMITS.nodes)
    throw new InputError(`${origin}: more than the limit of ${LIMITS.nodes} nodes; keep a part with --around`);

  const links = surveyResult(network, survey);
  const name = options.anonymize ? "imported" : stemOf(files[0]!.path);
  const times = survey.times ?? dumps.map(({ at }) => at);
  const scenario = writeScenario(network, name, times, survey);
  const summary: ImportSummary = {
    version: 1,
    files: files.map(({ path, format }) => ({ path, format: format.name })),
    read: { nodes: ids, links: survey.links.length },
    nodes: network.nodes.size,
    links,
    notes: notes.list(),
  };
  return { scenario, summary };
}

/** Notes what may surprise in the network that is left, and counts the pairs of nodes that are joined. */
function surveyResult(network: FlatNetwork, { notes }: Survey): number {
  const pairs = new Set<string>();
  for (const link of network.links) {
    const pair = JSON.stringify([link.from.node, link.to.node].sort());
    if (pairs.has(pair))
      notes.count("kept", "parallel links on interfaces of their own, counted once", describeLink(link, network), {
        links: -1,
      });
    pairs.add(pair);
  }
  for (const component of network.mobile ? [] : componentsOf(network).slice(1)) {
    const [first] = component;
    const what = component.size === 1 ? "isolated nodes" : "islands apart from the largest component";
    notes.count("kept", `${what} (see --largest-component)`, network.nodes.get(first!)!.label || first);
  }
  return pairs.size;
}

function stemOf(path: string): string {
  const stem = basename(path)
    .replace(/(\.clab)?\.\w+(\.gz)?$/i, "")
    .replace(/\p{C}/gu, "");
  return stem.slice(0, 100) || "imported";
}
