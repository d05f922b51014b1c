// One node for each router, however often and by whatever ids the files name it.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Notes } from "./reading/notes.js";
import type { End, Network, Survey, SurveyedNode } from "./reading/survey.js";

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
