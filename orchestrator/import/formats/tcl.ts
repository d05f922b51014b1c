// Tcl's words and braces, as far as .imn files use them. Nothing is evaluated.
import { fail } from "../reading/survey.js";

/** A word in braces is its content, unread. */
export interface Word {
  text: string;
  path: string;
  line: number;
}

export const whereIs = ({ path, line }: Word): string => `${path}:${line}`;

/** The words of each line. A word in braces may go on over many. */
export function* commandsIn({ text, path, line }: Word): Generator<[Word, ...Word[]]> {
  let words: Word[] = [];
  let depth = 0;
  let opening = { start: 0, line };
  for (const { 0: token, index } of `${text}\n`.matchAll(/[\n{}]|\\[^\n]|[^\s{}\\]+/g)) {
    if (token === "{") {
      if (depth++ === 0) opening = { start: index + 1, line };
    } else if (token === "}") {
      if (depth === 0) fail(`${path}:${line}`, 'this "}" closes nothing');
      if (--depth === 0) words.push({ text: text.slice(opening.start, index), path, line: opening.line });
    } else if (token === "\n") {
      line++;
      if (depth > 0 || words.length === 0) continue;
      yield words as [Word, ...Word[]];
      words = [];
    } else if (depth === 0) words.push({ text: token, path, line });
  }
  if (depth > 0) fail(`${path}:${opening.line}`, 'this "{" is not closed; is the file complete?');
}

/** A block of lines that each start with a key, which may come many times. */
export class Entries {
  private readonly commands: [Word, ...Word[]][];

  constructor(block: Word) {
    this.commands = [...commandsIn(block)];
  }

  all(key: string): Word[] {
    return this.commands.flatMap(([name, value]) => (value && name.text.toLowerCase() === key ? value : []));
  }

  /** The items of its value, which is one word or a list. */
  list(key: string): string[] {
    return itemsOf(this.all(key)[0]);
  }
}

export const itemsOf = (word: Word | undefined): string[] => word?.text.match(/\S+/g) ?? [];
