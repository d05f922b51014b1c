// XML as a tree, with names in lower case. The parser knows no DTD, so no entity is ever resolved.
import { parseXml, XmlElement, XmlError } from "@rgrove/parse-xml";
import { lastWhere } from "../../model/bisect.js";
import { fail, finiteNumber, type InputFile } from "../reading/survey.js";

export class Element {
  constructor(
    private readonly node: XmlElement,
    private readonly locate: (offset: number) => string,
  ) {}

  get where(): string {
    return this.locate(this.node.start);
  }

  get text(): string {
    return this.node.text.trim();
  }

  /** With any of these names, in any namespace. */
  children(...names: string[]): Element[] {
    return this.node.children
      .filter((child) => child instanceof XmlElement)
      .filter(({ name }) => names.includes(name.replace(/^.*:/, "").toLowerCase()))
      .map((child) => new Element(child, this.locate));
  }

  /** The children of this name in the children of that name. */
  within(outer: string, inner: string): Element[] {
    return this.children(outer).flatMap((child) => child.children(inner));
  }

  attribute(name: string): string | undefined {
    const found = Object.entries(this.node.attributes).find(([key]) => key.toLowerCase() === name);
    return found?.[1].trim() || undefined;
  }

  require(name: string, ...others: string[]): string {
    const value = [name, ...others].map((key) => this.attribute(key)).find(Boolean);
    return value ?? fail(this.where, `<${this.node.name}> needs "${name}"`);
  }

  number(name: string): number | undefined {
    const text = this.attribute(name);
    return text === undefined ? undefined : finiteNumber(this.where, text);
  }
}

export function rootOf({ path, text }: InputFile): Element {
  // XML forbids space before its declaration, but editors leave some.
  const skipped = text.length - text.trimStart().length;
  const lineStarts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
  const locate = (offset: number): string =>
    `${path}:${1 + lastWhere(lineStarts.length, (line) => lineStarts[line]! <= offset + skipped)}`;
  try {
    return new Element(parseXml(text.slice(skipped), { includeOffsets: true }).root!, locate);
  } catch (error) {
    if (error instanceof RangeError) fail(path, "the XML is nested too deeply");
    if (!(error instanceof XmlError)) throw error;
    const reason = error.message.replace(/ \(line \d+, column.*/s, "");
    const hint = /entity/i.test(reason) ? "; entities are never resolved, so write the text out" : "";
    return fail(locate(error.pos), `not valid XML: ${reason}${hint}`);
  }
}
