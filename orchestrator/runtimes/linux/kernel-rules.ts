// A kernel's policy rules, as they apply to the packets that the oracle follows: root's pings, with no mark.
import { attributesOf, textOf } from "../../../daemon/linux/netlink/message.js";
import { dumpRules, FRA, RULE_HEADER } from "../../../daemon/linux/netlink/rules.js";
import type { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { familyOfDomain } from "../../../daemon/linux/socket-address.js";
import { dscpOfMark, MARK_MASK } from "../../../daemon/linux/steering/marks.js";
import { formatPrefix } from "../../../daemon/wire/address.js";
import { ICMP_PROTOCOL } from "../../../daemon/wire/ip-packet.js";
import type { Rule } from "../../oracle/rules.js";

/** FR_ACT_*. The kernel takes any other for a black hole. */
const ACTIONS: Record<number, Rule["action"]> = { 1: "lookup", 2: "goto", 3: "nop", 7: "unreachable", 8: "prohibit" };
const FIB_RULE_INVERT = 2;
const NEVER_MET = [FRA.OIFNAME, FRA.TUN_ID, FRA.L3MDEV, FRA.SPORT_RANGE, FRA.DPORT_RANGE];

/** In the order in which they are tried. */
export function readRules(netlink: NetlinkSocket): Rule[] {
  return dumpRules(netlink).flatMap((body): Rule[] => {
    const [domain, toLength = 0, fromLength = 0, tos = 0, table = 0, , , code = 0] = body;
    const family = familyOfDomain(domain);
    if (!family) return [];
    const attributes = attributesOf(body, RULE_HEADER);
    const word = (type: number): number | undefined => attributes.get(type)?.readUInt32LE();
    const [from, to] = [attributes.get(FRA.SRC), attributes.get(FRA.DST)];
    const action = ACTIONS[code] ?? "blackhole";
    const target = action === "lookup" ? (word(FRA.TABLE) ?? table) : word(FRA.GOTO);
    const [mark = 0, mask = 0] = [word(FRA.FWMARK), word(FRA.FWMASK)];
    const byManetd = mask === MARK_MASK;
    const dscp = byManetd ? dscpOfMark(mark) : (attributes.get(FRA.DSCP)?.[0] ?? (tos >> 2 || undefined));
    const selectsOthers =
      (!byManetd && (mark & mask) !== 0) ||
      NEVER_MET.some((type) => attributes.has(type)) ||
      (word(FRA.UID_RANGE) ?? 0) > 0 ||
      (attributes.get(FRA.IP_PROTO)?.[0] ?? ICMP_PROTOCOL[family]) !== ICMP_PROTOCOL[family];
    const iif = textOf(attributes.get(FRA.IIFNAME));
    const suppressPrefixLength = attributes.get(FRA.SUPPRESS_PREFIXLEN)?.readInt32LE() ?? -1;
    return [
      {
        family,
        priority: word(FRA.PRIORITY) ?? 0,
        action,
        ...(target !== undefined && { target }),
        ...(body.readUInt32LE(8) & FIB_RULE_INVERT ? { not: true } : {}),
        ...(from && { from: formatPrefix(from, fromLength) }),
        ...(to && { to: formatPrefix(to, toLength) }),
        ...(iif !== undefined && { iif }),
        ...(dscp !== undefined && { dscp }),
        ...(selectsOthers && { selectsOthers }),
        ...(suppressPrefixLength >= 0 && { suppressPrefixLength }),
      },
    ];
  });
}
