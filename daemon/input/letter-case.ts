// Keys and keywords may be written in any letter case. They are normalized in the parsed value itself, so that all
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
export function normalizeKeys(holder: unknown, proper: readonly string[]): boolean {
  if (typeof holder !== "object" || holder === null) return false;
  let changed = false;
  for (const [key, value] of Object.entries(holder)) {
    const right = inProperCase(key, proper);
    if (right === undefined || right in holder || !Reflect.set(holder, right, value)) continue;
    changed = Reflect.deleteProperty(holder, key);
  }
  return changed;
}

export function normalizeKeyword(holder: unknown, key: PropertyKey | undefined, proper: readonly unknown[]): boolean {
  if (typeof holder !== "object" || holder === null || key === undefined) return false;
  const right = inProperCase((holder as Holder)[key], proper);
  return right !== undefined && Reflect.set(holder, key, right);
}

/** Parses `value`, after normalizing in it whatever `schema` refuses only for its case. */
export function parseInAnyCase<T>(schema: z.ZodType<T>, value: unknown): z.ZodSafeParseResult<T> {
  for (;;) {
    // A schema runs once or twice, which would not repay compiling it.
    const result = schema.safeParse(value, { reportInput: true, jitless: true });
    if (result.success || !normalizeIssues(value, schema, result.error.issues)) return result;
  }
}

function normalizeIssues(
  root: unknown,
  schema: z.core.$ZodType,
  issues: readonly z.core.$ZodIssue[],
  outer: Path = [],
): boolean {
  const at = (path: Path): unknown => valueAt(root, path);
  const outcomes = issues.map((issue) => {
    const path = [...outer, ...issue.path];
    const [holder, key] = [at(path.slice(0, -1)), path.at(-1)];
    if (issue.code === "unrecognized_keys") return normalizeKeys(at(path), keysAt(schema, path));
    if (issue.code === "invalid_value") return normalizeKeyword(holder, key, issue.values);
    if (issue.code !== "invalid_union") return false;
    if ("options" in issue && issue.options)
      return normalizeKeys(holder, [String(key)]) || normalizeKeyword(holder, key, issue.options);
    return normalizeIssues(root, schema, issue.errors.flat(), path);
  });
  return outcomes.includes(true);
}
