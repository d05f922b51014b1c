// Puts a fault into words: the pair, the walk, and the route that is to blame.
import { comparePrefixes, FAMILIES, FAMILY_NAME, withLength } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { FaultKind } from "../model/faults.js";
import { type Fault, sampleByKind } from "./fault.js";
import { type Fib, formatRule, isDefault, tableName } from "./fib.js";
import type { Place, RouteTable, TableRoute } from "./route-table.js";

export interface Narrator {
  /** Such as " after 30 s". */
  when: string;
  /** Such as `0.4 s after "cut c -- d"`. */
  momentOf(time: Millis): string;
}

const WORDING: Record<FaultKind, { verb: string; noun: string }> = {
  "duplicate-address": { verb: "both have", noun: "duplicate address" },
  "no-address": { verb: "has no", noun: "no address" },
  "interface-down": { verb: "has lost an interface", noun: "interface down" },
  loop: { verb: "loops", noun: "loop" },
  "dead-link": { verb: "has a next hop over a dead link", noun: "dead link" },
  "one-way-link": { verb: "has a next hop over a one-way link", noun: "one-way link" },
  "black-hole": { verb: "ends in a black hole", noun: "black hole" },
  "hop-limit": { verb: "exceeds the hop limit", noun: "hop limit" },
  "unroutable-source": { verb: "is sent from an address that cannot be answered", noun: "unroutable source" },
  "stale-route": { verb: "has a stale route", noun: "stale route" },
  "no-route": { verb: "has no route", noun: "no route" },
};

const STORIES_TOLD = 3;

export function formatSeconds(time: Millis): string {
  return `${Number((time / 1000).toFixed(time < 1000 ? 2 : 1))} s`;
}

/** Rounded down, so that what falls short of a limit never seems to meet it. */
export function formatPercent(share: number): string {
  return `${Math.floor(10_000 * share + 0.01) / 100}%`;
}

/** By the last action that is not later. */
export function momentAmong(actions: readonly { at: Millis; title: string }[], start: Millis, time: Millis): string {
  const action = actions.findLast(({ at }) => at <= time);
  if (action) return `${formatSeconds(time - action.at)} after "${action.title}"`;
  return time < start ? "before the start" : `${formatSeconds(time - start)} after the start`;
}

export function nounOf(kind: FaultKind): string {
  return WORDING[kind].noun;
}

function placeOf({ from, table }: Place): [from: string, table: string] {
  return [from ? ` from ${withLength(from)}` : "", table === undefined ? "" : ` table ${tableName(table)}`];
}

/** As `ip route` would show it. */
export function formatRoute(route: TableRoute & Place): string {
  const { destination, type, nextHops, protocol, metric, source, hopLimit } = route;
  const [from, table] = placeOf(route);
  const hops = nextHops.map(({ gateway, interfaceName }) => `${gateway ? ` via ${gateway}` : ""} dev ${interfaceName}`);
  const way = type === "unicast" ? hops.join(" or") : "";
  const rest = `${table} proto ${protocol}${source ? ` src ${source}` : ""} metric ${metric}${hopLimit ? ` hoplimit ${hopLimit}` : ""}`;
  return `${type === "unicast" ? "" : `${type} `}${withLength(destination)}${from}${way}${rest}`;
}

/** The main table, then any others, and the rules of each family that has more than Linux starts with. */
export function formatFib(fib: Fib<RouteTable>): string {
  const routes = [...fib.tables()].flatMap(({ table }) =>
    table.all().sort((a, b) => comparePrefixes(a.destination, b.destination)),
  );
  const rules = FAMILIES.flatMap((family) =>
    fib.rules[family].some((rule) => !isDefault(rule))
      ? fib.rules[family].map((rule) => `${FAMILY_NAME[family]} rule ${formatRule(rule)}`)
      : [],
  );
  return [...routes.map(formatRoute), ...rules].map((line) => `${line}\n`).join("");
}

function tellBlame({ node, route, toward, rule, cause, reason, prefix }: Fault, narrator: Narrator): string[] {
  if (rule !== undefined) return [`${node} has the rule "${rule}"`];
  if (!route) return [reason ?? `${node} has no route to ${withLength(prefix)}`];
  const hop = route.nextHops[0];
  const way =
    route.type !== "unicast"
      ? `of type ${route.type}`
      : hop?.gateway
        ? `via ${toward ?? hop.gateway}`
        : `on ${hop?.interfaceName}`;
  const [from, table] = placeOf(route);
  const since = cause
    ? `in use since ${cause.change} ${narrator.momentOf(cause.at)}`
    : `installed ${narrator.momentOf(route.since)}`;
  return [
    `${node} has ${withLength(route.destination)}${from} ${way}${table && ` in${table}`}, ${since}`,
    ...(reason ? [reason] : []),
  ];
}

export function tellFault(fault: Fault, narrator: Narrator): string {
  const { source, destination, family, kind, walk, node, reason, prefix } = fault;
  const { verb } = WORDING[kind];
  const { when } = narrator;
  if (kind === "duplicate-address") return `${node} and ${destination} ${verb} ${prefix}${when}`;
  if (kind === "interface-down") return `${node} ${verb}${when}\n  ${reason}`;
  if (kind === "no-address")
    return reason
      ? `${node} has lost an address${when}\n  ${reason}`
      : `${node} ${verb} ${FAMILY_NAME[family]} address${when}`;
  const headline = `${source} -> ${destination} (${FAMILY_NAME[family]}) ${verb}${when}`;
  if (kind === "no-route") return `${headline}\n  ${node} has nothing that matches ${withLength(prefix)}`;
  return [`${headline}: ${walk.join(" -> ")}`, ...tellBlame(fault, narrator)].join("\n  ");
}

/** Tells one fault of each of the gravest kinds, and counts the rest. */
export function tellFaults(faults: Iterable<Fault>, narrator: Narrator): string {
  const found = sampleByKind(faults, 1).map(({ count, examples }) => ({ count, example: examples[0]! }));
  const total = found.reduce((sum, { count }) => sum + count, 0);
  const tally = found.map(({ example, count }) => `${count} ${nounOf(example.kind)}`).join(", ");
  const stories = found.slice(0, STORIES_TOLD).map(({ example }) => tellFault(example, narrator));
  return [...stories, ...(total > 1 ? [`${total} faults in all: ${tally}`] : [])].join("\n");
}
