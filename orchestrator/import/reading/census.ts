// Counts what the files name before a reader builds anything of them, so that an import past the limits costs little.
import { LIMITS } from "../../scenario/limits.js";
import type { ImportOptions } from "./options.js";
import { canonicalId, fail } from "./survey.js";

/** Where only a part is kept, the files may name more nodes than a scenario can have. */
const NODES_BEFORE_SELECTION = 5 * LIMITS.nodes;

/** A link may have a record for each direction. */
const RECORDS_PER_FILE = LIMITS.directions;

export class Census {
  private readonly selects: boolean;
  /** Numbers the nodes, by their ids as they were written and as they are meant. */
  private readonly written = new Map<string, number>();
  private readonly nodes = new Map<string, number>();
  private readonly pairs = new Set<number>();
  private path = "";
  private records = { nodes: 0, links: 0 };

  constructor(readonly options: ImportOptions) {
    this.selects = Boolean(options.around !== undefined || options.largestComponent || options.linkType);
  }

  /** Dumps of one network repeat each other, so records are counted for each file, and nodes and links for all. */
  beginFile(path: string): void {
    this.path = path;
    this.records = { nodes: 0, links: 0 };
  }

  /** Without an id, it is a record of something that will not be a node. */
  node(id?: string): void {
    if (++this.records.nodes > RECORDS_PER_FILE) this.refuse(`${RECORDS_PER_FILE} node records`);
    if (id !== undefined) this.identify(id);
  }

  /** Likewise without ends. */
  link(from?: string, to?: string): void {
    if (++this.records.links > RECORDS_PER_FILE) this.refuse(`${RECORDS_PER_FILE} link records`);
    if (from === undefined || to === undefined) return;
    const [one, other] = [this.identify(from), this.identify(to)];
    if (one !== other) this.pairs.add(Math.min(one, other) * NODES_BEFORE_SELECTION + Math.max(one, other));
    if (2 * this.pairs.size > LIMITS.directions) this.refuse(`${LIMITS.directions / 2} links`);
  }

  /** For a format that mentions a node many times. Gives its number. */
  identify(id: string): number {
    let number = this.written.get(id);
    if (number !== undefined) return number;
    const meant = canonicalId(id);
    number = this.nodes.get(meant) ?? this.nodes.size;
    this.nodes.set(meant, number);
    this.written.set(id, number);
    if (this.nodes.size > NODES_BEFORE_SELECTION) this.refuse(`${NODES_BEFORE_SELECTION} nodes to select from`);
    if (this.nodes.size > LIMITS.nodes && !this.selects)
      this.refuse(`${LIMITS.nodes} nodes; keep a part with --around`);
    return number;
  }

  private refuse(limit: string): never {
    return fail(this.path, `more than the limit of ${limit}`);
  }
}

/** For a parser that builds a tree, which takes far more memory than its text. */
export function limitOccurrences(path: string, text: string, pattern: RegExp, max: number, what: string): void {
  for (let count = 0; pattern.test(text);) if (++count > max) fail(path, `more than the limit of ${max} ${what}`);
}
