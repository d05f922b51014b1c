// How the panels speak of a route and of a destination.
import type { ComponentChild } from "preact";
import { FAMILY_NAME, familyOf, type Prefix, withLength } from "../../../daemon/wire/address.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import type { InstalledRoute } from "../../oracle/route-table.js";
import { clock } from "./format.js";
import type { View } from "./view.js";
import { Link } from "./widgets.js";

export function installedAt(view: View, route: InstalledRoute | undefined): ComponentChild {
  if (!route) return "";
  const time = clock(Math.floor(route.since));
  if (route.since < view.replay.history.start) return time;
  return <Link to={() => view.goToMoment(view.replay.momentOfStamp(route.since))}>{time}</Link>;
}

/** With the names of nodes in place of their addresses. */
export function wayOf({ graph }: FamilyOracle, { type, nextHops }: InstalledRoute): string {
  const hops = nextHops.map(({ gateway, interfaceName }) =>
    gateway ? `via ${graph.byAddress.get(gateway)?.name ?? gateway}` : `on ${interfaceName}`,
  );
  return type === "unicast" ? hops.join(" or ") : type;
}

export function nameOfPair(view: View, source: string, target: Prefix): string {
  const family = view.oracle.families.length > 1 ? ` (${FAMILY_NAME[familyOf(target)]})` : "";
  return `${source} -> ${nameOfTarget(view, target)}${family}`;
}

export function nameOfTarget({ oracle: { families } }: View, target: Prefix): string {
  const known = families.find(({ family }) => family === familyOf(target))?.destinations.get(target);
  return known?.label ?? withLength(target).replace(/\/(32|128)$/, "");
}
