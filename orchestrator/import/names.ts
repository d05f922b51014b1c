// Other tools' ids, as names that a scenario allows.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { DEFAULT_INTERFACE, interfaceKey, nodeKey } from "../scenario/notation.js";
import type { Notes } from "./reading/notes.js";
import type { End, SurveyedNode } from "./reading/survey.js";

/** Leaves room for the number that makes a name unique. */
const LONGEST_STEM = 52;

function nameFrom(text: string): string | undefined {
  if (text === "__proto__") return "proto";
  if (nodeKey.safeParse(text).success) return text;
  const words = text
    .normalize()
    .split(/[^\p{L}\p{M}\p{N}_.]+/u)
    .join("-");
  const name = [...words.replace(/^[\p{M}.-]+/u, "")]
    .slice(0, LONGEST_STEM)
    .join("")
    .replace(/[.-]+$/, "");
  return name === "__proto__" ? "proto" : name || undefined;
}

/** People put their mail address in a host name, and that is a contact. */
export function readableName({ id, label }: SurveyedNode): string {
  return (label && !label.includes("@") ? nameFrom(label) : undefined) ?? nameFrom(id) ?? "node";
}

/** By id. A name that needs no change is never taken by one that does. */
export function nameNodes(nodes: SurveyedNode[], anonymize: boolean, notes: Notes): Map<string, string> {
  if (anonymize) return new Map(nodes.map(({ id }, index) => [id, `n${index + 1}`]));
  const wishes = nodes.map((node) => ({ id: node.id, given: node.label || node.id, wanted: readableName(node) }));
  const reserved = new Set(wishes.map(({ wanted }) => wanted));
  const copies = new Map<string, number>();
  const names = new Map<string, string>();
  const changed = ({ given, wanted }: (typeof wishes)[number]): number => Number(given !== wanted);
  for (const { id, given, wanted } of wishes.sort((a, b) => changed(a) - changed(b))) {
    let [name, copy] = [wanted, copies.get(wanted) ?? 0];
    if (copy > 0) while (reserved.has(name)) name = `${[...wanted].slice(0, LONGEST_STEM).join("")}_${++copy}`;
    copies.set(wanted, Math.max(1, copy));
    reserved.add(name);
    names.set(id, name);
    if (name !== given)
      notes.count("assumed", "new names for nodes whose own are invalid or taken", `${id} is ${name}`);
  }
  return names;
}

/** Hands out interface names as they are asked for. A moving node's radio must be the default interface. */
export class InterfaceNames {
  private readonly byNode = new Map<string, Map<string | undefined, string>>();

  constructor(
    radios: Iterable<[node: string, port: string | undefined]>,
    private readonly anonymize: boolean,
  ) {
    for (const [node, port] of radios) this.byNode.set(node, new Map([[port, DEFAULT_INTERFACE]]));
  }

  of({ node, port }: End): string {
    const names = entryOf(this.byNode, node, () => new Map<string | undefined, string>());
    return entryOf(names, port, () => {
      const taken = new Set(names.values());
      const own = this.anonymize ? undefined : port?.replace(/[^\w.-]+/g, "-").replace(/^(?=[^a-z])/i, "p");
      if (own && interfaceKey.safeParse(own).success && !taken.has(own)) return own;
      let number = 0;
      while (taken.has(`eth${number}`)) number++;
      return `eth${number}`;
    });
  }

  known({ node, port }: End): string | undefined {
    return this.byNode.get(node)?.get(port);
  }
}
