// Graphviz DOT: drawings, cabling plans with ports, and what olsrd's dot_draw plugin writes.
import dotparser, { type Attr, type Graph, type NodeId, type Stmt, type Subgraph } from "dotparser";
import { messageOf } from "../../../daemon/input/errors.js";
import { LIMITS } from "../../scenario/limits.js";
import { BROKEN_ETX } from "../reading/costs.js";
import type { ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import { asAddress, canonicalId, type End, fail, type Survey } from "../reading/survey.js";

type Attributes = LinkRow["attributes"];

/** The package is CommonJS, and its types say otherwise. */
const parse = dotparser as unknown as (text: string) => Graph[];

/** The parser backtracks, so its time doubles with each level. */
const MAXIMUM_DEPTH = 6;
const COMPASS_POINT = /^(n|ne|e|se|s|sw|w|nw|c|_)$/;
const TOKEN = /"(?:[^"\\]|\\[^])*"|\/\*[^]*?(?:\*\/|$)|(?:\/\/|#)[^\n]*|[{}]|--|[\p{L}_][\p{L}\p{N}_]*|-?[\d.]+/gu;

interface Drawing {
  nodes: End[];
  rows: LinkRow[];
  /** The subgraphs whose names start with "cluster", and their nodes. */
  clusters: [name: string, members: End[]][];
}

export function drawingsIn(file: ForeignFile): Drawing[] {
  return graphsIn(file).map((graph) => {
    const reader = new GraphReader(file.path, graph.type === "digraph");
    return { nodes: reader.read(graph.children, []), rows: reader.rows, clusters: reader.clusters };
  });
}

export const labelOf = ({ attributes }: LinkRow): string =>
  attributes.findLast(([name]) => name.toLowerCase() === "label")?.[1].trim() ?? "";

export function readDot(files: ForeignFile[], survey: Survey): void {
  for (const drawing of files.flatMap(drawingsIn)) {
    const ids = new Set(drawing.nodes.map(({ node }) => node));
    const rows = drawing.rows.filter((row) => {
      if (labelOf(row).toUpperCase() !== "HNA") return true;
      survey.additions.push({ id: row.from.node, networks: [row.to.node] });
      if (row.to.node.includes("/")) ids.delete(row.to.node);
      return false;
    });
    for (const id of ids) survey.nodes.push({ id });
    survey.addLinks(linksOfRows(withOlsrdEtx(rows, survey), survey));
  }
}

/** olsrd labels an edge between two addresses with its ETX, and may draw only one direction of a link. */
function withOlsrdEtx(rows: LinkRow[], survey: Survey): LinkRow[] {
  const etxOf = (row: LinkRow): string | undefined => {
    const label = labelOf(row);
    if (!row.directed || !/^(\d+[.,]\d+|infinite)$/i.test(label)) return undefined;
    // A cable may count as less than 1, to be preferred.
    return asAddress(row.from.node) && asAddress(row.to.node) && (/^0[.,]0*[1-9]/.test(label) ? "1" : label);
  };
  const isFinite = (etx: string | undefined): boolean => parseFloat(etx ?? "") < BROKEN_ETX;
  const labelled = rows.map((row) => ({ row, etx: etxOf(row) }));
  const finite = new Map(
    labelled.filter(({ etx }) => isFinite(etx)).map(({ row, etx }) => [`${row.from.node} ${row.to.node}`, etx]),
  );
  return labelled.map(({ row, etx }) => {
    if (etx === undefined) return row;
    survey.isFromMesh = true;
    // An ETX is finite only if frames pass both ways, so the other end's "INFINITE" cannot mean a one-way link.
    const opposite = isFinite(etx) ? undefined : finite.get(`${row.to.node} ${row.from.node}`);
    if (opposite)
      survey.notes.count(
        "assumed",
        "two-way links whose ETX is infinite at one end",
        `${row.from.node} -- ${row.to.node}`,
      );
    return { ...row, directed: false, attributes: [["etx", opposite ?? etx]] };
  });
}

function graphsIn({ path, text }: ForeignFile): Graph[] {
  let depth = 0;
  // Numerals are quoted, or the parser would make one node of 1.1 and 1.10.
  const prepared = text.replace(TOKEN, (token) => {
    depth += token === "{" ? 1 : token === "}" ? -1 : 0;
    if (depth > MAXIMUM_DEPTH) fail(path, `subgraphs are nested more than ${MAXIMUM_DEPTH - 1} levels deep`);
    return /^-?[\d.]/.test(token) ? `"${token}"` : token;
  });
  try {
    return parse(prepared);
  } catch (error) {
    const { location, found } = error as { location?: { start: { line: number } }; found?: string | null };
    if (!location) return fail(path, `not valid DOT: ${messageOf(error)}`);
    return fail(`${path}:${location.start.line}`, `not valid DOT: unexpected ${found ? JSON.stringify(found) : "end"}`);
  }
}

function attributesIn(list: Attr[]): Attributes {
  return list.map(({ id, eq }) => [String(id), typeof eq === "object" ? (eq?.value ?? "") : String(eq)]);
}

class GraphReader {
  readonly rows: LinkRow[] = [];
  readonly clusters: Drawing["clusters"] = [];

  constructor(
    private readonly path: string,
    private readonly directed: boolean,
  ) {}

  /** Gives every node that the statements name. Edge defaults last to the end of their subgraph. */
  read(statements: Stmt[] | undefined, inherited: Attributes): End[] {
    let defaults = inherited;
    return (statements ?? []).flatMap((statement): End[] => {
      if (statement.type === "subgraph") {
        const [name, members] = [String(statement.id ?? ""), this.read(statement.children, defaults)];
        if (/^cluster/i.test(name)) this.clusters.push([name, members]);
        return members;
      }
      if (statement.type === "node_stmt") return this.endsOf(statement.node_id, defaults);
      const attributes = [...new Map([...defaults, ...attributesIn(statement.attr_list)])];
      if (statement.type === "attr_stmt") {
        if (statement.target.toLowerCase() === "edge") defaults = attributes;
        return [];
      }
      const groups = statement.edge_list.map((item) => this.endsOf(item, defaults));
      for (const [index, targets] of groups.slice(1).entries()) this.join(groups[index]!, targets, attributes);
      return groups.flat();
    });
  }

  private join(sources: End[], targets: End[], attributes: Attributes): void {
    if (this.rows.length + sources.length * targets.length > LIMITS.directions)
      fail(this.path, `more than the limit of ${LIMITS.directions} edges`);
    for (const from of sources) {
      for (const to of targets) {
        const where = `${this.path} at edge ${JSON.stringify(from.node)} to ${JSON.stringify(to.node)}`;
        this.rows.push({ where, from, to, directed: this.directed, attributes });
      }
    }
  }

  private endsOf(item: NodeId | Subgraph, defaults: Attributes): End[] {
    if (item.type === "subgraph")
      return [...new Set(this.read(item.children, defaults).map(({ node }) => node))].map((node) => ({ node }));
    const port = item.port && String(item.port.id);
    return [{ node: canonicalId(item.id), port: port && !COMPASS_POINT.test(port) ? port : undefined }];
  }
}
