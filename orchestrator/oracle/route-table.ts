// The lab's copy of one node's main routing table.
import {
  type Address,
  type Family,
  familyOf,
  isAddress,
  networkOf,
  type Prefix,
  prefixParts,
} from "../../daemon/wire/address.js";
import { memoize } from "../../daemon/wire/memoize.js";
import type { Millis } from "../../daemon/wire/time-value.js";

/** The protocol number of routes that the kernel makes itself, for the subnets of its addresses. */
export const KERNEL_PROTOCOL = 2;

/** The protocol number of routes that are added by hand, and of the lab's own. */
export const BOOT_PROTOCOL = 3;

export interface TableRoute {
  destination: Prefix;
  /** "unicast", or one of the kernel's ways of refusing, such as "blackhole". */
  type: string;
  protocol: number;
  metric: number;
  /** Without a gateway, the destination is taken to be on the link. */
  nextHops: { gateway: Address | undefined; interfaceName: string }[];
}

export interface InstalledRoute extends TableRoute {
  since: Millis;
}

/** Told whenever the route that counts for a destination changes. */
export type RouteListener = (destination: Prefix, route: InstalledRoute | undefined) => void;

export function sameRoute(a: TableRoute, b: TableRoute): boolean {
  return (
    a.type === b.type &&
    a.protocol === b.protocol &&
    a.metric === b.metric &&
    a.nextHops.length === b.nextHops.length &&
    a.nextHops.every(
      (hop, index) =>
        hop.gateway === b.nextHops[index]!.gateway && hop.interfaceName === b.nextHops[index]!.interfaceName,
    )
  );
}

/** A large lab has a million of these, and a copy made by spreading takes V8 more time and more memory. */
function installed({ destination, type, protocol, metric, nextHops }: TableRoute, since: Millis): InstalledRoute {
  return { destination, type, protocol, metric, nextHops, since };
}

const networkNamed = memoize((prefix: Prefix) => networkOf(prefix));

export class RouteTable {
  /** Each list has the lowest metric first. */
  private readonly routes = new Map<Prefix, InstalledRoute[]>();
  /** Every length short of a whole address that was ever seen, longest first. */
  private readonly lengths: Record<Family, number[]> = { ipv4: [], ipv6: [] };

  constructor(private readonly listener: RouteListener = () => {}) {}

  /** By longest-prefix match. */
  lookUp(address: Address): InstalledRoute | undefined {
    const exact = this.routes.get(address);
    if (exact) return exact[0];
    for (const length of this.lengths[familyOf(address)]) {
      const found = this.routes.get(networkNamed(`${address}/${length}`));
      if (found) return found[0];
    }
    return undefined;
  }

  routesTo(destination: Prefix): readonly InstalledRoute[] {
    return this.routes.get(destination) ?? [];
  }

  all(): InstalledRoute[] {
    return [...this.routes.values()].flat();
  }

  /** For each destination, the route that counts. */
  *best(): Iterable<InstalledRoute> {
    for (const routes of this.routes.values()) yield routes[0]!;
  }

  /** Takes the place of any route with the same destination and metric. */
  put(route: TableRoute, now: Millis): void {
    const others: TableRoute[] = this.routesTo(route.destination).filter(({ metric }) => metric !== route.metric);
    this.set(route.destination, others.length === 0 ? [route] : [...others, route], now);
  }

  remove(destination: Prefix, matches: (route: TableRoute) => boolean, now: Millis): void {
    this.set(
      destination,
      this.routesTo(destination).filter((route) => !matches(route)),
      now,
    );
  }

  replaceAll(routes: readonly TableRoute[], now: Millis): void {
    const grouped = new Map<Prefix, TableRoute[]>([...this.routes.keys()].map((destination) => [destination, []]));
    for (const route of routes) grouped.set(route.destination, [...(grouped.get(route.destination) ?? []), route]);
    for (const [destination, group] of grouped) this.set(destination, group, now);
  }

  private set(destination: Prefix, routes: readonly TableRoute[], now: Millis): void {
    const before = this.routesTo(destination);
    const after = routes.map((route) => before.find((old) => sameRoute(old, route)) ?? installed(route, now));
    if (after.length > 1) after.sort((a, b) => a.metric - b.metric);
    if (after.length > 0) this.routes.set(destination, after);
    else this.routes.delete(destination);
    if (before.length === 0 && !isAddress(destination)) this.noteLength(destination);
    if (after[0] !== before[0]) this.listener(destination, after[0]);
  }

  private noteLength(network: Prefix): void {
    const lengths = this.lengths[familyOf(network)];
    const { length } = prefixParts(network);
    if (lengths.includes(length)) return;
    lengths.push(length);
    lengths.sort((a, b) => b - a);
  }
}
