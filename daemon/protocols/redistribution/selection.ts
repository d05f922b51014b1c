import { isRoutable, type Prefix } from "../../wire/address.js";
import type { SystemRoute } from "../core/kernel-routes.js";
import { matchesPrefix } from "../core/prefix-filter.js";
import type { AttachedNetwork } from "../olsrv2/config.js";
import type { RedistributionRule } from "./config.js";

function matches(rule: RedistributionRule, { destination, table, protocol, type, interfaces }: SystemRoute): boolean {
  return (
    table === rule.table &&
    type === rule.type &&
    protocol === (rule.protocol ?? protocol) &&
    (rule.interface === undefined || interfaces.includes(rule.interface)) &&
    matchesPrefix(rule, destination)
  );
}

/** The first rule that matches a route decides. Of several routes to one network, the lowest metric is announced. */
export function selectNetworks(
  rules: readonly RedistributionRule[],
  routes: readonly SystemRoute[],
): AttachedNetwork[] {
  const networks = new Map<Prefix, AttachedNetwork>();
  for (const route of routes) {
    const prefix = route.destination;
    if (route.type === "unicast" && route.interfaces.length === 0) continue;
    const rule = rules.find((one) => matches(one, route));
    if (!rule || rule.deny || !isRoutable(prefix)) continue;
    const { metric, distance } = rule;
    if (metric < (networks.get(prefix)?.metric ?? Infinity)) networks.set(prefix, { prefix, metric, distance });
  }
  return [...networks.values()];
}
