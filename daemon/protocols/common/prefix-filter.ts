// Ordered rules on prefixes, for what is accepted from peers and what is taken from the kernel.
import { type Address, contains, isDefaultRoute, type Prefix, prefixParts } from "../../wire/address.js";

export interface PrefixRule {
  /** Without one, the rule is for every prefix of both families. */
  prefix?: Prefix;
  minLength?: number;
  maxLength?: number;
  /** With this, it is only for the networks that a router with such an originator address announces. */
  originator?: Prefix;
  deny: boolean;
}

/** A prefix stands for all that lies within it. A default route, with no length given, stands for itself alone. */
export function matchesPrefix({ prefix, minLength, maxLength }: PrefixRule, candidate: Prefix): boolean {
  if (prefix !== undefined && !contains(prefix, candidate)) return false;
  if (minLength === undefined && maxLength === undefined)
    return prefix === undefined || !isDefaultRoute(prefix) || candidate === prefix;
  const { length } = prefixParts(candidate);
  return length >= (minLength ?? 0) && length <= (maxLength ?? Infinity);
}

/** The first rule that matches decides. A list that only denies allows the rest; any other denies it. */
export function allowsPrefix(rules: readonly PrefixRule[], candidate: Prefix, originator?: Address): boolean {
  const isFor = (rule: PrefixRule): boolean =>
    rule.originator === undefined || (originator !== undefined && contains(rule.originator, originator));
  const rule = rules.find((one) => isFor(one) && matchesPrefix(one, candidate));
  return rule ? !rule.deny : rules.every(({ deny }) => deny);
}
