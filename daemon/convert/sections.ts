// olsrd2's settings, whichever format they came in. What is read is marked, so that the rest can be listed.
import { InputError } from "../input/errors.js";
import { entryOf } from "../protocols/common/collections.js";

/** Line 0 is the command line, or a default of olsrd2's. */
export interface Place {
  line: number;
  /** As in "[domain=0] table". Never a value, which may be a secret. */
  label: string;
}

export interface Note extends Place {
  text: string;
}

export interface Setting extends Place {
  key: string;
  value: string;
  used: boolean;
}

/** Named sections inherit, so a short file could otherwise ask for a vast config. */
const MAXIMUM_VALUES = 50_000;
const MAXIMUM_SECTIONS = 1000;

export class Section implements Place {
  readonly label: string;
  readonly own = new Map<string, Setting[]>();

  constructor(
    readonly file: Olsrd2File,
    readonly type: string,
    readonly name: string,
    readonly line: number,
  ) {
    this.label = name === "" ? `[${type}]` : `[${type}=${name}]`;
  }

  add(written: string, value: string, line: number): void {
    const key = written.toLowerCase();
    this.file.spend(1);
    entryOf(this.own, key, () => []).push({ key, value, line, label: `${this.label} ${key}`, used: false });
  }

  /** A key that the section lacks comes whole from the unnamed one of its type. */
  peek(key: string): Setting[] {
    const settings = this.own.get(key) ?? this.file.unnamed(this.type).own.get(key) ?? [];
    this.file.spend(settings.length);
    return settings;
  }

  list(key: string): Setting[] {
    const settings = this.peek(key);
    for (const setting of settings) setting.used = true;
    // What the section overrides has been understood too.
    for (const setting of this.file.unnamed(this.type).own.get(key) ?? []) setting.used = true;
    return settings;
  }

  /** Of a key that is no list, the last value counts. */
  get<T>(key: string, read: (setting: Setting, file: Olsrd2File) => T): T | undefined {
    const setting = this.list(key).at(-1);
    return setting && read(setting, this.file);
  }

  placeOf(key: string): Place {
    return this.peek(key).at(-1) ?? this;
  }

  /** With one note for all its settings. */
  leaveOut(reason: string): void {
    for (const setting of [...this.own.values()].flat()) setting.used = true;
    this.file.note(this, `left out: ${reason}`);
  }
}

export class Olsrd2File {
  private readonly byLabel = new Map<string, Section>();
  private readonly noted = new Map<string, Note>();
  private values = 0;

  constructor(readonly path: string) {}

  get sections(): Section[] {
    return [...this.byLabel.values()];
  }

  /** In the file's order, and then those about defaults. */
  get notes(): Note[] {
    const rank = ({ line }: Note): number => line || Number.MAX_SAFE_INTEGER;
    return [...this.noted.values()].sort((a, b) => rank(a) - rank(b));
  }

  /** A heading that comes again, in any case, continues its section. */
  open(type: string, name: string, line: number): Section {
    const create = (): Section => new Section(this, type.toLowerCase(), name, line);
    const section = entryOf(this.byLabel, `${type}=${name}`.toLowerCase(), create);
    if (this.byLabel.size > MAXIMUM_SECTIONS) this.fail(line, `more than the limit of ${MAXIMUM_SECTIONS} sections`);
    return section;
  }

  unnamed(type: string): Section {
    return this.byLabel.get(`${type}=`) ?? new Section(this, type, "", 0);
  }

  named(type: string): Section[] {
    return this.sections.filter((section) => section.type === type && section.name !== "");
  }

  spend(values: number): void {
    this.values += values;
    if (this.values > MAXIMUM_VALUES)
      this.fail(0, `more than the limit of ${MAXIMUM_VALUES} values, with those that sections inherit`);
  }

  note({ line, label }: Place, text: string): void {
    this.noted.set(`${line} ${label} ${text}`, { line, label, text });
  }

  /** For a difference that no line of the file causes. */
  noteDefault(label: string, text: string): void {
    this.note({ line: 0, label }, text);
  }

  refuse({ line, label }: Place, message: string): never {
    this.fail(line, `${label}: ${message}`);
  }

  fail(line: number, message: string): never {
    throw new InputError(this.locate(line, message));
  }

  locate(line: number, message: string): string {
    return printable(`${this.path}${line > 0 ? `:${line}` : ""}: ${message}`);
  }
}

/** One line with no control characters, so that a name in the file cannot end a comment or drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{C}\u2028\u2029]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}
