// What stands between the protocols and the kernel: nothing that peers say may divert traffic that is not the MANET's.
import type { Log, Route } from "../protocols/host/context.js";
import { allowsPrefix, type PrefixRule } from "../protocols/common/prefix-filter.js";
import { describeTarget, type RouteKey, routeKey } from "../protocols/host/route-key.js";
import { isAddress, isLinkLocal, isRoutable, networkOf, type Prefix } from "../wire/address.js";
import { memoize } from "../wire/memoize.js";
import type { Reconciler } from "./reconciler.js";
import type { Statistics } from "./statistics.js";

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
      const objection = objectionTo(route, this.rules);
      if (!objection) return true;
      refused.add(routeKey(route));
      if (earlier?.has(routeKey(route))) return false;
      this.statistics.count(`routes.${objection}`);
      this.log("debug", `the route to ${describeTarget(route)} via ${route.nextHop} is ${objection}`);
      return false;
    });
    this.offers.set(owner, { routes, refused });
    this.reconciler.setRoutes(owner, admitted);
  }
}

export function objectionTo(
  { destination, nextHop }: Route,
  rules: readonly PrefixRule[],
): "unroutable" | "filtered" | undefined {
  if (!isSound(destination) || !(isLinkLocal(nextHop) || isSound(nextHop))) return "unroutable";
  return rules.length === 0 || allowsPrefix(rules, destination) ? undefined : "filtered";
}
