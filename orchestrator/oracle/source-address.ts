// How Linux chooses the source of a node's own packet, where neither the socket nor the route names one.
import { leastBy } from "../../daemon/protocols/common/collections.js";
import {
  type Address,
  contains,
  type Family,
  familyOf,
  isLinkLocal,
  networkOf,
  type Prefix,
  prefixParts,
} from "../../daemon/wire/address.js";
import type { ObservedInterface } from "./observation.js";
import type { TableRoute } from "./route-table.js";

type NextHop = TableRoute["nextHops"][number];

/** The kernel's default for `ip addrlabel`, less the ranges that no interface has. The first that fits counts. */
const LABELLED: readonly Prefix[] = ["2001::/32", "2001:10::/28", "2002::/16", "3ffe::/16", "fec0::/10", "fc00::/7"];

/** The address that would be chosen for every destination, if that is plain. */
export function soleSource(interfaces: readonly ObservedInterface[], family: Family): Address | undefined {
  const candidates = interfaces.flatMap(({ addresses, addressInfo }) =>
    addresses
      .filter((address) => familyOf(address) === family)
      .map((address) => ({ address, scope: addressInfo?.[address]?.scope ?? "global" }))
      .filter(({ address, scope }) => scope !== "host" && !(family === "ipv6" && isLinkLocal(address))),
  );
  return candidates.length === 1 && candidates[0]!.scope === "global" ? candidates[0]!.address : undefined;
}

/** Without a next hop, for an IPv6 lookup that found no route. */
export function chooseSource(
  interfaces: readonly ObservedInterface[],
  hop: NextHop | undefined,
  destination: Address,
): Address | undefined {
  return familyOf(destination) === "ipv6"
    ? ipv6Source(interfaces, hop, destination)
    : hop && ipv4Source(interfaces, hop);
}

/** inet_select_addr(). The kernel lists secondary addresses last, so the first that fits is a primary one. */
function ipv4Source(
  interfaces: readonly ObservedInterface[],
  { gateway, interfaceName }: NextHop,
): Address | undefined {
  const usable = ({ addresses, addressInfo }: ObservedInterface, linkScope: boolean): Address[] =>
    addresses.filter((address) => {
      const scope = addressInfo?.[address]?.scope ?? "global";
      return familyOf(address) === "ipv4" && (scope === "global" || (linkScope && scope === "link"));
    });
  const outgoing = interfaces.find(({ name }) => name === interfaceName);
  const own = outgoing ? usable(outgoing, gateway === undefined) : [];
  const sharesSubnet = (address: Address): boolean =>
    gateway !== undefined && contains(networkOf(address, outgoing!.addressInfo?.[address]?.length), gateway);
  return own.find(sharesSubnet) ?? own[0] ?? interfaces.flatMap((other) => usable(other, false))[0];
}

/** Rules 2, 3, 5, 6 and 8 of RFC 6724 §5, as in ipv6_get_saddr_eval(). */
function ipv6Source(
  interfaces: readonly ObservedInterface[],
  hop: NextHop | undefined,
  destination: Address,
): Address | undefined {
  const candidates = interfaces.flatMap(({ name, addresses, deprecated, addressInfo }) =>
    addresses
      .filter((address) => familyOf(address) === "ipv6" && address !== "::1")
      .map((address) => {
        const flaws = [
          isLinkLocal(address),
          deprecated?.includes(address) === true,
          hop !== undefined && name !== hop.interfaceName,
          labelOf(address) !== labelOf(destination),
        ];
        const shared = Math.min(commonBits(address, destination), addressInfo?.[address]?.length ?? Infinity);
        return { address, rank: flaws.reduce((rank, flaw) => 2 * rank + Number(flaw), 0), shared };
      }),
  );
  return leastBy(candidates, (a, b) => a.rank - b.rank || b.shared - a.shared)?.address;
}

function labelOf(address: Address): number {
  return LABELLED.findIndex((range) => contains(range, address));
}

function commonBits(a: Address, b: Address): number {
  const [x, y] = [prefixParts(a).bytes, prefixParts(b).bytes];
  const index = x.findIndex((octet, at) => octet !== y[at]);
  return index < 0 ? 8 * x.length : 8 * index + Math.clz32(x[index]! ^ y[index]!) - 24;
}
