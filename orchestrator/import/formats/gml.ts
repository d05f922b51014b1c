// GML, as the Topology Zoo, NetworkX, igraph, Gephi and yEd write it: keys with a value, or with a list in brackets.
import type { ForeignFile } from "../reading/field.js";
import { type LinkRow, linksOfRows } from "../reading/link-table.js";
import { canonicalId, fail, quoted, type Survey } from "../reading/survey.js";
import { Intake } from "./intake.js";
import { notePrivateKeys } from "./node-link.js";

/** The graph, or one of its nodes or edges. Lists inside these, such as graphics, are passed over. */
interface Block {
  kind: string;
  where: string;
  attributes: LinkRow["attributes"];
}

const TOKEN = /\n|#[^\n]*|"[^"]*"?|[[\]]|[^\s"[\]]+/g;
const KEY = /^[\p{L}_][\p{L}\p{N}_.-]*$/u;
const ENTITIES: Record<string, string> = { amp: "&", quot: '"', lt: "<", gt: ">", apos: "'" };

export function readGml(files: ForeignFile[], survey: Survey): void {
  const intake = new Intake(survey);
  const labels = new Map<string, string | undefined>();
  for (const file of intake.each(files)) {
    let edges: Omit<LinkRow, "directed">[] = [];
    for (const block of blocksIn(file)) {
      const { kind, where, attributes } = block;
      if (kind === "node") {
        const [id, label] = [idIn(block, "id"), valueIn(block, "label") ?? valueIn(block, "name")];
        // Ids are mostly serial numbers, which mean nothing outside their own graph.
        if (labels.has(id) && labels.get(id) !== label)
          fail(where, `the id ${quoted(id)} is that of another node; import one graph at a time`);
        labels.set(id, label);
        intake.node({
          id,
          label,
          excluded: valueIn(block, "isgroup") === "1" ? "nodes that only group others" : undefined,
        });
        notePrivateKeys(
          attributes.map(([key]) => key),
          survey,
        );
      } else if (kind === "edge") {
        const [from, to] = [{ node: idIn(block, "source") }, { node: idIn(block, "target") }];
        intake.census.link(from.node, to.node);
        edges.push({ where, from, to, attributes });
      } else {
        const directed = /^(1|true)$/i.test(valueIn(block, "directed") ?? "");
        const rows = edges.map((edge) => ({ ...edge, directed }));
        survey.addLinks(linksOfRows(rows, survey));
        edges = [];
      }
    }
  }
}

const valueIn = ({ attributes }: Block, name: string): string | undefined =>
  attributes.find(([key]) => key.toLowerCase() === name)?.[1];

const idIn = (block: Block, name: string): string =>
  canonicalId(valueIn(block, name) || fail(block.where, `this ${block.kind} needs "${name}"`));

/** Each as it closes, so a graph comes after its nodes and edges. */
function* blocksIn({ path, text }: ForeignFile): Generator<Block> {
  const open: Block[] = [];
  let [line, skipped] = [1, 0];
  let key: string | undefined;
  const refuse = (why: string): never => fail(`${path}:${line}`, `not valid GML: ${why}`);
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === "\n") line++;
    else if (token.startsWith("#")) continue;
    else if (key === undefined) {
      if (token !== "]") key = KEY.test(token) ? token : refuse(`expected a key, found ${quoted(token)}`);
      else if (skipped > 0) skipped--;
      else yield open.pop() ?? refuse('this "]" closes nothing');
    } else {
      if (token === "]") refuse(`${quoted(key)} has no value`);
      if (token === "[") {
        const kind = key.toLowerCase();
        const wanted = [["graph"], ["node", "edge"]][open.length]?.includes(kind);
        if (wanted && skipped === 0) open.push({ kind, where: `${path}:${line}`, attributes: [] });
        else skipped++;
      } else {
        if (token.startsWith('"') && !/."$/s.test(token)) refuse("a quotation mark is not closed");
        if (skipped === 0) open.at(-1)?.attributes.push([key, textOf(token)]);
        if (token.includes("\n")) line += token.split("\n").length - 1;
      }
      key = undefined;
    }
  }
  if (open.length + skipped > 0) refuse('a "]" is missing; is the file complete?');
}

/** Strings are ASCII, with other characters as entities. */
function textOf(token: string): string {
  if (!token.startsWith('"')) return token;
  return token
    .slice(1, -1)
    .replace(/&(?:#(\d{1,6}|x[\da-f]{1,5})|(amp|quot|lt|gt|apos));/gi, (_, code?: string, name?: string) =>
      code ? String.fromCodePoint(Number(`0${code}`)) : ENTITIES[name!.toLowerCase()]!,
    );
}
