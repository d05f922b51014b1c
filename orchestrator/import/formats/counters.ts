// For each format, a quick pass that tells the census which nodes and links a file names. What is malformed is passed
// over, for the reader to refuse.
import { CsvError, parse } from "csv-parse/sync";
import { isRecord } from "../../../daemon/input/records.js";
import { type Census, limitOccurrences } from "../reading/census.js";
import { columnNamed } from "../reading/columns.js";
import type { ForeignFile } from "../reading/field.js";
import { csvOptions, findTable, tableOf } from "./csv-layout.js";

const MAX_XML_ELEMENTS = 1_000_000;

const DOT_TOKEN =
  /"([^"\\]*(?:\\[^][^"\\]*)*)"|\/\*[^]*?(?:\*\/|$)|(?:\/\/|#)[^\n]*|-[->]|[\p{L}_][\p{L}\p{N}_]*|-?[\d.]+|\S/gu;
const DOT_KEYWORD = /^(strict|(di|sub)?graph|node|edge)$/i;

/** Keys match in any letter case, as for a `Field`. */
function valueOf(map: unknown, name: string): unknown {
  if (!isRecord(map)) return undefined;
  if (name in map) return map[name];
  for (const key in map) if (key.length === name.length && key.toLowerCase() === name.toLowerCase()) return map[key];
  return undefined;
}

function listOf(map: unknown, name: string): unknown[] {
  const value = valueOf(map, name);
  return Array.isArray(value) ? value : [];
}

const asId = (value: unknown): string | undefined =>
  typeof value === "string" || typeof value === "number" ? String(value) : undefined;
const idOf = (map: unknown, name: string): string | undefined => asId(valueOf(map, name));

/** NetJSON, Meshviewer and meshnet-lab. */
export function nodesAndLinks({ json: { value } }: ForeignFile, census: Census): void {
  for (const graph of [value, ...listOf(value, "collection")]) {
    // Aliases, offline nodes and olsrd2's networks are no nodes of the scenario.
    const uncounted = new Set<string | undefined>();
    for (const node of listOf(graph, "nodes")) {
      const id = asId(node) ?? idOf(node, "node_id") ?? idOf(node, "id");
      const offline = /^(false|0)$/i.test(String(valueOf(node, "is_online"))) && !census.options.keepOffline;
      const isNetwork = ["lan", "attached"].includes(idOf(valueOf(node, "properties"), "type") ?? "");
      if (offline || isNetwork) uncounted.add(id);
      census.node(offline || isNetwork ? undefined : id);
      for (const alias of listOf(node, "local_addresses")) if (asId(alias) !== id) uncounted.add(asId(alias));
    }
    for (const link of [...listOf(graph, "links"), ...listOf(graph, "edges")]) {
      const [from, to] = [idOf(link, "source"), idOf(link, "target")];
      if (uncounted.has(from) || uncounted.has(to)) census.link();
      else census.link(from, to);
    }
    for (const route of listOf(graph, "routes"))
      census.link(idOf(graph, "router_id"), idOf(route, "next_id") ?? idOf(route, "next"));
  }
}

export function jsonInfo({ json: { value } }: ForeignFile, census: Census): void {
  const topology = listOf(value, "topology");
  for (const row of topology) census.link(idOf(row, "lastHopIP"), idOf(row, "destinationIP"));
  for (const row of topology.length > 0 ? [] : listOf(value, "links"))
    census.link(idOf(row, "localIP"), idOf(row, "remoteIP"));
}

export function txtInfo({ text }: ForeignFile, census: Census): void {
  const wanted = /^[ \t]*table: *topology/im.test(text) ? "topology" : "links";
  let table = "";
  for (const [, name, from, to] of text.matchAll(/^[ \t]*(?:table: *(\w+)|(\d+\.\d\S*|[\da-f]*:\S*)[ \t;]+(\S+))/gim)) {
    if (name !== undefined) table = name.toLowerCase();
    else if (table === wanted) census.link(from, to);
    else census.node();
  }
}

/** GraphML and CORE. */
export function xml({ path, text }: ForeignFile, census: Census): void {
  const tags = /<!--[^]*?(?:-->|$)|<(?:\w+:)?(node|device|network|edge|link)(?=[\s/>])([^<>]*)/gi;
  const [id, from, to] = ["id", "source|node1|node_one", "target|node2|node_two"].map(
    (names) => new RegExp(`\\s(?:${names})\\s*=\\s*["']([^"']*)`, "i"),
  );
  for (const [, name, attributes = ""] of text.matchAll(tags)) {
    if (name === undefined) continue;
    if (/^(edge|link)$/i.test(name)) census.link(from!.exec(attributes)?.[1], to!.exec(attributes)?.[1]);
    else census.node(id!.exec(attributes)?.[1]);
  }
  limitOccurrences(path, text, /<[^/]/g, MAX_XML_ELEMENTS, "XML elements");
}

export function dot({ text }: ForeignFile, census: Census): void {
  /** The ends that are named so far in each open subgraph, and those of the edge that leads to it. */
  const open: { members: Set<string>; sources: string[] }[] = [];
  let [ends, sources]: [string[], string[]] = [[], []];
  let [previous, inAttributes] = ["", false];
  const reach = (targets: string[]): void => {
    for (const from of sources) for (const to of targets) census.link(from, to);
    for (const target of targets) open.at(-1)?.members.add(target);
    [ends, sources] = [targets, []];
  };
  const assignment = /\s*=/y;
  for (const { 0: token, 1: quoted, index } of text.matchAll(DOT_TOKEN)) {
    if (/^(\/[/*]|#)/.test(token)) continue;
    if (inAttributes || token === "[") inAttributes = token !== "]";
    else if (token === "--" || token === "->") sources = ends;
    else if (token === "{") {
      open.push({ members: new Set(), sources });
      sources = [];
    } else if (token === "}") {
      const closed = open.pop();
      sources = closed?.sources ?? [];
      reach([...(closed?.members ?? [])]);
    } else if (/^[-"\p{L}\p{N}_.]/u.test(token) && !DOT_KEYWORD.test(token) && open.length > 0) {
      assignment.lastIndex = index + token.length;
      if (!/^([:=]|subgraph)$/i.test(previous) && !assignment.test(text)) {
        if (sources.length === 0) census.identify(quoted ?? token);
        reach([quoted ?? token]);
      }
    }
    previous = token;
  }
}

export function containerlab({ text }: ForeignFile, census: Census): void {
  const start = /^([ \t]+)nodes:.*\n(?:[ \t]*(?:#.*)?\n)*(?=([ \t]*))/im.exec(text);
  if (!start) return;
  const [opening, outer = "", inner = ""] = start;
  for (const [, indent = "", name] of text.slice(start.index + opening.length).matchAll(/^([ \t]*)([^\s#][^:\n]*)/gm)) {
    if (indent.length <= outer.length) break;
    if (indent === inner) census.node(name);
  }
}

export function ns2({ text }: ForeignFile, census: Census): void {
  for (const [, id] of text.matchAll(/\$node_\((\d+)\)/gi)) census.identify(id!);
}

export function bonnMotion({ path, text }: ForeignFile, census: Census): void {
  for (const { index } of text.matchAll(/^[ \t]*[^\s#]/gm)) census.node(`${path} ${index}`);
}

export function csv({ text }: ForeignFile, census: Census): void {
  const { delimiter, firstLine, hasHeader } = findTable(text)!;
  let ends = hasHeader ? undefined : [0, 1];
  const count = (cells: string[]): undefined => {
    if (ends) {
      const [from, to] = ends.map((column) => cells[column]?.trim());
      if (from && to && !cells[0]!.startsWith("#")) census.link(from, to);
    }
    ends ??= ["source", "target"].map((role) => cells.findIndex((name) => columnNamed(name.trim())?.role === role));
  };
  try {
    parse(tableOf(text, firstLine), { ...csvOptions(delimiter), skip_empty_lines: true, on_record: count });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
  }
}
