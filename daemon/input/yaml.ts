import {
  CST,
  type Document,
  type ErrorCode,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  parseDocument,
} from "yaml";
import { InputError } from "./errors.js";
import { inProperCase } from "./letter-case.js";
import type { Problem } from "./problems.js";
import { positionIn } from "./text-file.js";
import { checkAndExpand, type Fail, keyText, MAXIMUM_DEPTH, TOO_DEEP } from "./yaml-nodes.js";

/** The syntax tree takes some hundreds of bytes for a token, so the limit on a file's size does not bound it. */
const MAXIMUM_TOKENS = 1_000_000;

/** Tokens that the lexer adds, and that are not in the text. */
const MARKERS = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

/** Only the types that JSON has, and "<<". Repeated keys are left to `checkAndExpand`. */
const OPTIONS = { schema: "core", resolveKnownTags: false, merge: true, uniqueKeys: false, prettyErrors: false };

/** In place of those of the library's messages that speak to a programmer. */
const MESSAGES: Partial<Record<ErrorCode, string>> = {
  MULTIPLE_DOCS: 'a file holds one document; remove this "---"',
  RESOURCE_EXHAUSTION: TOO_DEEP,
};

export interface ParsedYaml {
  value: unknown;
  locate: (problem: Problem) => { line: number; col: number };
}

export function parseYaml(name: string, text: string): ParsedYaml {
  const lines = new LineCounter();
  const fail: Fail = (offset, message) => {
    throw new InputError(`${name}:${positionIn(text, offset)}: ${message}`);
  };
  checkTokens(name, text, fail);
  const document = documentOf(text, lines, fail);
  const { contents, errors, warnings } = document;
  const error = errors.find(({ code }) => code === "RESOURCE_EXHAUSTION") ?? errors[0] ?? warnings[0];
  if (error) fail(error.pos[0], MESSAGES[error.code] ?? pastingFault(text, error.pos[0]) ?? error.message);
  // Above a map on one line, such a fault makes the whole file a single text, which errors do not quote.
  if (isScalar(contents) && contents.type === "PLAIN") {
    const fault = pastingFault(text, contents.range[0]);
    if (fault) fail(contents.range[0], fault);
  }
  if (contents) checkAndExpand(contents, fail);
  return { value: document.toJS(), locate: (problem) => lines.linePos(offsetOf(document, problem)) };
}

function documentOf(text: string, lineCounter: LineCounter, fail: Fail): Document.Parsed {
  try {
    return parseDocument(text, { ...OPTIONS, lineCounter });
  } catch (error) {
    // Blocks that are nested by the thousand overflow the parser's stack, at the line where they end.
    if (error instanceof RangeError) fail(lineCounter.lineStarts.at(-1)!, TOO_DEEP);
    throw error;
  }
}

/** What copying from a web page or a chat does to a line, which the parser's own message does not name. */
function pastingFault(text: string, offset: number): string | undefined {
  const [line = ""] = text.slice(text.lastIndexOf("\n", offset) + 1).split("\n", 1);
  if (line.startsWith("```")) return "this line is a Markdown fence; remove it, and the one at the end";
  if (/^\s*\/\//.test(line)) return 'a comment starts with "#", not with "//"';
  return line.includes("\u00a0") ? "this line has a no-break space; replace it with an ordinary one" : undefined;
}

/** Refuses what would cost the parser seconds and hundreds of megabytes, since it has no limits of its own. */
function checkTokens(name: string, text: string, fail: Fail): void {
  let [count, offset, brackets] = [0, 0, 0];
  for (const token of new Lexer().lex(text)) {
    if (++count > MAXIMUM_TOKENS)
      throw new InputError(`${name}: longer than the limit of ${MAXIMUM_TOKENS} YAML tokens`);
    if (token === "]" || token === "}") brackets = Math.max(0, brackets - 1);
    if ((token === "[" || token === "{") && ++brackets > MAXIMUM_DEPTH) fail(offset, TOO_DEEP);
    if (!MARKERS.includes(token)) offset += token.length;
  }
}

/** The start of the value at the problem's path, or of the nearest thing around it that is written out. */
function offsetOf(document: Document, { path, atKey }: Problem): number {
  let node: unknown = document.contents;
  let offset = startOf(node) ?? 0;
  for (const [depth, step] of path.entries()) {
    if (isSeq(node)) {
      node = node.items[Number(step)];
    } else if (isMap(node)) {
      const keys = node.items.map(({ key }) => (isScalar(key) ? keyText(key.value) : undefined));
      const written = inProperCase(String(step), keys) ?? String(step);
      const pair = node.items[keys.indexOf(written)];
      const empty = isScalar(pair?.value) && pair.value.value === null;
      node = empty || (atKey && depth === path.length - 1) ? pair?.key : pair?.value;
    } else {
      break;
    }
    offset = startOf(node) ?? offset;
  }
  return offset;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
