// What the yaml library does not check, or checks in quadratic time and with no position: repeated keys, and aliases.
// Its `maxAliasCount` counts uses and not sizes, so it passes cycles, and bombs of empty lists or of long ones.
import { type Alias, isAlias, isMap, isScalar, isSeq, type Pair, type ParsedNode } from "yaml";
import { suggestion } from "./suggest.js";

/** Both limits count aliases as if written out, because that is what readers of the value walk. */
export const MAXIMUM_DEPTH = 100;
const MAXIMUM_VALUES = 1_000_000;

/** Long text counts as many values, since it takes as long to check or to copy. */
const CHARACTERS_PER_VALUE = 64;

export const TOO_DEEP = `nested more than ${MAXIMUM_DEPTH} levels deep`;

export type Fail = (offset: number, message: string) => never;

interface Anchored {
  node: ParsedNode;
  /** Absent while the walk is inside the node. */
  extent?: { values: number; levels: number };
}

export function keyText(key: unknown): string {
  return key === null ? "" : (key as string | number | boolean | symbol).toString();
}

/** Checks a document's nodes, and replaces each alias in them by the node that it names. */
export function checkAndExpand(root: ParsedNode, fail: Fail): void {
  const anchors = new Map<string, Anchored>();
  let values = 0;
  let deepest = 0;

  function reach(depth: number, { range: [offset] }: ParsedNode): void {
    if (depth > MAXIMUM_DEPTH) fail(offset, TOO_DEEP);
    deepest = Math.max(deepest, depth);
  }

  function expand(alias: Alias.Parsed, depth: number): ParsedNode {
    const { source, range } = alias;
    const { node, extent } = anchors.get(source) ?? {};
    if (!node) fail(range[0], `no anchor "${source}" before this alias${suggestion(source, anchors.keys())}`);
    if (!extent) fail(range[0], `the alias "${source}" is inside the value that it names`);
    values += extent.values;
    if (values > MAXIMUM_VALUES) fail(range[0], `aliases expand to more than ${MAXIMUM_VALUES} values`);
    reach(depth + extent.levels, alias);
    // With the alias's position, where a problem with the whole value is shown.
    return Object.assign(Object.create(node) as ParsedNode, { range });
  }

  function walk(node: ParsedNode, depth: number): ParsedNode {
    if (isAlias(node)) return expand(node, depth);
    const anchored: Anchored = { node };
    if (node.anchor) anchors.set(node.anchor, anchored);
    const before = { values: values++, deepest };
    deepest = depth;
    if (!isScalar(node)) reach(depth + 1, node);
    else if (typeof node.value === "string") values += Math.floor(node.value.length / CHARACTERS_PER_VALUE);
    if (isSeq(node)) node.items = node.items.map((item) => walk(item, depth + 1));
    if (isMap(node)) {
      const keys = new Set<string>();
      for (const pair of node.items) {
        pair.key = walk(pair.key, depth + 1);
        pair.value &&= walk(pair.value, depth + 1);
        checkKey(pair, keys, fail);
      }
    }
    anchored.extent = { values: values - before.values, levels: deepest - depth };
    deepest = Math.max(deepest, before.deepest);
    return node;
  }

  walk(root, 0);
}

function checkKey({ key, value }: Pair<ParsedNode, ParsedNode | null>, earlier: Set<string>, fail: Fail): void {
  const [offset] = key.range;
  if (!isScalar(key))
    fail(offset, 'a key cannot be a list or a map; put quotes around text that begins with "{" or "["');
  if (key.type === "PLAIN" && key.source === "<<") {
    if (!(isSeq(value) ? value.items : [value]).every(isMap)) fail(offset, '"<<" takes a map, or a list of maps');
    return;
  }
  const name = keyText(key.value);
  if (earlier.has(name)) fail(offset, `the key "${name}" is given twice`);
  earlier.add(name);
}
