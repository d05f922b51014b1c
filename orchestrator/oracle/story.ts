// Puts a fault into words: the pair, the walk, and the route that is to blame.
import { FAMILY_NAME, withLength } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { FaultKind } from "../api/faults.js";
import type { Fault } from "./oracle.js";
import type { TableRoute } from "./route-table.js";

export interface Narrator {
  /** Such as " after 30 s". */
  when: string;
  /** Such as `0.4 s after "cut c -- d"`. */
  momentOf(time: Millis): string;
}

const WORDING: Record<FaultKind, { verb: string; noun: string }> = {
  "duplicate-address": { verb: "both have", noun: "duplicate address" },
  "no-address": { verb: "has no", noun: "no address" },
  loop: { verb: "loops", noun: "loop" },
  "dead-link": { verb: "has a next hop over a dead link", noun: "dead link" },
  "one-way-link": { verb: "has a next hop over a one-way link", noun: "one-way link" },
  "black-hole": { verb: "ends in a black hole", noun: "black hole" },
  "stale-route": { verb: "has a stale route", noun: "stale route" },
  "no-route": { verb: "has no route", noun: "no route" },
};

export const GRAVEST_FIRST = Object.keys(WORDING) as FaultKind[];

const STORIES_TOLD = 3;

export function formatSeconds(time: Millis): string {
  return `${Number((time / 1000).toFixed(time < 1000 ? 2 : 1))} s`;
}

export function nounOf(kind: FaultKind): string {
  return WORDING[kind].noun;
}

/** As `ip route` would show it. */
export function formatRoute({ destination, type, nextHops, protocol, metric }: TableRoute): string {
  const hops = nextHops.map(({ gateway, interfaceName }) => `${gateway ? ` via ${gateway}` : ""} dev ${interfaceName}`);
  const way = type === "unicast" ? hops.join(" or") : "";
  return `${type === "unicast" ? "" : `${type} `}${withLength(destination)}${way} proto ${protocol} metric ${metric}`;
}

export function tellFault(fault: Fault, narrator: Narrator): string {
  const { source, destination, family, kind, walk, node, route, toward, reason } = fault;
  if (kind === "no-address") return `${node} ${WORDING[kind].verb} ${FAMILY_NAME[family]} address${narrator.when}`;
  if (kind === "duplicate-address")
    return `${node} and ${destination} ${WORDING[kind].verb} ${fault.prefix}${narrator.when}`;
  const headline = `${source} -> ${destination} (${FAMILY_NAME[family]}) ${WORDING[kind].verb}${narrator.when}`;
  if (kind === "no-route") return `${headline}\n  ${node} has nothing that matches ${withLength(fault.prefix)}`;
  const hop = route?.nextHops[0];
  const way =
    route?.type !== "unicast"
      ? `of type ${route?.type}`
      : hop?.gateway
        ? `via ${toward ?? hop.gateway}`
        : `on ${hop?.interfaceName}`;
  const blame = route
    ? `${node} has ${withLength(route.destination)} ${way}, installed ${narrator.momentOf(route.since)}`
    : `${node} has no route to ${withLength(fault.prefix)}`;
  return `${headline}: ${walk.join(" -> ")}\n  ${blame}${reason ? `\n  ${reason}` : ""}`;
}

/** Tells one fault of each of the gravest kinds, and counts the rest. */
export function tellFaults(faults: Iterable<Fault>, narrator: Narrator): string {
  const kinds = new Map<FaultKind, { example: Fault; count: number }>();
  for (const fault of faults) {
    const seen = kinds.get(fault.kind) ?? { example: fault, count: 0 };
    kinds.set(fault.kind, { ...seen, count: seen.count + 1 });
  }
  const found = GRAVEST_FIRST.flatMap((kind) => kinds.get(kind) ?? []);
  const total = found.reduce((sum, { count }) => sum + count, 0);
  const tally = found.map(({ example, count }) => `${count} ${nounOf(example.kind)}`).join(", ");
  const stories = found.slice(0, STORIES_TOLD).map(({ example }) => tellFault(example, narrator));
  return [...stories, ...(total > 1 ? [`${total} faults in all: ${tally}`] : [])].join("\n");
}
