// Dotted paths into a scenario as it is written, and putting a value at one.
import { inProperCase } from "../../daemon/input/letter-case.js";
import { isRecord } from "../../daemon/input/records.js";
import { describedNodes } from "./plan.js";

/** `a.b`, `a[0]`, or `a."b.c"` for a key that has a dot. */
const SEGMENT = /(?:^|\.)(?:"([^"]*)"|([^.[\]"]+))|\[(\d+|\*)\]/gy;

/** Every entry of a list or a map that has the key which follows. */
export const WILDCARD = "*";

/** Nothing, if the text is no path. */
export function parsePath(text: string): string[] | undefined {
  const matches = [...text.matchAll(SEGMENT)];
  const isWhole = matches.length > 0 && !text.startsWith(".") && matches.map(([all]) => all).join("") === text;
  return isWhole ? matches.map(([, quoted, plain, index]) => quoted ?? plain?.trim() ?? index!) : undefined;
}

/** The key as the map spells it. Names of nodes and daemons that differ only in case are told apart by an exact match. */
function keyIn(map: object, key: string): string {
  return inProperCase(key, Object.keys(map)) ?? key;
}

/** The long form of what a scenario may write short, so that a path can lead into it. */
function unabridged(value: unknown, path: readonly string[]): unknown {
  const section = path[0]?.toLowerCase();
  if (section === "nodes" && path.length === 1) return Object.fromEntries(describedNodes({ nodes: value }));
  if (section === "links" && path.length === 2 && typeof value === "string") return { link: value };
  return value === true ? {} : (value ?? {});
}

/**
 * A copy, since aliases may share any part of the original. `change` is given what is there, and gives undefined to
 * remove it. Maps are made on the way.
 */
export function changedAt(
  root: unknown,
  path: readonly string[],
  change: (present: unknown) => unknown,
  fail: (message: string) => never,
): unknown {
  const descend = (written: unknown, depth: number): unknown => {
    const [key, next] = [path[depth], path[depth + 1]];
    if (key === undefined) return change(written);
    const holder = unabridged(written, path.slice(0, depth));
    const name = path.slice(0, depth).join(".") || "the scenario";
    if (typeof holder !== "object") return fail(`${name} is ${JSON.stringify(holder)}, and so has no "${key}"`);
    const entries = Object.entries(holder!) as [string, unknown][];
    const chosen = key === WILDCARD ? entries.filter(([own, value]) => has(value, next, depth, own)) : undefined;
    if (chosen?.length === 0) fail(`no entry of ${name} has "${next ?? "anything"}"`);
    const keys = chosen?.map(([own]) => own) ?? [keyIn(holder!, key)];
    if (Array.isArray(holder) && !chosen) {
      // One more may be added, but only whole.
      const last = holder.length - Number(next !== undefined);
      if (!/^(0|[1-9]\d*)$/.test(key) || Number(key) > last)
        fail(`${name} is a list of ${holder.length}, numbered from 0, and so has no "${key}"`);
    }
    const changed = new Map(entries);
    for (const own of keys) {
      const value = descend(changed.get(own), depth + 1);
      // A key that was not there stays, so that the schema can refuse a misspelt one.
      if (value !== undefined || !changed.delete(own)) changed.set(own, value);
    }
    return Array.isArray(holder) ? [...changed.values()] : Object.fromEntries(changed);
  };
  const has = (value: unknown, key: string | undefined, depth: number, own: string): boolean => {
    const whole = unabridged(value, [...path.slice(0, depth), own]);
    const isLink = depth === 1 && path[0]!.toLowerCase() === "links";
    return key === undefined || isLink || (isRecord(whole) && Object.hasOwn(whole, keyIn(whole, key)));
  };
  return descend(root, 0);
}
