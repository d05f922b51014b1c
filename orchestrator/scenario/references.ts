// Schemas that turn the names in a step into the things that they name, or say what is wrong with them.
import * as z from "zod";
import { suggestion } from "../../daemon/input/suggest.js";
import { refuse } from "../../daemon/input/values.js";
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { contradictionIn, type LinkSettings } from "../model/link-settings.js";
import {
  type Direction,
  directionKey,
  type Link,
  type PlannedInterface,
  type PlannedNode,
  type Topology,
} from "../model/topology.js";
import { channelMismatch } from "./channels.js";
import { endpointNotation, linkNotation, text, type WrittenDirection, type WrittenEndpoint } from "./notation.js";

export interface NamedDirections {
  text: string;
  directions: Direction[];
}

type Context = z.core.$RefinementCtx;

export class References {
  readonly node: z.ZodType<PlannedNode>;
  /** Without a name, a node's first interface. */
  readonly interface: z.ZodType<PlannedInterface>;
  /** Those directions that exist. Without interface names, every link between the two nodes. */
  readonly link: z.ZodType<NamedDirections>;
  readonly newLink: z.ZodType<NamedDirections>;
  /** Those that were foreseen, and that the topology lacks. */
  readonly added: Direction[] = [];
  /** What each link will be by the time of the step that is being read, as far as reading can tell. */
  private readonly linksFrom = new Map<string, Map<string, Link>>();

  /** Any two `radios` of one channel may come into range, and so have a link. */
  constructor(
    readonly topology: Topology,
    private readonly defaults: LinkSettings,
    private readonly radios: ReadonlySet<PlannedInterface>,
  ) {
    for (const link of topology.links) this.note(link);
    this.node = text.transform((name, context) => this.nodeNamed(name, context) ?? z.NEVER);
    this.interface = endpointNotation.transform(
      (endpoint, context) => this.interfacesAt(endpoint, context)[0] ?? z.NEVER,
    );
    this.link = linkNotation.transform(({ text, directions: written }, context) => {
      const directions: Direction[] = [];
      for (const { from, to } of written) {
        const found = this.between({ from, to }, context);
        const returns = (): boolean => written.some((other) => other.from === to && other.to === from);
        if (context.issues.length > 0) return z.NEVER;
        if (found.length === 0 && !(returns() && this.between({ from: to, to: from }, context).length > 0)) {
          return refuse(context, `there is no link from "${from.node}" to "${to.node}"; "connect" makes a new one`);
        }
        directions.push(...found);
      }
      return { text, directions };
    });
    this.newLink = linkNotation.transform(({ text, directions: written }, context) => {
      const directions: Direction[] = [];
      for (const ends of written) {
        const from = this.interfacesAt(ends.from, context)[0];
        const to = from && this.interfacesAt(ends.to, context)[0];
        if (!to) return z.NEVER;
        directions.push({ from, to });
      }
      return { text, directions };
    });
  }

  /** Notes that a step will change these links. If one of them cannot be so, it gives the reason and notes nothing. */
  foresee(directions: readonly Direction[], change: Partial<LinkSettings>): string | undefined {
    const changed = directions.map(({ from, to }): Link => {
      const before = this.linksFrom.get(from.node)?.get(directionKey({ from, to }))?.settings ?? this.defaults;
      return { from, to, settings: { ...before, ...change } };
    });
    const contradiction = changed.map((link) => channelMismatch(link) ?? contradictionIn(link.settings)).find(Boolean);
    if (contradiction) return contradiction;
    for (const link of changed) {
      if (!this.linksFrom.get(link.from.node)?.has(directionKey(link))) this.added.push(link);
      this.note(link);
    }
    return undefined;
  }

  linksOf(node: string): Link[] {
    return [...(this.linksFrom.get(node)?.values() ?? [])];
  }

  /** The links that two nodes have while they are in range. */
  inReach({ interfaces }: PlannedNode, other: string): Direction[] {
    const theirs = this.topology.nodes.get(other)!.interfaces;
    return interfaces.flatMap((from) => theirs.flatMap((to) => (this.mayMeet({ from, to }) ? { from, to } : [])));
  }

  private mayMeet({ from, to }: Direction): boolean {
    return from !== to && from.name === to.name && this.radios.has(from) && this.radios.has(to);
  }

  private note(link: Link): void {
    entryOf(this.linksFrom, link.from.node, () => new Map<string, Link>()).set(directionKey(link), link);
  }

  private between(written: WrittenDirection, context: Context): Direction[] {
    const senders = this.interfacesAt(written.from, context);
    const receivers = senders.length > 0 ? this.interfacesAt(written.to, context) : [];
    return senders
      .flatMap((from) => receivers.map((to) => ({ from, to })))
      .filter(
        ({ from, to }) => this.linksFrom.get(from.node)?.has(directionKey({ from, to })) || this.mayMeet({ from, to }),
      );
  }

  private interfacesAt({ node, interfaceName }: WrittenEndpoint, context: Context): PlannedInterface[] {
    const all = this.nodeNamed(node, context)?.interfaces ?? [];
    const found = all.filter(({ name }) => (interfaceName ?? name) === name);
    if (all.length > 0 && found.length === 0) {
      refuse(
        context,
        `"${node}" has no interface "${interfaceName}"; it has ${all.map(({ name }) => name).join(", ")}`,
      );
    }
    return found;
  }

  private nodeNamed(name: string, context: Context): PlannedNode | undefined {
    const node = this.topology.nodes.get(name);
    if (!node) refuse(context, noSuchNode(name, this.topology));
    return node;
  }
}

export function noSuchNode(name: string, { nodes }: { nodes: ReadonlyMap<string, unknown> }): string {
  return `no node ${JSON.stringify(name.slice(0, 80))}${suggestion(name, nodes.keys())}`;
}
