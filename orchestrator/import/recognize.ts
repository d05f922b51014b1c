// Tells a file's format from its content. A new format is a reader and an entry here; it is loaded only when used.
import { stripVTControlCharacters } from "node:util";
import { InputError, messageOf } from "../../daemon/input/errors.js";
import { parseYaml } from "../../daemon/input/yaml.js";
import type * as counters from "./formats/counters.js";
import { findTable } from "./formats/csv-layout.js";
import { limitOccurrences } from "./reading/census.js";
import { Field, type ForeignFile } from "./reading/field.js";
import { fail, type InputFile, type Survey } from "./reading/survey.js";

export interface Format {
  name: string;
  /** What holds its files to the limits before they are read, unless its reader does. */
  counter?: keyof typeof counters;
  /** It is read after the others, because it refers to their nodes. */
  last?: boolean;
  matches(file: ForeignFile): boolean;
  /** A reader gets all the files of its format at once. */
  load(): Promise<(files: ForeignFile[], survey: Survey) => void>;
}

export interface Recognized extends ForeignFile {
  format: Format;
}

const firstOf = (list: Field): Field => new Field(list.isList ? (list.value as unknown[])[0] : undefined, list.file);
const hasEnds = (link: Field): boolean => link.get("source").present || link.get("target").present;
const isNetJson = (json: Field): boolean =>
  json.get("type").word().startsWith("network") || (json.get("protocol").present && json.get("links").isList);
const xmlRoot = (text: string): string | undefined =>
  /^\s*</.test(text) ? /<(?:\w+:)?(graphml|scenario)[\s>]/i.exec(text)?.[1]!.toLowerCase() : undefined;

const firstIn = (nodes: Field): Field => (nodes.isMap ? nodes.get(...nodes.keys().slice(0, 1)) : firstOf(nodes));
const isDot = (text: string): boolean => /^[ \t]*(strict\s+)?(di)?graph\b[^{}\n,;]{0,200}\s{0,20}\{/im.test(text);

/** Many JSON values in a row, and so no JSON. */
const VIS_LINES: Format = {
  name: "batadv-vis json",
  matches: ({ text }) => /\{\s*"primary"\s*:\s*"[\da-f:]{17}"\s*\}/i.test(text) && !/"vis"\s*:/i.test(text),
  load: async () => (await import("./formats/batadv.js")).readVisLines,
};

const JSON_FORMATS: Format[] = [
  {
    name: "batadv-vis jsondoc",
    matches: ({ json }) => json.get("vis").isList,
    load: async () => (await import("./formats/batadv.js")).readVisDocument,
  },
  {
    name: "ffmap or HopGlass",
    matches: ({ json }) =>
      json.get("batadv").get("links", "nodes").present || firstIn(json.get("nodes")).get("nodeinfo").isMap,
    load: async () => (await import("./formats/ffmap.js")).readFfmap,
  },
  {
    name: "AREDN sysinfo",
    matches: ({ json }) => json.get("node").present && json.get("api_version", "link_info").present,
    load: async () => (await import("./formats/aredn.js")).readSysinfo,
  },
  {
    name: "olsrd2 netjsoninfo",
    counter: "nodesAndLinks",
    matches: ({ json }) =>
      isNetJson(json) &&
      [json, firstOf(json.get("collection"))].some((graph) => graph.get("router_id").word().startsWith("id_")),
    load: async () => (await import("./formats/olsrd2.js")).readOlsrd2,
  },
  {
    name: "NetJSON",
    counter: "nodesAndLinks",
    matches: ({ json }) => isNetJson(json),
    load: async () => (await import("./formats/netjson.js")).readNetJson,
  },
  {
    name: "olsrd jsoninfo",
    counter: "jsonInfo",
    matches: ({ json }) => json.get("topology").isList || firstOf(json.get("links")).get("localIP").present,
    load: async () => (await import("./formats/olsrd.js")).readJsonInfo,
  },
  {
    name: "Meshviewer",
    counter: "nodesAndLinks",
    matches: ({ json }) => firstOf(json.get("nodes")).get("node_id").present,
    load: async () => (await import("./formats/meshviewer.js")).readMeshviewer,
  },
  {
    name: "meshnet-lab",
    counter: "nodesAndLinks",
    matches: ({ json }) => hasEnds(firstOf(json.get("links", "edges"))) || firstOf(json.get("nodes")).get("id").present,
    load: async () => (await import("./formats/node-link.js")).readMeshnetLab,
  },
];

const CONTAINERLAB: Format = {
  name: "containerlab",
  counter: "containerlab",
  matches: ({ text }) => /^topology:\s*(#.*)?\n(?:.*\n)*?[ \t]+nodes:/im.test(text),
  load: async () => (await import("./formats/containerlab.js")).readContainerlab,
};

const TEXT_FORMATS: Format[] = [
  {
    name: "GraphML",
    counter: "xml",
    matches: ({ text }) => xmlRoot(text) === "graphml",
    load: async () => (await import("./formats/graphml.js")).readGraphMl,
  },
  {
    name: "CORE XML",
    counter: "xml",
    matches: ({ text }) => xmlRoot(text) === "scenario",
    load: async () => (await import("./formats/core.js")).readCore,
  },
  {
    name: "CORE imn",
    matches: ({ text }) => /^[ \t]*node[ \t]+n\d+[ \t]+\{/im.test(text),
    load: async () => (await import("./formats/imn.js")).readImn,
  },
  {
    name: "batadv-vis DOT",
    matches: ({ text }) =>
      isDot(text) && /"cluster_[\da-f]{2}(:[\da-f]{2}){5}"|:[\da-f]{2}"\s*\[label\s*=\s*"?TT\b/i.test(text),
    load: async () => (await import("./formats/batadv.js")).readVisDot,
  },
  {
    name: "DOT",
    counter: "dot",
    matches: ({ text }) => isDot(text),
    load: async () => (await import("./formats/dot.js")).readDot,
  },
  {
    name: "GML",
    matches: ({ text }) => /(^|\s)graph\s*\[/i.test(text) && /[\s[](node|edge)\s*\[/i.test(text),
    load: async () => (await import("./formats/gml.js")).readGml,
  },
  {
    name: "EMANE EEL",
    matches: ({ text }) => /^[ \t]*[^\s#]+[ \t]+nem:\d+[ \t]+[a-z]/im.test(text),
    load: async () => (await import("./formats/eel.js")).readEel,
  },
  {
    name: "olsrd txtinfo",
    counter: "txtInfo",
    matches: ({ text }) => /^[ \t]*Table: *(Topology|Links)\b/im.test(text),
    load: async () => (await import("./formats/olsrd.js")).readTxtInfo,
  },
  {
    name: "ns-2 movements",
    counter: "ns2",
    last: true,
    matches: ({ text }) => /^[ \t]*\$(node_\(\d+\)\s+set|ns_\s+at)\s/im.test(text),
    load: async () => (await import("./formats/ns2.js")).readNs2,
  },
  {
    name: "BonnMotion parameters",
    matches: ({ text }) => /^model=/im.test(text) && /^nn=/im.test(text),
    load: async () => (await import("./formats/bonnmotion.js")).readParameters,
  },
  {
    name: "BonnMotion",
    counter: "bonnMotion",
    matches: ({ text }) =>
      /^[ \t]*\d+[.,]\d+([ \t]+-?\d+[.,]\d+(e-?\d+)?){2}|^0( -?\d+){2}/im.test(text) &&
      !/^[^#\n]*[a-df-z]/im.test(text),
    load: async () => (await import("./formats/bonnmotion.js")).readBonnMotion,
  },
  {
    name: "CSV",
    counter: "csv",
    matches: ({ text }) => findTable(text) !== undefined,
    load: async () => (await import("./formats/csv.js")).readCsv,
  },
];

export const FORMAT_NAMES = [VIS_LINES, ...JSON_FORMATS, CONTAINERLAB, ...TEXT_FORMATS].map(({ name }) => name);

const SCENARIO_KEY = /^(version|generate|nodes|links|steps|defaults|mobility)[ \t]*:(\s|$)/im;

/** At the margin, a scenario seldom has more than keys and comments. A dump or a table may have a "Version:" too. */
const STRAY_LINE = /^[^\s#:[\]{}%-][^:\n]*$/m;

export function looksLikeScenario(text: string): boolean {
  return SCENARIO_KEY.test(text);
}

function isYaml({ path, text }: InputFile): boolean {
  try {
    parseYaml(path, text);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Undefined for a scenario, sound or not, and for what is unknown. */
export function recognize({ path, text: saved }: InputFile): Recognized | undefined {
  // What is copied from a terminal or a ticket brings colour codes and a code fence along.
  const text = stripVTControlCharacters(saved).replace(/^```.*/gm, "");
  const plain = { path, text, json: new Field(undefined, path) };
  if (CONTAINERLAB.matches(plain)) return { ...plain, format: CONTAINERLAB };
  if (looksLikeScenario(text) && (!STRAY_LINE.test(text) || isYaml(plain))) return undefined;
  if (VIS_LINES.matches(plain)) return { ...plain, format: VIS_LINES };
  const file = { ...plain, json: new Field(jsonIn(plain), path) };
  const format = (file.json.present ? JSON_FORMATS : TEXT_FORMATS).find((candidate) => candidate.matches(file));
  return format && { ...file, format };
}

// Finds the JSON in a dump, which may still have the HTTP header before it, or a telnet prompt around it.

const MAX_COLLECTIONS = 1_000_000;

const FOREIGN_KEY = /"(source|lastHopIP|node_id|NetworkGraph|NetworkRoutes|vis|batadv|api_version|link_info)"/i;

/** Python and C's printf write these for numbers that JSON does not have. Strings are matched to be passed over. */
const STRING_OR_NON_NUMBER = /"(?:[^"\\]|\\.)*"|\b(nan|inf(?:inity)?)\b/gi;

/** Undefined if there is none. Broken JSON is an error only where it is plainly another tool's. */
function jsonIn({ path, text }: InputFile): unknown {
  const start = text.indexOf("{");
  if (start < 0 || /^\s*</.test(text) || !/^\{\s*"[^"\n]*"\s*:/.test(text.slice(start, start + 2000))) return undefined;
  const end = text.lastIndexOf("}") + 1;
  const json = text.slice(start, /^[\s>]*$/.test(text.slice(end)) ? end : undefined);
  limitOccurrences(path, json, /[[{]/g, MAX_COLLECTIONS, "JSON objects and lists");
  try {
    return JSON.parse(json);
  } catch (error) {
    if (!FOREIGN_KEY.test(text) || !/(^|\n)[\s>]*$/.test(text.slice(Math.max(0, start - 80), start))) return undefined;
    const { reason, offset } = faultIn(json, messageOf(error));
    const line = offset === undefined ? "" : `:${text.slice(0, start + offset).split("\n").length}`;
    return fail(`${path}${line}`, `not valid JSON: ${reason}`);
  }
}

function faultIn(json: string, errorText: string): { reason: string; offset: number | undefined } {
  for (const { 1: word, index } of /^Unexpected token '[nia]'/i.test(errorText)
    ? json.matchAll(STRING_OR_NON_NUMBER)
    : [])
    if (word) return { reason: `${word} is no number there; give a number, or null`, offset: index };
  const [, reason = "", position] = /^(.*?)(?: in JSON at position (\d+)| at position \d+|, \.*".*|$)/s.exec(
    errorText,
  )!;
  return {
    reason: `${reason}; is the dump complete, and alone in its file?`,
    offset: position ? Number(position) : undefined,
  };
}
