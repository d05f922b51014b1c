// One kernel's rules and tables, and its choice of a route. It follows fib_rules_lookup() in net/core/fib_rules.c.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { IPV6_DEFAULT } from "../../daemon/protocols/host/route-key.js";
import { RT_TABLE } from "../../daemon/router/config-schema.js";
import {
  type Address,
  contains,
  FAMILIES,
  type Family,
  familyOf,
  type Prefix,
  prefixParts,
  withLength,
} from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import {
  type InstalledRoute,
  KERNEL_PROTOCOL,
  type Place,
  type RouteListener,
  RouteTable,
  type TableView,
  type TableWatcher,
} from "./route-table.js";

export interface InstalledRule extends Rule {
  since: Millis;
}

/** Without a route, the rule itself rejects the packet. */
export interface Decision {
  rule: InstalledRule;
  route: InstalledRoute | undefined;
}

/** A change that brought a route into use, such as "10.0.0.1/32 was removed". Without words, it is the route's own. */
export interface Cause {
  at: Millis;
  change?: string;
}

/** Stands for the local table's routes to the node's own addresses, of which the lab keeps no copy. */
export const LOCAL_DELIVERY: InstalledRoute = {
  destination: "",
  type: "local",
  protocol: KERNEL_PROTOCOL,
  metric: 0,
  nextHops: [],
  since: -Infinity,
};

const REMOVED_RULES_KEPT = 64;

const lengthOf = (prefix: Prefix): number => prefixParts(prefix).length;
const longestFirst = (a: Prefix, b: Prefix): number => lengthOf(b) - lengthOf(a);
const identityOf = (rule: Rule): string => `${rule.family} ${formatRule(rule)}`;

/** Every lookup reads these, and V8 reads them several times faster if all have one shape. */
function installedRule(rule: Rule, since: Millis): InstalledRule {
  const { family, priority, action, target, not, from, to, iif, dscp, entering, selectsOthers, suppressPrefixLength } =
    rule;
  return {
    family,
    priority,
    action,
    target,
    not,
    from,
    to,
    iif,
    dscp,
    entering,
    selectsOthers,
    suppressPrefixLength,
    since,
  };
}

export class Fib<Table extends TableView = TableView> {
  /** In the order in which they are tried. */
  readonly rules: Record<Family, InstalledRule[]> = { ipv4: [], ipv6: [] };
  readonly main: Table;
  private readonly plain = new Map<number, Table>();
  /** By table, and then by the prefix of the sources. */
  private readonly sourced = new Map<number, Map<Prefix, Table>>();
  /** `since` is when each went. */
  private removedRules: InstalledRule[] = [];
  /** The main table's rule, in a family that has only the rules that Linux starts with. */
  private mainRules: Partial<Record<Family, InstalledRule>> = {};
  private hasOtherTables = false;

  constructor(private readonly makeTable: (place: Place) => Table) {
    this.main = this.table(RT_TABLE.main);
    this.setRules(DEFAULT_RULES, -Infinity);
  }

  /** It is made if need be. */
  table(id: number, from?: Prefix): Table {
    const known = from === undefined ? this.plain.get(id) : undefined;
    if (known) return known;
    this.hasOtherTables ||= id !== RT_TABLE.main || from !== undefined;
    const make = (): Table => this.makeTable({ ...(id !== RT_TABLE.main && { table: id }), ...(from && { from }) });
    if (from === undefined) return entryOf(this.plain, id, make);
    const bySource = entryOf(this.sourced, id, () => new Map<Prefix, Table>());
    return entryOf(bySource, from, make);
  }

  *tables(): Iterable<{ id: number; from: Prefix | undefined; table: Table }> {
    for (const [id, table] of this.plain) yield { id, from: undefined, table };
    for (const [id, bySource] of this.sourced) for (const [from, table] of bySource) yield { id, from, table };
  }

  allRules(): Rule[] {
    return [...this.rules.ipv4, ...this.rules.ipv6].map(({ since, ...rule }) => rule);
  }

  /** Gives whether anything changed. */
  setRules(rules: readonly Rule[], now: Millis): boolean {
    const before = [...this.rules.ipv4, ...this.rules.ipv6];
    const known = new Map(before.map((rule) => [identityOf(rule), rule]));
    const ordered = rules.map((rule) => known.get(identityOf(rule)) ?? installedRule(rule, now));
    ordered.sort((a, b) => a.priority - b.priority);
    this.rules.ipv4 = ordered.filter(({ family }) => family === "ipv4");
    this.rules.ipv6 = ordered.filter(({ family }) => family === "ipv6");
    const mainOf = (own: InstalledRule[]): InstalledRule | undefined =>
      own.every(isDefault) ? own.find(({ target }) => target === RT_TABLE.main) : undefined;
    this.mainRules = { ipv4: mainOf(this.rules.ipv4), ipv6: mainOf(this.rules.ipv6) };
    const after = [...this.rules.ipv4, ...this.rules.ipv6];
    const removed = before.filter((rule) => !after.includes(rule)).map((rule) => ({ ...rule, since: now }));
    this.removedRules = [...this.removedRules, ...removed].slice(-REMOVED_RULES_KEPT);
    return after.length !== before.length || after.some((rule, index) => rule !== before[index]);
  }

  /** The prefixes by which packets are told apart by their source. */
  sourcePrefixes(family: Family): Prefix[] {
    const ofRoutes = family === "ipv6" ? [...this.sourced.values()].flatMap((bySource) => [...bySource.keys()]) : [];
    return [...this.rules[family].flatMap(({ from }) => from ?? []), ...ofRoutes];
  }

  /** Whether its choice of a route can depend on a packet's source, or on where it came in. */
  isSelective(family: Family): boolean {
    const ties = family === "ipv6" && [...this.tables()].some(({ table }) => table.hasTies);
    return ties || this.sourcePrefixes(family).length > 0 || this.rules[family].some(({ iif }) => iif !== undefined);
  }

  /** `isLocal` says that the destination is one of the node's addresses. `tried` is told of each table on the way. */
  lookUp(flow: FlowKey, isLocal = false, tried?: (rule: InstalledRule) => void): Decision | undefined {
    const isIpv4 = familyOf(flow.destination) === "ipv4";
    const sole = isIpv4 ? this.mainRules.ipv4 : this.mainRules.ipv6;
    // Most kernels are such, and reading their rules would be much of a large lab's work.
    if (sole && !this.hasOtherTables && !isLocal && !tried) {
      const route = this.main.lookUp(flow.destination);
      return route && route.type !== "throw" ? { rule: sole, route } : undefined;
    }
    const rules = isIpv4 ? this.rules.ipv4 : this.rules.ipv6;
    for (let index = 0; index < rules.length; index++) {
      const rule = rules[index]!;
      const { action, target } = rule;
      if (action === "nop" || !matches(rule, flow)) continue;
      tried?.(rule);
      if (action === "goto") {
        // A target that does not exist is no jump.
        index = Math.max(index, rules.findIndex(({ priority }) => priority === target) - 1);
        continue;
      }
      if (action !== "lookup") return { rule, route: undefined };
      if (isLocal && target === RT_TABLE.local) return { rule, route: LOCAL_DELIVERY };
      const first = this.match(target!, flow);
      const tie = first?.ties?.[flow.iif];
      const route = tie ? { ...first, ...tie } : first;
      if (route && route.type !== "throw" && !isSuppressed(route, rule)) return { rule, route };
    }
    return undefined;
  }

  /** The last change that bears on how a packet is routed here. */
  lastChangeFor(flow: FlowKey): Cause {
    const causes: Cause[] = [];
    const decision = this.lookUp(flow, false, (rule) => {
      const route = rule.action === "lookup" ? this.match(rule.target!, flow) : undefined;
      if (route || rule.action === "goto")
        causes.push({ at: rule.since, change: `the rule "${formatRule(rule)}" was added` });
      if (route) causes.push({ at: route.since, change: `${route.type} ${withLength(route.destination)} was added` });
      if (rule.action === "lookup") causes.push(...this.withdrawalsIn(rule.target!, flow, route));
    });
    for (const rule of this.removedRules) {
      const mattered = rule.family === familyOf(flow.destination) && rule.priority <= (decision?.rule.priority ?? 0);
      if (mattered && matches(rule, flow))
        causes.push({ at: rule.since, change: `the rule "${formatRule(rule)}" was removed` });
    }
    const own: Cause = { at: decision?.route?.since ?? -Infinity };
    return causes.reduce((last, cause) => (cause.at > last.at ? cause : last), own);
  }

  /** Of routes that would be taken before `present`. */
  private withdrawalsIn(id: number, { destination, source }: FlowKey, present: InstalledRoute | undefined): Cause[] {
    const min = present ? lengthOf(present.destination) : 0;
    return [...this.tables()]
      .filter(({ id: own, from }) => own === id && (from === undefined || contains(from, source ?? "::")))
      .flatMap(({ table }) =>
        table.covering(destination).flatMap((prefix): Cause[] => {
          const at = lengthOf(prefix) >= min ? table.withdrawnAt(prefix) : undefined;
          return at === undefined ? [] : [{ at, change: `${withLength(prefix)} was removed` }];
        }),
      );
  }

  private match(id: number, flow: FlowKey): InstalledRoute | undefined {
    const plain = this.plain.get(id);
    const bySource = this.sourced.size > 0 ? this.sourced.get(id) : undefined;
    if (!bySource || familyOf(flow.destination) === "ipv4") return plain?.lookUp(flow.destination);
    return this.matchBySource(bySource, plain, flow);
  }

  /**
   * The longest destination wins, and then the longest source. As in fib6_node_lookup_1(), a destination that has
   * source-specific routes hides its ordinary route from all other sources, unless it is the default route.
   */
  private matchBySource(
    bySource: Map<Prefix, Table>,
    plain: Table | undefined,
    { destination, source = "::" }: FlowKey,
  ): InstalledRoute | undefined {
    const tables = [...bySource.values(), ...(plain ? [plain] : [])];
    for (const prefix of [...new Set(tables.flatMap((table) => table.covering(destination)))].sort(longestFirst)) {
      const specific = [...bySource.values()].flatMap((table) => table.routeTo(prefix) ?? []);
      const [fitting] = specific
        .filter(({ from }) => contains(from!, source))
        .sort((a, b) => longestFirst(a.from!, b.from!));
      const route = fitting ?? (specific.length === 0 || prefix === IPV6_DEFAULT ? plain?.routeTo(prefix) : undefined);
      if (route) return route;
    }
    return undefined;
  }
}

/** A route that rejects is an error to the kernel, which no rule suppresses. */
function isSuppressed({ type, destination }: InstalledRoute, { suppressPrefixLength }: Rule): boolean {
  if (suppressPrefixLength === undefined || (type !== "unicast" && type !== "local")) return false;
  return lengthOf(destination) <= suppressPrefixLength;
}

/** Of a kernel that the lab follows as it runs. */
export function liveFib(now: () => Millis, listener: RouteListener, watcher?: TableWatcher): Fib<RouteTable> {
  return new Fib((place) => new RouteTable(place, now, listener, watcher));
}

// Policy rules, as ip-rule(8) has them.

export interface Rule {
  family: Family;
  priority: number;
  action: "lookup" | "goto" | "nop" | "blackhole" | "unreachable" | "prohibit";
  /** The table of "lookup", or the priority of "goto". */
  target?: number;
  not?: true;
  from?: Prefix;
  to?: Prefix;
  iif?: string;
  /** Matched as it is, or through the mark into which manetd copies it. */
  dscp?: number;
  /** Only for packets that enter the MANET at this node. The simulator's stand-in for what manetd asks of nftables. */
  entering?: boolean;
  /** It also asks for what the judged packets never have, such as a mark, a port or a bound socket. */
  selectsOthers?: true;
  suppressPrefixLength?: number;
}

/** What a kernel routes a packet by. */
export interface FlowKey {
  destination: Address;
  /** Absent in the first lookup for a node's own packet, which is what finds the source. */
  source: Address | undefined;
  /** "lo" for the node's own packets. */
  iif: string;
  dscp: number | undefined;
  /** Whether it came from a MANET interface. */
  relayed?: boolean;
}

/** As manetd sends what it has taken from its tunnel: no rule selects it. */
export const NO_DSCP = -1;

const DEFAULT_TABLE = 253;

export const MAIN_PRIORITY = 32_766;

export const DEFAULT_RULES: readonly Rule[] = FAMILIES.flatMap((family): Rule[] => [
  { family, priority: 0, action: "lookup", target: RT_TABLE.local },
  { family, priority: MAIN_PRIORITY, action: "lookup", target: RT_TABLE.main },
]);

function matches(rule: Rule, { destination, source, iif, dscp, relayed }: FlowKey): boolean {
  const selected =
    !rule.selectsOthers &&
    (rule.iif === undefined || rule.iif === iif) &&
    (rule.dscp === undefined || (rule.dscp === (dscp ?? 0) && !(rule.entering && relayed))) &&
    (rule.to === undefined || contains(rule.to, destination)) &&
    (rule.from === undefined || matchesSource(rule.from, source, rule.family));
  return rule.not ? !selected : selected;
}

/** A missing source is 0.0.0.0 to IPv4, and matches no prefix in IPv6. */
function matchesSource(from: Prefix, source: Address | undefined, family: Family): boolean {
  return source === undefined ? family === "ipv4" && contains(from, "0.0.0.0") : contains(from, source);
}

const TABLE_NAMES: Record<number, string> = {
  [RT_TABLE.main]: "main",
  [RT_TABLE.local]: "local",
  [DEFAULT_TABLE]: "default",
};

/** One of those that every kernel starts with. */
export function isDefault(rule: Rule): boolean {
  return /^(0: from all lookup local|32766: from all lookup main|32767: from all lookup default)$/.test(
    formatRule(rule),
  );
}

export function tableName(table: number): string {
  return TABLE_NAMES[table] ?? String(table);
}

/** Much as `ip rule` would show it. */
export function formatRule(rule: Rule): string {
  const { priority, not, from, to, iif, dscp, selectsOthers, action, target, suppressPrefixLength } = rule;
  return [
    `${priority}:`,
    not && "not",
    `from ${from ? withLength(from) : "all"}`,
    to && `to ${withLength(to)}`,
    iif && `iif ${iif}`,
    dscp !== undefined && `dscp ${dscp}`,
    selectsOthers && "(and other selectors)",
    action,
    target !== undefined && (action === "lookup" ? tableName(target) : String(target)),
    suppressPrefixLength !== undefined && `suppress_prefixlength ${suppressPrefixLength}`,
  ]
    .filter(Boolean)
    .join(" ");
}
