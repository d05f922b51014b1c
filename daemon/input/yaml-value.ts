// From YAML nodes to plain data. The library's own conversion takes time quadratic in keys and in aliases, lets
// cycles and some alias bombs through, and cannot say where a bad alias stands.
import { type Alias, isAlias, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from "yaml";
import { isRecord } from "./records.js";
import { suggestion } from "./suggest.js";

/** Both limits count aliases as if written out, because that is what readers of the value walk. */
export const MAXIMUM_DEPTH = 100;
const MAXIMUM_VALUES = 1_000_000;

/** Long text counts as many values, since it takes as long to check or to copy. */
const CHARACTERS_PER_VALUE = 64;

export const TOO_DEEP = `nested more than ${MAXIMUM_DEPTH} levels deep`;

export type Fail = (offset: number, message: string) => never;

interface Converted {
  value: unknown;
  /** The values in it, itself included. */
  size: number;
  depth: number;
}

export function plainValue(root: ParsedNode | null, fail: Fail): unknown {
  return new Converter(fail).convert(root).value;
}

export function keyText(key: unknown): string {
  return key === null ? "" : (key as string | number | boolean).toString();
}

class Converter {
  /** A node is absent from `finished` while the conversion is inside it. */
  private readonly anchors = new Map<string, ParsedNode>();
  private readonly finished = new Map<ParsedNode, Converted>();
  private values = 0;

  constructor(private readonly fail: Fail) {}

  convert(node: ParsedNode | null): Converted {
    if (node === null) return { value: null, size: 0, depth: 0 };
    if (isAlias(node)) return this.resolve(node);
    if (node.anchor) this.anchors.set(node.anchor, node);
    const before = this.values++;
    let depth = 0;
    const child = (item: ParsedNode | null): unknown => {
      const converted = this.convert(item);
      depth = Math.max(depth, converted.depth);
      return converted.value;
    };
    const value = isMap(node) ? this.map(node, child) : isSeq(node) ? node.items.map(child) : node.value;
    if (typeof value === "string") this.values += Math.floor(value.length / CHARACTERS_PER_VALUE);
    if (!isScalar(node) && ++depth > MAXIMUM_DEPTH) this.fail(node.range[0], TOO_DEEP);
    const converted = { value, size: this.values - before, depth };
    if (node.anchor) this.finished.set(node, converted);
    return converted;
  }

  private resolve({ source, range: [offset] }: Alias.Parsed): Converted {
    const node = this.anchors.get(source);
    if (!node) this.fail(offset, `no anchor "${source}" before this alias${suggestion(source, this.anchors.keys())}`);
    const converted = this.finished.get(node);
    if (!converted) this.fail(offset, `the alias "${source}" is inside the value that it names`);
    this.values += converted.size;
    if (this.values > MAXIMUM_VALUES) this.fail(offset, `aliases expand to more than ${MAXIMUM_VALUES} values`);
    return converted;
  }

  /** A key that is written out wins over a merged one ("<<"), and an earlier merge over a later. */
  private map(node: YAMLMap.Parsed, child: (item: ParsedNode | null) => unknown): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    const written = new Set<string>();
    for (const pair of node.items) {
      const [offset] = pair.key.range;
      const [key, value] = [child(pair.key), child(pair.value)];
      if (isScalar(pair.key) && pair.key.type === "PLAIN" && key === "<<") {
        for (const source of [value].flat()) {
          if (!isRecord(source)) this.fail(offset, '"<<" takes a map, or a list of maps');
          for (const [name, merged] of Object.entries(source)) if (!entries.has(name)) entries.set(name, merged);
        }
        continue;
      }
      if (typeof key === "object" && key !== null) this.fail(offset, "a key cannot be a list or a map");
      const name = keyText(key);
      if (written.has(name)) this.fail(offset, `the key "${name}" is given twice`);
      written.add(name);
      entries.set(name, value);
    }
    // Unlike assignment, this makes "__proto__" an ordinary key.
    return Object.fromEntries(entries);
  }
}
