// The account of an import. What was read, plus the changes in all notes, is what the scenario has.
const ACTIONS = ["merged", "assumed", "dropped", "kept"] as const;

export type Action = (typeof ACTIONS)[number];

export interface Size {
  nodes: number;
  links: number;
}

export interface Note {
  action: Action;
  what: string;
  /** Absent from a remark on the whole import. */
  count?: number;
  examples: string[];
  change: Size;
}

const EXAMPLES = 3;

export class Notes {
  private readonly byText = new Map<string, Note>();

  remark(action: Action, what: string): Note {
    const key = `${action} ${what}`;
    if (!this.byText.has(key)) this.byText.set(key, { action, what, examples: [], change: { nodes: 0, links: 0 } });
    return this.byText.get(key)!;
  }

  /** One more case of `what`, and what it does to the number of nodes and links. */
  count(action: Action, what: string, example?: string, { nodes = 0, links = 0 }: Partial<Size> = {}): void {
    const note = this.remark(action, what);
    note.count = (note.count ?? 0) + 1;
    note.change.nodes += nodes;
    note.change.links += links;
    if (example === undefined || note.examples.length >= EXAMPLES) return;
    const shown = example.replace(/\p{C}/gu, "").slice(0, 90);
    if (!note.examples.includes(shown)) note.examples.push(shown);
  }

  list(): Note[] {
    return ACTIONS.flatMap((action) => [...this.byText.values()].filter((note) => note.action === action));
  }
}
