// Ways to take nodes out of a draft, along with whatever names them.
import { isRecord } from "../../../daemon/input/records.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { WrittenEndpoint } from "../../scenario/notation.js";
import { type Draft, type DraftLink, endpointText } from "./draft.js";

/** What stands under these keys is no node's name, even if it reads like one. */
const FREE_TEXT = ["command", "output", "config", "name"];

/** In `a`, `a:eth1` or `a -- b`. */
function namesInText(text: string | number): string[] {
  return String(text)
    .split(/<->|--|->|<-/)
    .map((end) => end.split(":")[0]!.trim());
}

/** Every word of a step that may be a node's name. */
export function namesIn(value: unknown): string[] {
  if (typeof value === "string" || typeof value === "number") return namesInText(value);
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => (FREE_TEXT.includes(key) ? [] : namesIn(inner)));
}

/** Lists lose the nodes that are gone. A step that cannot do without one is lost too, and gives nothing. */
function forget(value: unknown, gone: ReadonlySet<string>, listed = false): unknown {
  // A number by itself is more likely a size or a count.
  if (typeof value === "string" || (typeof value === "number" && listed))
    return namesInText(value).some((name) => gone.has(name)) ? undefined : value;
  if (Array.isArray(value)) {
    const left = value.map((item) => forget(item, gone, true)).filter((item) => item !== undefined);
    return left.length === 0 && value.length > 0 ? undefined : left;
  }
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map(([key, inner]) => [
    key,
    FREE_TEXT.includes(key) ? inner : forget(inner, gone),
  ]);
  return entries.some(([, inner]) => inner === undefined) ? undefined : Object.fromEntries(entries);
}

export function removeNodes(draft: Draft, gone: ReadonlySet<string>): Draft {
  const sift = (steps: unknown[]): unknown[] => (forget(steps, gone) ?? []) as unknown[];
  return {
    ...draft,
    nodes: draft.nodes.filter(({ name }) => !gone.has(name)),
    links: draft.links.filter(({ from, to }) => !gone.has(from.node) && !gone.has(to.node)),
    steps: sift(draft.steps),
    timeline: sift(draft.timeline),
  };
}

/** For every node that `seeds` can reach, the nearest of them; in the order of distance. */
export function nearestOf({ links }: Draft, seeds: Iterable<string>): Map<string, string> {
  const neighbors = new Map<string, string[]>();
  for (const { from, to } of links) {
    entryOf(neighbors, from.node, () => []).push(to.node);
    entryOf(neighbors, to.node, () => []).push(from.node);
  }
  const nearest = new Map([...seeds].map((name) => [name, name]));
  for (const [name, seed] of nearest)
    for (const next of neighbors.get(name) ?? []) if (!nearest.has(next)) nearest.set(next, seed);
  return nearest;
}

/** The nearest node that stays takes over the links of one that goes, so chains and rings get shorter but stay whole. */
export function contractNodes(draft: Draft, gone: ReadonlySet<string>): Draft {
  const smaller = removeNodes(draft, gone);
  const heirs = nearestOf(
    draft,
    smaller.nodes.map(({ name }) => name),
  );
  const pairOf = ({ from, to }: DraftLink): string => [from.node, to.node].sort().join(" ");
  const joined = new Set(smaller.links.map(pairOf));
  const usualEnd = new Map(
    draft.links
      .flatMap(({ from, to }) => [from, to])
      .reverse()
      .map((end) => [end.node, end]),
  );
  const moved = (end: WrittenEndpoint): WrittenEndpoint =>
    gone.has(end.node) ? usualEnd.get(heirs.get(end.node)!)! : end;
  const inherited = new Map<string, DraftLink>();
  for (const { from, to, settings } of draft.links) {
    if (heirs.get(from.node) === heirs.get(to.node)) continue;
    const link = { from: moved(from), to: moved(to), settings };
    if (!joined.has(pairOf(link)))
      entryOf(inherited, `${endpointText(link.from)} ${endpointText(link.to)}`, () => link);
  }
  return { ...smaller, links: [...smaller.links, ...inherited.values()] };
}
