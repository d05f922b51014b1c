// What the protocols want in the kernel, and which of it has changed.
import type { Route } from "../protocols/host/context.js";
import { IPV6_DEFAULT, isSourceSpecific, type RouteKey, routeKey } from "../protocols/host/route-key.js";

export function sameHop(a: Route, b: Route): boolean {
  return a.nextHop === b.nextHop && a.interfaceName === b.interfaceName;
}

/** A plain IPv6 route again, as two that between them serve every source. */
export function halvesOf(route: Route): Route[] {
  return route.from === undefined ? ["::/1", "8000::/1"].map((from) => ({ ...route, from })) : [];
}

interface Wish {
  route: Route;
  /** The last call of `set` that had it. */
  round: number;
}

export class WantedRoutes {
  /** Where two owners want one destination, the later wins. */
  private readonly byOwner = new Map<string, Map<RouteKey, Wish>>();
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
    const wishes = this.byOwner.get(owner) ?? new Map<RouteKey, Wish>();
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
