// Turns zod's issues into sentences about the user's file.
import type * as z from "zod";
import { keysAt, type Path } from "./schema-paths.js";
import { keyHint, suggestion } from "./suggest.js";

export interface Problem {
  path: Path;
  message: string;
  /** Point at the key, not at its value. */
  atKey?: boolean;
}

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Record<string, string> = {
  object: "a map",
  record: "a map",
  array: "a list",
  tuple: "a list",
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  null: "nothing",
};

/** `base` is where the value that `schema` checked stands in its file. */
export function describeIssues(issues: readonly Issue[], schema: z.core.$ZodType, base: Path): Problem[] {
  const describe = (issue: Issue, outer: Path): Problem[] => {
    const inner = [...outer, ...issue.path];
    const path = [...base, ...inner];
    if (issue.code === "unrecognized_keys") {
      const known = [...new Set(keysAt(schema, inner))];
      return issue.keys.map((key) => {
        const afterComma =
          /^\d+\s*[%a-z]*$/i.test(key) && "; inside braces a comma ends a value, so write a decimal point";
        const hint = afterComma || keyHint(key, known);
        return { path: [...path, key], atKey: true, message: `unknown key "${key}"${hint}` };
      });
    }
    if (issue.code === "invalid_key") return [{ path, atKey: true, message: explain(issue.issues[0] ?? issue, path) }];
    if (issue.code === "invalid_union") {
      const closest = issue.errors
        .filter((branch) => !branch.some(isWrongShape))
        .sort((a, b) => a.length - b.length)[0];
      if (closest) return closest.flatMap((nested) => describe(nested, inner));
    }
    const key = path.findLast((step) => typeof step === "string");
    if (key === undefined) return [{ path, message: explain(issue, path) }];
    const missing = issue.input === undefined && issue.code !== "custom";
    return [{ path, message: missing ? `"${key}" is required` : `${key}: ${explain(issue, path)}` }];
  };
  // A misspelt key also shows as a missing one, and the misspelling is the cause.
  return issues.flatMap((issue) => describe(issue, [])).sort((a, b) => Number(!a.atKey) - Number(!b.atKey));
}

function isWrongShape(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === "invalid_value") return !issue.values.some((value) => typeof value === typeof issue.input);
  if (issue.code === "invalid_union") return issue.errors.every((branch) => branch.some(isWrongShape));
  return issue.code === "invalid_type";
}

function expectations(issue: Issue): string[] {
  if (issue.code === "invalid_type") return [TYPE_NAMES[issue.expected] ?? issue.expected];
  if (issue.code === "invalid_value") return issue.values.map((value) => JSON.stringify(value));
  if (issue.code !== "invalid_union") return [];
  return "options" in issue && issue.options
    ? issue.options.map((option) => JSON.stringify(option))
    : issue.errors.flat().flatMap(expectations);
}

/** A key's file that was given as the config, or a key that was pasted where the section should name its file. */
function mayBeSecret(path: Path, expected: readonly string[]): boolean {
  const wantsStructure = expected.includes(TYPE_NAMES.object!) || expected.includes(TYPE_NAMES.array!);
  return wantsStructure && (path.length === 0 || path.includes("security"));
}

function explain(issue: Issue, path: Path): string {
  const expected = [...new Set(expectations(issue))];
  if (expected.length > 0) {
    const input =
      issue.code === "invalid_union" && issue.discriminator
        ? (issue.input as Record<string, unknown>)[issue.discriminator]
        : issue.input;
    const words = expected.filter((word) => word.startsWith('"')).map((word) => word.slice(1, -1));
    const hint = typeof input === "string" ? hintFor(input, words) : "";
    const concealed = (typeof input === "string" || typeof input === "number") && mayBeSecret(path, expected);
    const found = concealed ? TYPE_NAMES[typeof input] : describeValue(input);
    return `expected ${expected.join(" or ")}, found ${found}${hint}`;
  }
  if (issue.code === "too_small") return bound(issue.origin, issue.inclusive ? "at least" : "more than", issue.minimum);
  if (issue.code === "too_big") return bound(issue.origin, issue.inclusive ? "at most" : "less than", issue.maximum);
  return issue.message;
}

/** A map of one key is a string to YAML, if the space after its colon is of the wrong kind. */
function hintFor(input: string, words: string[]): string {
  return input.includes(":\u00a0")
    ? " (it has a no-break space; replace it with an ordinary one)"
    : suggestion(input, words);
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  const [one, many] =
    origin === "array" ? ["entry", "entries"] : origin === "string" ? ["character", "characters"] : [];
  return one ? `must have ${relation} ${limit} ${limit === 1 ? one : many}` : `must be ${relation} ${limit}`;
}

function describeValue(value: unknown): string {
  if (value === null || value === undefined) return "nothing";
  if (typeof value === "object") return Array.isArray(value) ? "a list" : "a map";
  return typeof value === "number" ? String(value) : JSON.stringify(value).slice(0, 80);
}
