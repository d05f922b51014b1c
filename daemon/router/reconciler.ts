// The one place where routes reach the kernel. It compares what the protocols want with what is installed, and
// sends the difference.
import { Alarm } from "../protocols/common/timers.js";
import type { Clock, Route } from "../protocols/host/context.js";
import { describeTarget, type RouteKey, routeKey } from "../protocols/host/route-key.js";
import type { Millis } from "../wire/time-value.js";
import type { Events } from "./events.js";
import type { Host, RouteChange } from "./host.js";
import type { Statistics } from "./statistics.js";
import { halvesOf, sameHop, WantedRoutes } from "./wanted-routes.js";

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
      if (route && !(present && sameHop(present, route))) changes.push({ action: present ? "replace" : "add", route });
      else if (!route && present) removals.push({ action: "remove", route: present });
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
