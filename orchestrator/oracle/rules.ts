// Policy rules, as ip-rule(8) has them.
import { RT_TABLE } from "../../daemon/router/config-schema.js";
import { type Address, contains, FAMILIES, type Family, type Prefix, withLength } from "../../daemon/wire/address.js";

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

export function matches(rule: Rule, { destination, source, iif, dscp, relayed }: FlowKey): boolean {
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
