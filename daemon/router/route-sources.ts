// The source address of a route. Linux prefers an address of the outgoing interface, and failing that takes any of the
// machine's, though the mesh may have no route back to it. A route names its source only where that can happen, since
// the kernel's choice otherwise suits each destination better (RFC 6724), and an IPv4 route goes with its source.
import { leastBy } from "../protocols/common/collections.js";
import type { LocalInterface, Route } from "../protocols/host/context.js";
import {
  type Address,
  comparePrefixes,
  contains,
  familyOf,
  isRoutable,
  type Prefix,
  prefixParts,
} from "../wire/address.js";
import type { HostInterface } from "./host.js";

export interface RouteSources {
  /** The same for two that choose alike. */
  key: string;
  of(route: Route): Address | undefined;
}

export const NO_SOURCES: RouteSources = { key: "[]", of: () => undefined };

export interface Addressing {
  /** Once for each family. */
  announced: readonly LocalInterface[];
  /** Answers to these may go to another router. */
  shared: readonly Address[];
  networks: readonly { prefix: Prefix }[];
  /** Configured or not. */
  devices: readonly HostInterface[];
}

/** A shorter prefix is a way out of the mesh, which other routers may offer too. */
const SHORTEST_OWN_NETWORK = 8;

const UNIQUE_LOCAL: Prefix = "fc00::/7";

export function routeSources({ announced, shared, networks, devices }: Addressing): RouteSources {
  const deprecated = devices.flatMap((device) => device.deprecated ?? []);
  const isSound = (address: Address): boolean => isRoutable(address) && !shared.includes(address);
  const isPreferred = (address: Address): boolean => isSound(address) && !deprecated.includes(address);
  const own = networks.filter(({ prefix }) => prefixParts(prefix).length >= SHORTEST_OWN_NETWORK);
  const ofInterfaces = announced.flatMap(({ addresses }) => addresses);
  const inNetworks = devices
    .flatMap(({ addresses }) => addresses)
    .filter((address) => own.some(({ prefix }) => contains(prefix, address)));

  const choices = new Map<string, Address[]>();
  for (const { name, manet, addresses } of announced) {
    const routable = addresses.filter(isRoutable);
    const family = familyOf(addresses[0]!);
    // IPv4 takes a link-local address like any other, unless it was added with the scope of a link.
    const held = devices.find((device) => device.name === name)?.addresses ?? addresses;
    const eligible = held.filter((one) => familyOf(one) === family && (family === "ipv4" || isRoutable(one)));
    const isSafe = (address: Address): boolean => isSound(address) && addresses.includes(address);
    if (!manet || (eligible.some(isPreferred) && eligible.every(isSafe))) continue;
    const tiers = [routable, ofInterfaces, inNetworks].map((tier) => tier.filter((one) => familyOf(one) === family));
    const best = [isPreferred, isSound]
      .flatMap((test) => tiers.map((tier) => tier.filter(test)))
      .find(({ length }) => length > 0);
    if (best) choices.set(`${name} ${family}`, best.toSorted(comparePrefixes));
  }
  if (choices.size === 0) return NO_SOURCES;
  return {
    key: JSON.stringify([...choices]),
    of: (route) => bestFor(route, choices.get(`${route.interfaceName} ${familyOf(route.destination)}`) ?? []),
  };
}

/** One that the route serves, and then one of the destination's kind: only the mesh can answer a unique local one. */
function bestFor({ destination, from }: Route, candidates: readonly Address[]): Address | undefined {
  const flaws = (address: Address): number =>
    2 * Number(from !== undefined && !contains(from, address)) +
    Number(contains(UNIQUE_LOCAL, address) !== contains(UNIQUE_LOCAL, destination));
  return leastBy(candidates, (a, b) => flaws(a) - flaws(b));
}
