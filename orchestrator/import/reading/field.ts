// A value in another tool's JSON or YAML. Keys match in any letter case, and an error says where it stands.
import { suggestion } from "../../../daemon/input/suggest.js";
import { canonicalId, fail, type InputFile } from "./survey.js";

export class Field {
  constructor(
    readonly value: unknown,
    readonly file: string,
    private readonly path = "",
  ) {}

  get where(): string {
    return this.path ? `${this.file} at ${this.path}` : this.file;
  }

  get present(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  get isList(): boolean {
    return Array.isArray(this.value);
  }

  get isMap(): boolean {
    return typeof this.value === "object" && this.value !== null && !this.isList;
  }

  keys(): string[] {
    return this.isMap ? Object.keys(this.value as object) : [];
  }

  entries(): [string, Field][] {
    return this.keys().map((key) => [key, this.child(key)]);
  }

  /** The first of these keys that is there. */
  get(...names: string[]): Field {
    for (const name of this.isMap ? names : []) {
      if (Object.hasOwn(this.value as object, name)) return this.child(name);
      const key = this.keys().find((own) => own.length === name.length && own.toLowerCase() === name.toLowerCase());
      if (key !== undefined) return this.child(key);
    }
    return new Field(undefined, this.file, this.path);
  }

  require(name: string, ...others: string[]): Field {
    const field = this.get(name, ...others);
    if (field.present) return field;
    if (!this.isMap) this.fail(`expected a map with "${name}"`);
    const misspelt = this.keys().find((key) => key !== name && suggestion(key, [name]));
    return this.fail(misspelt ? `unknown key "${misspelt}" (did you mean "${name}"?)` : `"${name}" is required`);
  }

  /** What is absent is an empty list. */
  list(): Field[] {
    if (!this.present) return [];
    if (!this.isList) this.fail("expected a list");
    return (this.value as unknown[]).map((_, index) => this.child(index));
  }

  text(): string | undefined {
    return ["string", "number", "boolean"].includes(typeof this.value) ? String(this.value).trim() : undefined;
  }

  word(): string {
    return this.text()?.toLowerCase() ?? "";
  }

  id(): string {
    return canonicalId(this.text() || this.fail("expected a node's id, as text or a number"));
  }

  number(): number | undefined {
    if (!this.present) return undefined;
    if (/^inf/.test(this.word())) return Infinity;
    const number = Number(this.text()?.replace(",", ".") || NaN);
    return number >= 0 ? number : this.fail("expected a number that is not negative");
  }

  fail(message: string): never {
    return fail(this.where, message);
  }

  private child(key: string | number): Field {
    const value = (this.value as Record<string | number, unknown>)[key];
    return new Field(value, this.file, this.path ? `${this.path}.${key}` : String(key));
  }
}

// Another tool's file, as each format's reader gets it.

export interface ForeignFile extends InputFile {
  /** Its value, if it is JSON. */
  json: Field;
}
