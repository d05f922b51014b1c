// The one place where routes reach the kernel. It compares what the protocols want with what is installed, and
// sends the difference.
import { allowsPrefix, type PrefixRule } from "../protocols/common/prefix-filter.js";
import { Alarm } from "../protocols/common/timers.js";
import type { Clock, Log, Route } from "../protocols/host/context.js";
import {
  describeTarget,
  IPV6_DEFAULT,
  isSourceSpecific,
  type RouteKey,
  routeKey,
} from "../protocols/host/route-key.js";
import { isAddress, isLinkLocal, isRoutable, networkOf, type Prefix } from "../wire/address.js";
import { memoize } from "../wire/memoize.js";
import type { Millis } from "../wire/time-value.js";
import type { Events } from "./events.js";
import type { Host, RouteChange } from "./host.js";
import { NO_SOURCES, type RouteSources } from "./route-sources.js";
import type { Statistics } from "./statistics.js";

const RETRY_DELAY: Millis = 2000;

/** Lets a burst of events cost one listing, and bounds a quarrel with another program. */
const RELIST_DELAY: Millis = 100;

const INHERITED = "inherited";

const COUNTERS = { add: "kernel.add", replace: "kernel.replace", remove: "kernel.remove" } as const;

export class Reconciler {
  private wanted = new WantedRoutes();
  private installed = new Map<RouteKey, Route>();
  private refusals = new Map<RouteKey, string>();
  private stale = true;
  private sources: RouteSources = NO_SOURCES;
  private readonly alarm: Alarm;

  constructor(
    private readonly host: Host,
    private readonly clock: Clock,
    private readonly statistics: Statistics,
    private readonly events?: Events,
  ) {
    this.alarm = new Alarm(clock, () => this.reconcile());
  }

  /**
   * Keeps what an earlier run left until the protocols have had time to learn the network: no gap in forwarding.
   * Returns whether there was anything.
   */
  inherit(grace: Millis, keeps: (route: Route) => boolean = () => true): boolean {
    const routes = this.host.forwarding.list().filter(keeps);
    if (routes.length === 0) return false;
    this.host.log("info", `keeping ${routes.length} routes of an earlier run until they are learnt again`);
    this.wanted.set(INHERITED, routes);
    this.clock.after(grace, () => this.setRoutes(INHERITED, []));
    return true;
  }

  setRoutes(owner: string, routes: readonly Route[]): void {
    const inherited = this.wanted.of(INHERITED);
    if (inherited.length > 0) {
      const learnt = new Set(routes.flatMap((route) => [route, ...halvesOf(route)]).map(routeKey));
      this.wanted.set(
        INHERITED,
        inherited.filter((route) => !learnt.has(routeKey(route))),
      );
    }
    this.wanted.set(owner, routes);
    this.reconcile();
  }

  /** At once, since Linux has removed the IPv4 routes whose source has gone. */
  setSources(sources: RouteSources): void {
    if (sources.key === this.sources.key) return;
    this.sources = sources;
    this.stale = true;
    this.alarm.noLaterThan(this.clock.now());
  }

  disturbed(): void {
    this.stale = true;
    this.alarm.noLaterThan(this.clock.now() + RELIST_DELAY);
  }

  /** Before an interface leaves the config: afterwards its routes no longer count as ours. */
  keepOnly(kept: (interfaceName: string) => boolean): void {
    for (const owner of this.wanted.owners())
      this.wanted.set(
        owner,
        this.wanted.of(owner).filter(({ interfaceName }) => kept(interfaceName)),
      );
    this.reconcile();
  }

  withdrawAll(): void {
    this.wanted = new WantedRoutes();
    this.stale = true;
    this.reconcile();
  }

  private reconcile(): void {
    this.alarm.cancel();
    const { forwarding } = this.host;
    if (this.stale) this.installed = new Map(forwarding.list().map((route) => [routeKey(route), route]));
    const inStep = !this.stale && this.refusals.size === 0;
    this.stale = false;
    const changes = this.differences((inStep && this.wanted.takeChanges()) || this.everything());
    const reasons = changes.length > 0 ? forwarding.apply(changes) : [];
    const earlier = this.refusals;
    this.refusals = new Map();
    changes.forEach((change, index) => {
      const reason = reasons[index];
      if (reason === undefined) this.record(change);
      else this.recordRefusal(change, reason, earlier.get(routeKey(change.route)));
    });
    if (this.refusals.size > 0) this.alarm.noLaterThan(this.clock.now() + RETRY_DELAY);
  }

  private everything(): Map<RouteKey, Route | undefined> {
    const wanted: Map<RouteKey, Route | undefined> = this.wanted.takeAll();
    for (const key of this.installed.keys()) if (!wanted.has(key)) wanted.set(key, undefined);
    return wanted;
  }

  /** Removals come last, so that a covering route is in place before a longer one goes. */
  private differences(wanted: Map<RouteKey, Route | undefined>): RouteChange[] {
    const changes: RouteChange[] = [];
    const removals: RouteChange[] = [];
    wanted.forEach((route, key) => {
      const present = this.installed.get(key);
      if (!route) return void (present && removals.push({ action: "remove", route: present }));
      const source = this.sources.of(route);
      if (present && sameHop(present, route) && present.source === source) return;
      changes.push({
        action: present ? "replace" : "add",
        route: source === route.source ? route : { ...route, source },
      });
    });
    return changes.concat(removals);
  }

  private record(change: RouteChange): void {
    const { action, route } = change;
    if (action === "remove") this.installed.delete(routeKey(route));
    else this.installed.set(routeKey(route), route);
    this.statistics.count(COUNTERS[action]);
    this.host.log("debug", describe(change));
    const { nextHop, interfaceName } = route;
    this.events?.emit(`route.${action}`, { destination: describeTarget(route), nextHop, interface: interfaceName });
  }

  private recordRefusal(change: RouteChange, reason: string, earlierReason: string | undefined): void {
    this.refusals.set(routeKey(change.route), reason);
    this.statistics.count("kernel.refused");
    if (reason === earlierReason) return;
    this.stale = true;
    this.host.log("warn", `cannot ${describe(change)}: ${reason}`);
  }
}

function describe({ action, route }: RouteChange): string {
  return `${action} route ${describeTarget(route)} via ${route.nextHop} on ${route.interfaceName}`;
}

// What the protocols want in the kernel, and which of it has changed.

function sameHop(a: Route, b: Route): boolean {
  return a.nextHop === b.nextHop && a.interfaceName === b.interfaceName;
}

/** A plain IPv6 route again, as two that between them serve every source. */
function halvesOf(route: Route): Route[] {
  return route.from === undefined ? ["::/1", "8000::/1"].map((from) => ({ ...route, from })) : [];
}

interface WantedRoute {
  route: Route;
  /** The last call of `set` that had it. */
  round: number;
}

class WantedRoutes {
  /** Where two owners want one destination, the later wins. */
  private readonly byOwner = new Map<string, Map<RouteKey, WantedRoute>>();
  private changed = new Set<RouteKey>();
  private round = 0;
  /** Source-specific routes bring others with them, so that a change to one key is not the only one. */
  private entangled = false;

  owners(): string[] {
    return [...this.byOwner.keys()];
  }

  of(owner: string): Route[] {
    return [...(this.byOwner.get(owner)?.values() ?? [])].map(({ route }) => route);
  }

  set(owner: string, routes: readonly Route[]): void {
    const wishes = this.byOwner.get(owner) ?? new Map<RouteKey, WantedRoute>();
    this.byOwner.set(owner, wishes);
    const round = ++this.round;
    let renewed = 0;
    routes.forEach((route) => {
      const key = routeKey(route);
      const wish = wishes.get(key);
      if (wish?.round !== round) renewed++;
      if (wish && sameHop(wish.route, route)) return void (wish.round = round);
      wishes.set(key, { route, round });
      this.changed.add(key);
      this.entangled ||= isSourceSpecific(key);
    });
    if (renewed === wishes.size) return;
    wishes.forEach((wish, key) => {
      if (wish.round === round) return;
      wishes.delete(key);
      this.changed.add(key);
    });
  }

  /**
   * The route for each key that has changed since the last call, or undefined if none is wanted any more. Gives nothing
   * if only `takeAll` will do.
   */
  takeChanges(): Map<RouteKey, Route | undefined> | undefined {
    if (this.entangled) return undefined;
    const owners = [...this.byOwner.values()].reverse();
    const changes = new Map<RouteKey, Route | undefined>();
    this.changed.forEach((key) => changes.set(key, owners.find((wishes) => wishes.has(key))?.get(key)!.route));
    this.changed = new Set();
    return changes;
  }

  takeAll(): Map<RouteKey, Route> {
    const all = new Map<RouteKey, Route>();
    for (const wishes of this.byOwner.values()) wishes.forEach(({ route }, key) => all.set(key, route));
    const sourced = [...all.values()].filter(({ from }) => from !== undefined);
    // Linux passes over a plain route, other than the default, once its destination also has a source-specific one.
    for (const { destination, table } of sourced) {
      const plain = destination !== IPV6_DEFAULT && all.get(routeKey({ destination, table }));
      for (const half of plain ? halvesOf(plain) : []) if (!all.has(routeKey(half))) all.set(routeKey(half), half);
    }
    this.entangled = sourced.length > 0;
    this.changed = new Set();
    return all;
  }
}

// What stands between the protocols and the kernel: nothing that peers say may divert traffic that is not the MANET's.

function isSound(prefix: Prefix): boolean {
  return isRoutable(prefix) && (isAddress(prefix) || isNetwork(prefix));
}

const isNetwork = memoize((prefix: Prefix) => networkOf(prefix) === prefix);

export class RouteGate {
  private readonly offers = new Map<string, { routes: readonly Route[]; refused: Set<RouteKey> }>();

  constructor(
    private rules: readonly PrefixRule[],
    private readonly reconciler: Pick<Reconciler, "setRoutes">,
    private readonly statistics: Statistics,
    private readonly log: Log,
  ) {}

  setRules(rules: readonly PrefixRule[]): void {
    if (JSON.stringify(rules) === JSON.stringify(this.rules)) return;
    this.rules = rules;
    for (const [owner, { routes }] of this.offers) this.setRoutes(owner, routes);
  }

  /** A route is counted once, for as long as it stays on offer. */
  setRoutes(owner: string, routes: readonly Route[]): void {
    const earlier = this.offers.get(owner)?.refused;
    const refused = new Set<RouteKey>();
    const admitted = routes.filter((route) => {
      const rejection = rejectionOf(route, this.rules);
      if (!rejection) return true;
      refused.add(routeKey(route));
      if (earlier?.has(routeKey(route))) return false;
      this.statistics.count(`routes.${rejection}`);
      this.log("debug", `the route to ${describeTarget(route)} via ${route.nextHop} is ${rejection}`);
      return false;
    });
    this.offers.set(owner, { routes, refused });
    this.reconciler.setRoutes(owner, admitted);
  }
}

export function rejectionOf(
  { destination, nextHop, originator }: Route,
  rules: readonly PrefixRule[],
): "unroutable" | "filtered" | undefined {
  if (!isSound(destination) || !(isLinkLocal(nextHop) || isSound(nextHop))) return "unroutable";
  return rules.length === 0 || allowsPrefix(rules, destination, originator) ? undefined : "filtered";
}
