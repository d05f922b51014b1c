// What the files say, in the one form that every reader writes to. Only what a scenario needs has a place here, so
// owners, contacts and geographic coordinates cannot reach one.
import { InputError } from "../../../daemon/input/errors.js";
import { type Address, isAddress, parsePrefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Point } from "../../model/wifi.js";
import type { Waypoint } from "../../scenario/movement.js";
import type { ImportOptions } from "./options.js";

/** One direction of a link. What is absent is perfect. */
export interface Quality {
  /** The share of frames that arrive. */
  delivery?: number | undefined;
  delay?: Millis | undefined;
  jitter?: Millis | undefined;
  rate?: number | undefined;
  duplicate?: number | undefined;
  cost?: number | undefined;
}

export const DEAD: Quality = { delivery: 0 };

/** Why a node is `excluded`, in more than one format. */
export const OUTSIDE_THE_LAB = "connections to the world outside the lab";

export const TUNNEL = /vpn|tunnel/i;

export interface End {
  node: string;
  port?: string | undefined;
}

export const SIDES = ["forward", "backward"] as const;

/** What is absent does not work. */
export type Directions = { [side in (typeof SIDES)[number]]?: Quality | undefined };

export interface SurveyedLink {
  from: End;
  to: End;
  forward: Quality;
  /** "mirror" is a guess that it equals `forward`, and gives way to any record of that direction. */
  backward: Quality | "mirror" | undefined;
  type?: string | undefined;
  /** The switch or radio channel that it crosses. */
  medium?: SurveyedNode;
  /** Which of several times it is from. No reader sets it. */
  dump?: number;
  /** At each time of a timeline. */
  history?: Directions[] | undefined;
}

/** A switch or, with a range, a radio channel. */
export interface Shared {
  range?: number | undefined;
  quality: Quality;
  /** Beyond the `clear` share of the range, loss rises in a straight line to `loss` at the range. */
  edge?: { clear: number; loss: number };
  /** The ns-2 script that moves its members, and the ids that the script's numbers stand for. */
  script?: { file: string | undefined; map: Map<string, string> } | undefined;
}

export interface SurveyedNode {
  id: string;
  label?: string | undefined;
  /** Other ids by which a link may name it. */
  aliases?: string[];
  /** The best first. */
  addresses?: { address: string; port?: string | undefined }[];
  mtus?: { mtu: number; port: string | undefined }[];
  networks?: string[];
  /** It offers the mesh a way to the Internet. A reader that knows the prefixes gives them in `networks` instead. */
  gateway?: boolean | undefined;
  /** How many devices use it without routing themselves. */
  clients?: number | undefined;
  /** Why it is no part of the lab, as the summary words it. */
  excluded?: string | undefined;
  shared?: Shared | undefined;
  /** In a plane. */
  position?: Point | undefined;
  track?: { start: Point; waypoints: Waypoint[] };
}

export interface Network {
  nodes: Map<string, SurveyedNode>;
  links: SurveyedLink[];
}

export class Survey {
  /** As they were declared: an id may come twice, or only in a link. */
  readonly nodes: SurveyedNode[] = [];
  readonly links: SurveyedLink[] = [];
  /** For formats that list networks and aliases apart from their routers. An unknown router is passed over. */
  readonly additions: SurveyedNode[] = [];
  readonly notes = new Notes();
  /** The radio range that a movement trace mentions. */
  nominalRange: number | undefined;
  /** A mesh routing daemon wrote it, so a link that has no type is taken for Wi-Fi. */
  isFromMesh = false;
  /** Of a file whose links have a `history`. */
  times: Millis[] | undefined;

  constructor(readonly options: ImportOptions) {}

  /** For formats that have no list of nodes, where a link that names a new one needs no note. */
  declareEnds(links: readonly SurveyedLink[]): void {
    const known = new Set(this.nodes.map(({ id }) => id));
    for (const { node } of links.flatMap(({ from, to }) => [from, to])) {
      if (!known.has(node)) this.nodes.push({ id: node });
      known.add(node);
    }
  }

  addLinks(links: readonly SurveyedLink[]): void {
    for (const link of links) this.links.push(link);
  }
}

export interface InputFile {
  path: string;
  text: string;
}

export function fail(where: string, message: string): never {
  throw new InputError(`${where}: ${message}`);
}

/** Text from a file, safe to show. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** With a decimal point or a decimal comma. */
export function finiteNumber(where: string, word: string): number {
  const number = Number(word.replace(",", ".") || NaN);
  return Number.isFinite(number) ? number : fail(where, `${quoted(word)} is not a number`);
}

export function asAddress(text: string): Address | undefined {
  const prefix = /[.:]/.test(text) ? parsePrefix(text) : undefined;
  return prefix !== undefined && isAddress(prefix) ? prefix : undefined;
}

/** So that 7 and "7" are one id, and so are two spellings of an address, an accented letter or a space. */
export function canonicalId(written: string | number): string {
  const text = String(written)
    .trim()
    .normalize()
    .replace(/\p{Zs}/gu, " ");
  return (text.includes(":") ? asAddress(text) : undefined) ?? text;
}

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

const shown = (example: string): string => example.replace(/\p{C}/gu, "").slice(0, 90);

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
    if (!note.examples.includes(shown(example))) note.examples.push(shown(example));
  }

  /** One more case of something of which the user must know every one. */
  name(action: Action, what: string, example: string): void {
    this.count(action, what);
    this.remark(action, what).examples.push(shown(example));
  }

  list(): Note[] {
    return ACTIONS.flatMap((action) => [...this.byText.values()].filter((note) => note.action === action));
  }
}
