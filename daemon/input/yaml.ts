import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
} from "yaml";
import { InputError } from "./errors.js";
import { inProperCase } from "./letter-case.js";
import type { Problem } from "./problems.js";
import { type Fail, keyText, MAXIMUM_DEPTH, plainValue, TOO_DEEP } from "./yaml-value.js";

/** The syntax tree takes some hundreds of bytes for a token, so the limit on a file's size does not bound it. */
const MAXIMUM_TOKENS = 1_000_000;

/** Only the types that JSON has. Duplicate keys and merges are left to `plainValue`. */
const OPTIONS = { schema: "core", resolveKnownTags: false, uniqueKeys: false, merge: false } as const;

export interface ParsedYaml {
  value: unknown;
  locate: (problem: Problem) => { line: number; col: number };
}

export function parseYaml(name: string, text: string): ParsedYaml {
  const lines = new LineCounter();
  const fail: Fail = (offset, message) => {
    const { line, col } = lines.linePos(offset);
    throw new InputError(`${name}:${line}:${col}: ${message}`);
  };
  const syntax = syntaxOf(tokensOf(name, text), lines, fail);
  const [first, second] = new Composer(OPTIONS).compose(syntax, true, text.length);
  const document = first!;
  const error = document.errors[0] ?? document.warnings[0];
  if (error) fail(error.pos[0], pastingFault(text, error.pos[0]) ?? error.message);
  // Above a map on one line, such a fault makes the whole file a single text, which errors do not quote.
  if (isScalar(document.contents) && document.contents.type === "PLAIN") {
    const [start] = document.contents.range;
    const fault = pastingFault(text, start);
    if (fault) fail(start, fault);
  }
  if (second) fail(second.range[0], 'a file holds one document; remove this "---"');
  return {
    value: plainValue(document.contents, fail),
    locate: (problem) => lines.linePos(offsetOf(document, problem)),
  };
}

/** What copying from a web page or a chat does to a line, which the parser's own message does not name. */
function pastingFault(text: string, offset: number): string | undefined {
  const [line = ""] = text.slice(text.lastIndexOf("\n", offset) + 1).split("\n", 1);
  if (line.startsWith("```")) return "this line is a Markdown fence; remove it, and the one at the end";
  if (/^\s*\/\//.test(line)) return 'a comment starts with "#", not with "//"';
  return line.includes("\u00a0") ? "this line has a no-break space; replace it with an ordinary one" : undefined;
}

function tokensOf(name: string, text: string): string[] {
  const tokens: string[] = [];
  for (const token of new Lexer().lex(text)) {
    if (tokens.push(token) > MAXIMUM_TOKENS) {
      throw new InputError(`${name}: longer than the limit of ${MAXIMUM_TOKENS} YAML tokens`);
    }
  }
  return tokens;
}

/** Feeds the parser a token at a time, to stop it before nesting overflows the call stack. */
function* syntaxOf(tokens: string[], lines: LineCounter, fail: Fail): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const token of tokens) {
    const { offset } = parser;
    yield* parser.next(token);
    // Beside the open collections, the stack holds the document and at most one scalar.
    if (parser.stack.length > MAXIMUM_DEPTH + 2) fail(offset, TOO_DEEP);
  }
  yield* parser.end();
}

/** The start of the value at the problem's path, or of the nearest thing around it that is written out. */
function offsetOf(document: Document, { path, atKey }: Problem): number {
  let node: unknown = document.contents;
  let offset = startOf(node) ?? 0;
  for (const [depth, step] of path.entries()) {
    if (isAlias(node)) node = node.resolve(document);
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
