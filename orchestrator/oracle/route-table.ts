// The lab's copy of one routing table of one node.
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
  /** The preferred source address of the node's own packets. */
  source?: Address;
  /** What the node's own packets start with, in place of the interface's. */
  hopLimit?: number;
}

export interface Route extends TableRoute {
  /** Of IPv6 routes that tie, Linux forwards by one that leaves where the packet came in. These are by that interface. */
  ties?: Record<string, TableRoute>;
}

/** Where a route is kept. Both are absent for the main table's ordinary routes. */
export interface Place {
  table?: number;
  /** Of a source-specific route. */
  from?: Prefix;
}

export interface InstalledRoute extends Route, Place {
  /** Since when the destination has been forwarded this way. A change of metric alone does not count. */
  since: Millis;
}

/** Told whenever the route that counts for a destination changes. */
export type RouteListener = (destination: Prefix, route: InstalledRoute | undefined, place: Place, at: Millis) => void;

/** A route whose destination is known from elsewhere. */
export type BareRoute = Omit<Route, "destination">;

/** Told of every change, to routes that do not count too, with all that the destination then has. */
export type TableWatcher = (place: Place, destination: Prefix, routes: readonly InstalledRoute[]) => void;

type Way = Pick<Route, "type" | "nextHops" | "source" | "hopLimit" | "ties">;

function sameWay(a: Way, b: Way): boolean {
  return (
    a.type === b.type &&
    a.source === b.source &&
    a.hopLimit === b.hopLimit &&
    (a.ties === b.ties || JSON.stringify(a.ties) === JSON.stringify(b.ties)) &&
    a.nextHops.length === b.nextHops.length &&
    a.nextHops.every(
      (hop, index) =>
        hop.gateway === b.nextHops[index]!.gateway && hop.interfaceName === b.nextHops[index]!.interfaceName,
    )
  );
}

export function sameRoute(a: BareRoute, b: BareRoute): boolean {
  return a.protocol === b.protocol && a.metric === b.metric && sameWay(a, b);
}

/** A large lab has a million of these, and a copy made by spreading takes V8 more time and more memory. */
export function installed(
  destination: Prefix,
  { type, protocol, metric, nextHops, source, hopLimit, ties }: BareRoute,
  { table, from }: Place,
  since: Millis,
): InstalledRoute {
  const route: InstalledRoute = { destination, type, protocol, metric, nextHops, since };
  if (source !== undefined) route.source = source;
  if (hopLimit !== undefined) route.hopLimit = hopLimit;
  if (ties !== undefined) route.ties = ties;
  if (table !== undefined) route.table = table;
  if (from !== undefined) route.from = from;
  return route;
}

const networkNamed = memoize((prefix: Prefix) => networkOf(prefix));

/** Finds the networks that may hold an address, without trying every length. */
export class PrefixLengths {
  /** Longest first. */
  private readonly lengths: Record<Family, number[]> = { ipv4: [], ipv6: [] };

  get hasAny(): boolean {
    return this.lengths.ipv4.length + this.lengths.ipv6.length > 0;
  }

  add(prefix: Prefix): void {
    if (isAddress(prefix)) return;
    const lengths = this.lengths[familyOf(prefix)];
    const { length } = prefixParts(prefix);
    if (lengths.includes(length)) return;
    lengths.push(length);
    lengths.sort((a, b) => b - a);
  }

  /** The address itself, and then its network of each length that was ever added. */
  covering(address: Address): Prefix[] {
    return [address, ...this.lengths[familyOf(address)].map((length) => networkNamed(`${address}/${length}`))];
  }
}

/** What the oracle asks of a table, which the report's replay can answer too. */
export abstract class TableView {
  /** Whether any route has had `ties`. */
  hasTies = false;
  protected abstract readonly lengths: PrefixLengths;

  /** The one that counts. */
  abstract routeTo(destination: Prefix): InstalledRoute | undefined;

  /** For each destination, the route that counts. */
  abstract best(): Iterable<InstalledRoute>;

  /** For a destination that had a route, and now has none. */
  abstract withdrawnAt(destination: Prefix): Millis | undefined;

  /** The destinations that may match an address, longest first. */
  covering(address: Address): Prefix[] {
    return this.lengths.covering(address);
  }

  /** By longest-prefix match. */
  lookUp(address: Address): InstalledRoute | undefined {
    let found = this.routeTo(address);
    if (!found && this.lengths.hasAny)
      for (const prefix of this.covering(address)) if ((found = this.routeTo(prefix))) break;
    return found;
  }
}

export class RouteTable extends TableView {
  protected readonly lengths = new PrefixLengths();
  /** Each list has the lowest metric first. */
  private readonly routes = new Map<Prefix, InstalledRoute[]>();
  private readonly withdrawals = new Map<Prefix, Millis>();

  constructor(
    private readonly place: Place,
    private readonly now: () => Millis,
    private readonly listener: RouteListener,
    private readonly watcher?: TableWatcher,
  ) {
    super();
  }

  routeTo(destination: Prefix): InstalledRoute | undefined {
    return this.routes.get(destination)?.[0];
  }

  routesTo(destination: Prefix): readonly InstalledRoute[] {
    return this.routes.get(destination) ?? [];
  }

  withdrawnAt(destination: Prefix): Millis | undefined {
    return this.withdrawals.get(destination);
  }

  all(): InstalledRoute[] {
    return [...this.routes.values()].flat();
  }

  *best(): Iterable<InstalledRoute> {
    for (const routes of this.routes.values()) yield routes[0]!;
  }

  /** Takes the place of any route with the same destination and metric. */
  put(route: TableRoute): void {
    const others: TableRoute[] = this.routesTo(route.destination).filter(({ metric }) => metric !== route.metric);
    this.set(route.destination, others.length === 0 ? [route] : [...others, route]);
  }

  remove(destination: Prefix, matches: (route: TableRoute) => boolean): void {
    this.set(
      destination,
      this.routesTo(destination).filter((route) => !matches(route)),
    );
  }

  /** Of two with the same destination and metric, the first counts. */
  replaceAll(routes: readonly Route[]): void {
    const grouped = new Map<Prefix, TableRoute[]>([...this.routes.keys()].map((destination) => [destination, []]));
    for (const route of routes) grouped.set(route.destination, [...(grouped.get(route.destination) ?? []), route]);
    for (const [destination, group] of grouped) this.set(destination, group);
  }

  /** In place of all that the destination has. */
  set(destination: Prefix, routes: readonly BareRoute[]): void {
    const before = this.routesTo(destination);
    const after = routes.map(
      (route) => before.find((old) => sameRoute(old, route)) ?? installed(destination, route, this.place, 0),
    );
    if (after.length > 1) after.sort((a, b) => a.metric - b.metric);
    const [old, best] = [before[0], after[0]];
    if (best) this.routes.set(destination, after);
    else this.routes.delete(destination);
    if (this.watcher && (after.length !== before.length || after.some((route, index) => route !== before[index])))
      this.watcher(this.place, destination, after);
    if (best === old) return;
    this.hasTies ||= best?.ties !== undefined;
    const at = this.now();
    if (best) best.since = old && sameWay(old, best) ? old.since : at;
    else this.withdrawals.set(destination, at);
    if (!old) {
      this.withdrawals.delete(destination);
      this.lengths.add(destination);
    }
    this.listener(destination, best, this.place, at);
  }
}
