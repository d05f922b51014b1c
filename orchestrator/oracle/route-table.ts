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
import { Slots } from "./slots.js";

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
    (a.nextHops === b.nextHops || sameHops(a.nextHops, b.nextHops))
  );
}

function sameHops(a: Way["nextHops"], b: Way["nextHops"]): boolean {
  return (
    a.length === b.length &&
    a.every((hop, index) => hop.gateway === b[index]!.gateway && hop.interfaceName === b[index]!.interfaceName)
  );
}

export function sameRoute(a: BareRoute, b: BareRoute): boolean {
  return a.protocol === b.protocol && a.metric === b.metric && sameWay(a, b);
}

/** Each lookup gives a new object, so identity does not tell. */
export function sameEntry(a: InstalledRoute, b: InstalledRoute | undefined): boolean {
  return a.destination === b?.destination && a.table === b.table && a.from === b.from && sameRoute(a, b);
}

export function bareRoute({ type, protocol, metric, nextHops, source, hopLimit, ties }: BareRoute): BareRoute {
  return { type, protocol, metric, nextHops, source, hopLimit, ties };
}

/** Metrics that follow the links' quality keep making new routes. */
const REMEMBERED = { gateways: 65_536, routesOfEach: 32 };

/** A function of a route, but for its destination. Millions of routes have a few thousand such values between them. */
export function memoizeByRoute<Value>(compute: (route: BareRoute) => Value): (route: BareRoute) => Value {
  const byGateway = new Map<Address | undefined, { route: BareRoute; value: Value }[]>();
  return (asked) => {
    const gateway = asked.nextHops[0]?.gateway;
    const known = byGateway.get(gateway) ?? [];
    for (const { route, value } of known) if (sameRoute(route, asked)) return value;
    const route = bareRoute(asked);
    const value = compute(route);
    if (byGateway.size >= REMEMBERED.gateways) byGateway.clear();
    byGateway.set(gateway, [{ route, value }, ...known.slice(0, REMEMBERED.routesOfEach - 1)]);
    return value;
  };
}

/** One is made for every lookup, and a copy made by spreading takes V8 more time. */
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

/** A large lab has millions of routes, so none is an object: each is a time, and a way that many of them share. */
export class RouteTable extends TableView {
  protected readonly lengths = new PrefixLengths();
  private readonly slots = new Slots();
  /** By slot: the route that counts, and its `since`; or nothing, and when it went, which is NaN if none ever came. */
  private readonly ways: (BareRoute | undefined)[] = [];
  private readonly times: Millis[] = [];
  /** The slots in the order in which they got their routes, and got them again. */
  private order: number[] = [];
  private size = 0;
  /** The routes that do not count, where there are any. Each list has the lowest metric first. */
  private readonly spares = new Map<Prefix, readonly BareRoute[]>();
  private readonly shared = memoizeByRoute((route) => route);

  constructor(
    private readonly place: Place,
    private readonly now: () => Millis,
    private readonly listener: RouteListener,
    private readonly watcher?: TableWatcher,
  ) {
    super();
  }

  routeTo(destination: Prefix): InstalledRoute | undefined {
    const slot = this.slots.find(destination);
    return slot === undefined ? undefined : this.routeAt(destination, slot);
  }

  routesTo(destination: Prefix): readonly InstalledRoute[] {
    const best = this.routeTo(destination);
    return best ? this.withSpares(best) : [];
  }

  withdrawnAt(destination: Prefix): Millis | undefined {
    const slot = this.slots.find(destination);
    return slot === undefined || this.ways[slot] || Number.isNaN(this.times[slot]) ? undefined : this.times[slot];
  }

  all(): InstalledRoute[] {
    return this.spares.size > 0 ? this.best().flatMap((best) => this.withSpares(best)) : this.best();
  }

  best(): InstalledRoute[] {
    this.tidyOrder();
    return this.order.map((slot) => this.routeAt(this.slots.prefixAt(slot), slot)!);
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
    const grouped = new Map<Prefix, TableRoute[]>(this.best().map(({ destination }) => [destination, []]));
    for (const route of routes) grouped.set(route.destination, [...(grouped.get(route.destination) ?? []), route]);
    for (const [destination, group] of grouped) this.set(destination, group);
  }

  /** In place of all that the destination has. */
  set(destination: Prefix, routes: readonly BareRoute[]): void {
    const after = routes.length > 1 ? routes.toSorted((a, b) => a.metric - b.metric) : routes;
    const sparesChanged = this.setSpares(destination, after);
    let slot = this.slots.find(destination);
    const old = slot === undefined ? undefined : this.ways[slot];
    const way = after[0] && this.shared(after[0]);
    if (way === old || (way && old && sameRoute(way, old))) {
      if (sparesChanged) this.watcher?.(this.place, destination, this.routesTo(destination));
      return;
    }
    const at = this.now();
    slot ??= this.addSlot(destination);
    if (!old || !way || !sameWay(old, way)) this.times[slot] = at;
    this.ways[slot] = way;
    this.hasTies ||= way?.ties !== undefined;
    if (!way) this.size--;
    if (!old) {
      this.lengths.add(destination);
      if (this.order.push(slot) > 2 * ++this.size + this.slots.end / 4) this.tidyOrder();
    }
    this.watcher?.(this.place, destination, this.routesTo(destination));
    this.listener(destination, this.routeAt(destination, slot), this.place, at);
  }

  private addSlot(destination: Prefix): number {
    const slot = this.slots.add(destination);
    while (this.ways.length < this.slots.end) {
      this.ways.push(undefined);
      this.times.push(NaN);
    }
    return slot;
  }

  /** Leaves the last mention of each slot that has a route. */
  private tidyOrder(): void {
    if (this.order.length === this.size) return;
    const seen = new Uint8Array(this.slots.end);
    this.order = this.order
      .reverse()
      .filter((slot) => this.ways[slot] && !seen[slot] && (seen[slot] = 1))
      .reverse();
  }

  /** To all but the first of the routes. Gives whether they changed. */
  private setSpares(destination: Prefix, routes: readonly BareRoute[]): boolean {
    if (routes.length <= 1) return this.spares.size > 0 && this.spares.delete(destination);
    const [before, after] = [this.spares.get(destination), routes.slice(1).map(this.shared)];
    this.spares.set(destination, after);
    return before?.length !== after.length || after.some((route, index) => !sameRoute(route, before[index]!));
  }

  private routeAt(destination: Prefix, slot: number): InstalledRoute | undefined {
    const way = this.ways[slot];
    return way && installed(destination, way, this.place, this.times[slot]!);
  }

  private withSpares(best: InstalledRoute): InstalledRoute[] {
    const spares = this.spares.get(best.destination) ?? [];
    return [best, ...spares.map((route) => installed(best.destination, route, this.place, 0))];
  }
}
