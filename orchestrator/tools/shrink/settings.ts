// Ways to take settings out of a draft: those of the scenario, of its nodes and of its links.
import type { Path } from "../../../daemon/input/schema-paths.js";
import { isRecord } from "../../../daemon/input/records.js";
import { duration } from "../../../daemon/input/values.js";
import { type Family, familyOf, parsePrefix } from "../../../daemon/wire/address.js";
import type { Draft } from "./draft.js";

const FIXED = ["version", "name", "seed", "families", "backend"];

/** A part of one of these means nothing by itself. */
const INDIVISIBLE = ["router", "position", "area", "speed", "to"];

const PINS = ["addresses", "mac", "interfaces"];

/**
 * The daemon that is being tested stays. So do its timers: the steps' time limits were chosen for them, and with slower
 * ones a healthy network would fail too.
 */
function isProtected(path: Path, value: unknown): boolean {
  if (path.join(".") === "settings.defaults.router") return true;
  if (typeof value === "string") return path.includes("config") && duration.safeParse(value).success;
  return isRecord(value) && Object.entries(value).some(([key, inner]) => isProtected([...path, key], inner));
}

function below(path: Path, value: unknown, depth: number): Path[] {
  if (depth === 0) return isProtected(path, value) ? [] : [path];
  if (typeof value !== "object" || value === null || INDIVISIBLE.includes(String(path.at(-1)))) return [];
  return Object.entries(value).flatMap(([key, inner]) => below([...path, key], inner, depth - 1));
}

/** Those that are nested `depth` deep, from 1. Addresses are among them only if `unpin` says so. */
export function settingsAt({ settings, nodes, links }: Draft, depth: number, unpin: boolean): Path[] {
  const own = (path: Path, holder: object, spared: string[]): Path[] =>
    Object.entries(holder).flatMap(([key, value]) =>
      spared.includes(key) ? [] : below([...path, key], value, depth - 1),
    );
  return [
    ...own(["settings"], settings, FIXED),
    ...links.flatMap((link, index) => own(["links", index, "settings"], link.settings, [])),
    ...nodes.flatMap((node, index) => own(["nodes", index, "settings"], node.settings, unpin ? [] : PINS)),
  ];
}

/** A copy that lacks what stands at each of the paths. */
export function without<T>(value: T, paths: readonly Path[]): T {
  if (paths.length === 0 || typeof value !== "object" || value === null) return value;
  const left = Object.entries(value).flatMap(([key, inner]): [string, unknown][] => {
    const within = paths.filter(([first]) => String(first) === key).map((path) => path.slice(1));
    return within.some((path) => path.length === 0) ? [] : [[key, without(inner, within)]];
  });
  return (Array.isArray(value) ? left.map(([, inner]) => inner) : Object.fromEntries(left)) as T;
}

export function onlyFamily(draft: Draft, family: Family): Draft {
  const isForeign = (item: unknown): boolean => {
    const text = isRecord(item) ? (item.prefix ?? item.to) : item;
    const prefix = typeof text === "string" ? parsePrefix(text) : undefined;
    return prefix !== undefined && familyOf(prefix) !== family;
  };
  const sift = <T>(value: T): T => {
    if (Array.isArray(value)) return value.filter((item) => !isForeign(item)) as T;
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).filter(([key]) => key !== "families");
    return Object.fromEntries(entries.map(([key, inner]) => [key, key === "router" ? inner : sift(inner)])) as T;
  };
  return {
    ...draft,
    settings: { ...draft.settings, families: [family] },
    nodes: draft.nodes.map(({ name, settings }) => ({ name, settings: sift(settings) })),
  };
}
