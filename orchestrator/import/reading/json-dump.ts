// Finds the JSON in a dump, which may still have the HTTP header before it, or a telnet prompt around it.
import { messageOf } from "../../../daemon/input/errors.js";
import { limitOccurrences } from "./census.js";
import { fail, type InputFile } from "./survey.js";

const MOST_COLLECTIONS = 1_000_000;

const FOREIGN_KEY = /"(source|lastHopIP|node_id|NetworkGraph|NetworkRoutes)"/i;

/** Python and C's printf write these for numbers that JSON does not have. Strings are matched to be passed over. */
const STRING_OR_NON_NUMBER = /"(?:[^"\\]|\\.)*"|\b(nan|inf(?:inity)?)\b/gi;

/** Undefined if there is none. Broken JSON is an error only where it is plainly another tool's. */
export function jsonIn({ path, text }: InputFile): unknown {
  const start = text.indexOf("{");
  if (start < 0 || /^\s*</.test(text) || !/^\{\s*"[^"\n]*"\s*:/.test(text.slice(start, start + 2000))) return undefined;
  const end = text.lastIndexOf("}") + 1;
  const json = text.slice(start, /^[\s>]*$/.test(text.slice(end)) ? end : undefined);
  limitOccurrences(path, json, /[[{]/g, MOST_COLLECTIONS, "JSON objects and lists");
  try {
    return JSON.parse(json);
  } catch (error) {
    if (!FOREIGN_KEY.test(text) || !/(^|\n)[\s>]*$/.test(text.slice(Math.max(0, start - 80), start))) return undefined;
    const { reason, offset } = faultIn(json, messageOf(error));
    const line = offset === undefined ? "" : `:${text.slice(0, start + offset).split("\n").length}`;
    return fail(`${path}${line}`, `not valid JSON: ${reason}`);
  }
}

function faultIn(json: string, complaint: string): { reason: string; offset: number | undefined } {
  for (const { 1: word, index } of /^Unexpected token '[nia]'/i.test(complaint)
    ? json.matchAll(STRING_OR_NON_NUMBER)
    : [])
    if (word) return { reason: `${word} is no number there; give a number, or null`, offset: index };
  const [, reason = "", position] = /^(.*?)(?: in JSON at position (\d+)| at position \d+|, \.*".*|$)/s.exec(
    complaint,
  )!;
  return {
    reason: `${reason}; is the dump complete, and alone in its file?`,
    offset: position ? Number(position) : undefined,
  };
}
