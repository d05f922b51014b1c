// Keys and keywords may be written in any letter case. They are put right in the parsed value itself, so that all
// that reads it later sees one spelling.
import type * as z from "zod";
import { valueAt } from "./records.js";
import { keysAt, type Path } from "./schema-paths.js";

type Holder = Record<PropertyKey, unknown>;

export function inProperCase(word: unknown, proper: readonly unknown[]): string | undefined {
  if (typeof word !== "string" || proper.includes(word)) return undefined;
  const lower = word.trim().toLowerCase();
  return proper.find(
    (candidate): candidate is string => typeof candidate === "string" && candidate.toLowerCase() === lower,
  );
}

/** Says whether it changed anything. A key that is also there in its proper case is left, to be refused. */
export function mendKeys(holder: unknown, proper: readonly string[]): boolean {
  if (typeof holder !== "object" || holder === null) return false;
  let mended = false;
  for (const [key, value] of Object.entries(holder)) {
    const right = inProperCase(key, proper);
    if (right === undefined || right in holder || !Reflect.set(holder, right, value)) continue;
    mended = Reflect.deleteProperty(holder, key);
  }
  return mended;
}

export function mendWord(holder: unknown, key: PropertyKey | undefined, proper: readonly unknown[]): boolean {
  if (typeof holder !== "object" || holder === null || key === undefined) return false;
  const right = inProperCase((holder as Holder)[key], proper);
  return right !== undefined && Reflect.set(holder, key, right);
}

/** Mends whatever `schema` refused in `root` only for its case. */
export function mendIssues(
  root: unknown,
  schema: z.core.$ZodType,
  issues: readonly z.core.$ZodIssue[],
  outer: Path = [],
): boolean {
  const at = (path: Path): unknown => valueAt(root, path);
  const outcomes = issues.map((issue) => {
    const path = [...outer, ...issue.path];
    const [holder, key] = [at(path.slice(0, -1)), path.at(-1)];
    if (issue.code === "unrecognized_keys") return mendKeys(at(path), keysAt(schema, path));
    if (issue.code === "invalid_value") return mendWord(holder, key, issue.values);
    if (issue.code !== "invalid_union") return false;
    if ("options" in issue && issue.options)
      return mendKeys(holder, [String(key)]) || mendWord(holder, key, issue.options);
    return mendIssues(root, schema, issue.errors.flat(), path);
  });
  return outcomes.includes(true);
}
