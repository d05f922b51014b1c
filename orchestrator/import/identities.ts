// One node for each router, however often and by whatever ids the files name it.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { interfaceKey, nodeKey } from "../scenario/notation.js";
import type { End, Network, Notes, Survey, SurveyedNode } from "./reading/survey.js";

/** Also gives the number of distinct ids that were declared or used by a link. */
export function identify({ nodes: declared, additions, links, notes }: Survey): Network & { ids: number } {
  const ids = new Set(declared.map(({ id }) => id));
  const mainId = aliasResolver([...declared, ...additions], notes);
  const nodes = new Map<string, SurveyedNode>();
  const seen = new Set<string>();
  for (const node of declared) {
    if (seen.has(node.id)) notes.count("merged", "repeated records of a node", node.label ?? node.id);
    seen.add(node.id);
    const id = mainId(node.id);
    const known = nodes.get(id);
    if (known) absorb(known, node);
    else nodes.set(id, absorb({ id, excluded: node.excluded }, node));
    // A node that is online in any dump is online.
    if (known && !node.excluded) known.excluded = undefined;
  }
  const resolve = (end: End): End => {
    ids.add(end.node);
    const id = mainId(end.node);
    if (!nodes.has(id)) notes.count("assumed", "nodes that only a link names", id);
    entryOf(nodes, id, () => ({ id }));
    return { node: id, port: nodes.get(id)!.shared ? undefined : end.port };
  };
  const resolved = links.map((link) => ({ ...link, from: resolve(link.from), to: resolve(link.to) }));
  for (const addition of additions) {
    const node = nodes.get(mainId(addition.id));
    if (node) absorb(node, addition);
    else if (addition.networks) notes.count("dropped", "networks of unknown routers", addition.networks[0]);
    else if (addition.gateway) notes.count("dropped", "mentions of a gateway that is not listed", addition.id);
  }

  const counted = new Set<string>();
  for (const id of [...ids].sort((a, b) => Number(mainId(a) !== a) - Number(mainId(b) !== b))) {
    if (counted.has(mainId(id))) notes.count("merged", "ids that are aliases of another node", id, { nodes: -1 });
    counted.add(mainId(id));
  }
  noteLookAlikes(nodes.keys(), notes);
  return { nodes, links: resolved, ids: ids.size };
}

function absorb(node: SurveyedNode, other: SurveyedNode): SurveyedNode {
  node.label ||= other.label?.normalize();
  node.shared ??= other.shared;
  node.position ??= other.position;
  node.track ??= other.track;
  node.gateway ||= other.gateway;
  if (other.clients) node.clients = Math.max(node.clients ?? 0, other.clients);
  for (const mtu of other.mtus ?? []) (node.mtus ??= []).push(mtu);
  for (const alias of [other.id, ...(other.aliases ?? [])]) if (alias !== node.id) (node.aliases ??= []).push(alias);
  for (const address of other.addresses ?? []) (node.addresses ??= []).push(address);
  for (const network of other.networks ?? []) (node.networks ??= []).push(network);
  return node;
}

/** Routers often share a private LAN address, so an alias that unrelated nodes claim identifies none of them. */
function aliasResolver(nodes: SurveyedNode[], notes: Notes): (id: string) => string {
  const claims = new Map<string, Set<string>>();
  for (const { id, aliases = [] } of nodes) {
    for (const alias of aliases) if (alias !== id) entryOf(claims, alias, () => new Set()).add(id);
  }
  const parents = new Map<string, string>();
  const mainId = (id: string): string => {
    let root = id;
    while (parents.has(root)) root = parents.get(root)!;
    if (root !== id) parents.set(id, root);
    return root;
  };
  for (const [alias, [first, ...others]] of claims) {
    const related = (other: string): boolean => !!(claims.get(other)?.has(first!) || claims.get(first!)?.has(other));
    if (!others.every(related)) notes.count("dropped", "aliases that several nodes claim", alias);
    else if (mainId(alias) !== mainId(first!)) parents.set(mainId(alias), mainId(first!));
  }
  return mainId;
}

function noteLookAlikes(ids: Iterable<string>, notes: Notes): void {
  const byFolded = new Map<string, string>();
  for (const id of ids) {
    const twin = entryOf(byFolded, id.toLowerCase(), () => id);
    if (twin !== id) notes.count("assumed", "separate nodes whose ids differ only in letter case", `${twin} and ${id}`);
  }
}

// Other tools' ids, as names that a scenario allows.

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
  const candidates = nodes.map((node) => ({ id: node.id, given: node.label || node.id, wanted: readableName(node) }));
  const reserved = new Set(candidates.map(({ wanted }) => wanted));
  const copies = new Map<string, number>();
  const names = new Map<string, string>();
  const changed = ({ given, wanted }: (typeof candidates)[number]): number => Number(given !== wanted);
  for (const { id, given, wanted } of candidates.sort((a, b) => changed(a) - changed(b))) {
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

/** Hands out interface names as they are asked for. A moving node's radio has its channel's name. */
export class InterfaceNames {
  private readonly byNode = new Map<string, Map<string | undefined, string>>();

  constructor(
    radios: Iterable<[node: string, port: string | undefined, name: string]>,
    private readonly anonymize: boolean,
  ) {
    for (const [node, port, name] of radios) entryOf(this.byNode, node, () => new Map()).set(port, name);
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

  countAt(node: string): number {
    return this.byNode.get(node)?.size ?? 0;
  }

  known({ node, port }: End): string | undefined {
    return this.byNode.get(node)?.get(port);
  }
}
