// The addresses, MTUs and attached networks that go into the scenario.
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
import { DEFAULT_INTERFACE } from "../scenario/notation.js";
import { SMALLEST_IPV6_MTU } from "../scenario/resolve-nodes.js";
import type { InterfaceNames } from "./identities.js";
import { asAddress, type Notes, type SurveyedNode } from "./reading/survey.js";

export interface Addressing {
  addresses: { address: Address; port: string | undefined }[];
  networks: string[];
}

/** By node. Each interface keeps one address of a family, which others of its node may have too, but no other node. */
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

  const anonymized = anonymize ? networkAnonymizer() : (network: Prefix) => network;
  return new Map(
    nodes.map((node): [string, Addressing] => {
      const slots = new Map<string, Addressing["addresses"][number]>();
      const seen = new Set<string>();
      for (const { address, port } of candidates.get(node)!) {
        if (seen.has(`${address} ${port}`)) continue;
        seen.add(`${address} ${port}`);
        const slot = `${familyOf(address)} ${port}`;
        const shared = owners.get(address)!.size > 1 && address !== node.id;
        if (shared || slots.has(slot))
          notes.count("dropped", "addresses that are shared, or not a node's first", address);
        else slots.set(slot, { address, port });
      }
      const networks = [...new Set(node.networks?.flatMap((written) => routableNetwork(written, notes)))];
      return [node.id, { addresses: [...slots.values()], networks: networks.map(anonymized).map(withLength) }];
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
function networkAnonymizer(): (network: Prefix) => Prefix {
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

interface WrittenInterface {
  addresses?: string[];
  mtu?: number;
}

/** A node's `addresses` and `interfaces`. An interface that has no link does not exist in the lab. */
export function writeInterfaces(node: SurveyedNode, addresses: Addressing["addresses"], names: InterfaceNames): object {
  const nameOf = (port: string | undefined): string | undefined =>
    port === undefined ? DEFAULT_INTERFACE : names.known({ node: node.id, port });
  // An id is an address of the node, and needs no place of its own if an interface has it.
  const placed = new Set(addresses.flatMap(({ address, port }) => (port !== undefined && nameOf(port) ? address : [])));
  const own: string[] = [];
  const interfaces = new Map<string, WrittenInterface>();
  const settingsAt = (name: string): WrittenInterface => entryOf(interfaces, name, () => ({}));
  for (const { address, port } of addresses) {
    const name = port === undefined && placed.has(address) ? undefined : nameOf(port);
    if (name === DEFAULT_INTERFACE) own.push(withLength(address));
    else if (name) (settingsAt(name).addresses ??= []).push(withLength(address));
  }
  for (const { mtu, port } of node.mtus ?? []) {
    const name = nameOf(port);
    if (name) settingsAt(name).mtu = mtu;
  }
  return { addresses: own, interfaces: Object.fromEntries(interfaces) };
}

/** Undefined for both. A network whose every node is known by one family's addresses ran only that family. */
export function onlyFamily(nodes: SurveyedNode[], all: Addressing[], notes: Notes): Family[] | undefined {
  const families = new Set(
    all.flatMap(({ addresses, networks }) => [...addresses.map(({ address }) => address), ...networks]).map(familyOf),
  );
  if (!families.has("ipv6") && nodes.some(({ mtus }) => mtus?.some(({ mtu }) => mtu < SMALLEST_IPV6_MTU))) {
    notes.remark("assumed", `only IPv4, since IPv6 needs an MTU of ${SMALLEST_IPV6_MTU}`);
    return ["ipv4"];
  }
  return families.size === 1 && all.every(({ addresses }) => addresses.length > 0) ? [...families] : undefined;
}
