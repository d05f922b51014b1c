// The addresses and attached networks that go into the scenario.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import {
  type Address,
  type Family,
  familyOf,
  formatPrefix,
  isRoutable,
  networkOf,
  parsePrefix,
  type Prefix,
  prefixParts,
  withLength,
} from "../../daemon/wire/address.js";
import type { Notes } from "./reading/notes.js";
import { asAddress, type SurveyedNode } from "./reading/survey.js";

export interface Addressing {
  addresses: { address: Address; port: string | undefined }[];
  networks: string[];
}

/** By node. Each interface keeps one address of a family, and only one that no other node has. */
export function addressNodes(nodes: SurveyedNode[], anonymize: boolean, notes: Notes): Map<string, Addressing> {
  const candidatesOf = ({ id, aliases = [], addresses = [] }: SurveyedNode): Addressing["addresses"] =>
    [...[id, ...aliases].map((address) => ({ address, port: undefined })), ...addresses].flatMap(
      ({ address, port }) => {
        const parsed = asAddress(address);
        return parsed && isRoutable(parsed) ? [{ address: parsed, port }] : [];
      },
    );
  const candidates = new Map(nodes.map((node) => [node, candidatesOf(node)]));
  const owners = new Map<Address, Set<string>>();
  for (const [{ id }, own] of candidates)
    for (const { address } of own) entryOf(owners, address, () => new Set()).add(id);

  const disguise = anonymize ? networkDisguise() : (network: Prefix) => network;
  const placed = new Set<Address>();
  return new Map(
    nodes.map((node): [string, Addressing] => {
      const slots = new Map<string, Addressing["addresses"][number]>();
      for (const { address, port } of candidates.get(node)!) {
        if (placed.has(address)) continue;
        const slot = `${familyOf(address)} ${port}`;
        const shared = owners.get(address)!.size > 1 && address !== node.id;
        if (!shared) placed.add(address);
        if (shared || slots.has(slot))
          notes.count("dropped", "addresses that are shared, or not a node's first", address);
        else slots.set(slot, { address, port });
      }
      const networks = [...new Set(node.networks?.flatMap((written) => routableNetwork(written, notes)))];
      return [node.id, { addresses: [...slots.values()], networks: networks.map(disguise).map(withLength) }];
    }),
  );
}

function routableNetwork(written: string, notes: Notes): Prefix[] {
  const prefix = parsePrefix(written);
  if (prefix && isRoutable(networkOf(prefix))) return [networkOf(prefix)];
  notes.count("dropped", "attached networks that cannot be routed", written);
  return [];
}

/** Each network gets the next /28 of 100.64.0.0/10 or the next /64 of 2001:db8::/32. A default route tells nothing. */
function networkDisguise(): (network: Prefix) => Prefix {
  const replacements = new Map<Prefix, Prefix>();
  const fresh = (family: Family): Prefix => {
    const bytes = Buffer.alloc(family === "ipv4" ? 4 : 16);
    bytes.writeUInt32BE(family === "ipv4" ? 0x64400000 + 16 * replacements.size : 0x20010db8);
    if (family === "ipv6") bytes.writeUInt32BE(replacements.size + 1, 4);
    return formatPrefix(bytes, family === "ipv4" ? 28 : 64);
  };
  return (network) =>
    prefixParts(network).length === 0 ? network : entryOf(replacements, network, () => fresh(familyOf(network)));
}
