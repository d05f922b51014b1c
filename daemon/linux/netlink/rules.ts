// Policy rules (struct fib_rule_hdr), both ways.
import type { PolicyRule } from "../../router/kernel-tables.js";
import { formatAddress, networkOf, type Prefix, prefixParts } from "../../wire/address.js";
import { familyOfDomain, SOCKADDR } from "../ip-socket.js";
import { attribute, attributesOf, NLM_F, type Request, textOf } from "./message.js";
import type { NetlinkSocket } from "./socket.js";

const RULE = { NEW: 32, DEL: 33, GET: 34 } as const;
export const RULE_HEADER = 12;
export const FRA = {
  DST: 1,
  SRC: 2,
  IIFNAME: 3,
  GOTO: 4,
  PRIORITY: 6,
  FWMARK: 10,
  TUN_ID: 12,
  SUPPRESS_PREFIXLEN: 14,
  TABLE: 15,
  FWMASK: 16,
  OIFNAME: 17,
  L3MDEV: 19,
  UID_RANGE: 20,
  PROTOCOL: 21,
  IP_PROTO: 22,
  SPORT_RANGE: 23,
  DPORT_RANGE: 24,
  DSCP: 25,
} as const;
const TO_TABLE = 1;

/** RTNLGRP_IPV4_RULE and RTNLGRP_IPV6_RULE. */
export const RULE_GROUPS = (1 << 7) | (1 << 18);

export interface KernelRule extends Omit<PolicyRule, "fwmark"> {
  protocol: number;
  /** Both are 0 in a rule that does not look at the mark. */
  mark: number;
  mask: number;
}

export function dumpRules(netlink: NetlinkSocket): Buffer[] {
  return netlink.dump(RULE.GET, Buffer.alloc(RULE_HEADER)).map(({ body }) => body);
}

/** Those that name a table, in the order in which they are tried. */
export function listRules(netlink: NetlinkSocket): KernelRule[] {
  return dumpRules(netlink).flatMap((body) => {
    const [domain, toLength = 0, fromLength = 0, , table = 0, , , action] = body;
    const family = familyOfDomain(domain);
    if (!family || action !== TO_TABLE) return [];
    const attributes = attributesOf(body, RULE_HEADER);
    const word = (type: number): number => attributes.get(type)?.readUInt32LE() ?? 0;
    const prefix = (type: number, length: number): Prefix | undefined =>
      length > 0 ? networkOf(formatAddress(attributes.get(type)!), length) : undefined;
    const suppressed = attributes.get(FRA.SUPPRESS_PREFIXLEN)?.readInt32LE() ?? -1;
    return {
      family,
      from: prefix(FRA.SRC, fromLength),
      to: prefix(FRA.DST, toLength),
      iif: textOf(attributes.get(FRA.IIFNAME)),
      suppressPrefixLength: suppressed < 0 ? undefined : suppressed,
      priority: word(FRA.PRIORITY),
      table: word(FRA.TABLE) || table,
      protocol: attributes.get(FRA.PROTOCOL)?.[0] ?? 0,
      mark: word(FRA.FWMARK),
      mask: word(FRA.FWMASK),
    };
  });
}

export function ruleRequest(action: "add" | "remove", rule: KernelRule): Request {
  const [to, from] = [rule.to, rule.from].map((prefix) => (prefix === undefined ? undefined : prefixParts(prefix)));
  const optional = [
    [FRA.DST, to?.bytes],
    [FRA.SRC, from?.bytes],
    [FRA.IIFNAME, rule.iif],
    [FRA.SUPPRESS_PREFIXLEN, rule.suppressPrefixLength],
  ] as const;
  const body = Buffer.concat([
    Uint8Array.of(SOCKADDR[rule.family].domain, to?.length ?? 0, from?.length ?? 0, 0, 0, 0, 0, TO_TABLE, 0, 0, 0, 0),
    ...optional.flatMap(([type, value]) => (value === undefined ? [] : [attribute(type, value)])),
    attribute(FRA.PRIORITY, rule.priority),
    attribute(FRA.TABLE, rule.table),
    attribute(FRA.FWMARK, rule.mark),
    attribute(FRA.FWMASK, rule.mask),
    attribute(FRA.PROTOCOL, Uint8Array.of(rule.protocol)),
  ]);
  return action === "add"
    ? { type: RULE.NEW, flags: NLM_F.CREATE | NLM_F.EXCL, body }
    : { type: RULE.DEL, flags: 0, body };
}
