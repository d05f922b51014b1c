// The addresses that the lab hands out. Node 12 gets 10.0.0.12 and fd00::12 on its first interface, and 10.1.0.12 and
// fd00:0:0:1::12 on its second, unless the scenario has given those to someone.
import {
  type Address,
  addressOf,
  contains,
  type Family,
  familyOf,
  formatAddress,
  formatPrefix,
  isAddress,
  parsePrefix,
  type Prefix,
  prefixParts,
} from "../../daemon/wire/address.js";
import { formatMac, modifiedEui64 } from "../../daemon/wire/mac.js";

const HOSTS_PER_OCTET = 254;

const PATTERNS: Record<Family | "mac", (node: number, position: number) => string> = {
  ipv4: (node, position) =>
    formatAddress(
      Uint8Array.of(10, position, Math.floor((node - 1) / HOSTS_PER_OCTET), ((node - 1) % HOSTS_PER_OCTET) + 1),
    ),
  ipv6: (node, position) => parsePrefix(`fd00:0:0:${position}::${Math.floor(node / 10_000)}:${node % 10_000}`)!,
  mac: (node, position) => formatMac(Uint8Array.of(2, 0, 0, position, node >> 8, node & 0xff)),
};

export class AddressPool {
  private readonly taken: Set<string>;
  private spare: number;

  /** One whose own address is taken gets that of a node that does not exist, so that the others keep theirs. */
  constructor(given: Iterable<string>, nodeCount: number) {
    this.taken = new Set(given);
    this.spare = nodeCount;
  }

  assign(kind: Family | "mac", node: number, position: number): string {
    let address = PATTERNS[kind](node, position);
    while (this.taken.has(address)) address = PATTERNS[kind](++this.spare, position);
    this.taken.add(address);
    return address;
  }
}

export function linkLocalOf(mac: string): Address {
  return formatAddress(Uint8Array.of(0xfe, 0x80, 0, 0, 0, 0, 0, 0, ...modifiedEui64(mac)));
}

/** Where to look for an address that stands for "anywhere": documentation ranges first. */
const ELSEWHERE: Record<Family, Prefix[]> = {
  ipv4: ["198.51.100.0/24", "203.0.113.0/24", "192.0.2.0/24", "128.0.0.0/2", "64.0.0.0/3"],
  ipv6: ["2001:db8::/32", "2000::/3"],
};

/** The first address of a network that none of the longer prefixes in `others` claims, if there is one. */
export function addressIn(network: Prefix, others: readonly Prefix[]): Address | undefined {
  if (isAddress(network)) return network;
  const inner = others.filter((other) => other !== network && contains(network, other));
  const { length } = prefixParts(network);
  // The address with no host bits set is the network's own, where the network has room for that.
  const claimed = length < prefixParts(addressOf(network)).length - 1 ? [...inner, addressOf(network)] : inner;
  const ranges = length === 0 ? ELSEWHERE[familyOf(network)] : [network];
  for (const range of ranges) {
    const found = firstFree(range, length === 0 ? [...inner, addressOf(range)] : claimed);
    if (found) return found;
  }
  return undefined;
}

function firstFree(range: Prefix, claimed: readonly Prefix[]): Address | undefined {
  if (claimed.some((claim) => contains(claim, range))) return undefined;
  const inside = claimed.filter((claim) => contains(range, claim));
  if (inside.length === 0) return addressOf(range);
  const { bytes, length } = prefixParts(range);
  const upper = bytes.map((octet, index) => (index === length >> 3 ? octet | (0x80 >> (length & 7)) : octet));
  return firstFree(formatPrefix(bytes, length + 1), inside) ?? firstFree(formatPrefix(upper, length + 1), inside);
}
