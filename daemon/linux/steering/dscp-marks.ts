// nftables copies a packet's DSCP into its mark, and policy rules match the mark. A rule could match the DSCP itself
// only since Linux 6.12, and for a local packet it would see the socket's setting rather than the header.
import type { Selection } from "../../protocols/host/steering.js";
import type { Family } from "../../wire/address.js";
import { DESTINATION_AT, ICMP_PROTOCOL } from "../../wire/ip-packet.js";
import { int32 } from "../libc.js";
import * as nft from "../netlink/nftables.js";
import type { Expressions } from "../netlink/nftables.js";
import { MARK_MASK } from "../policy-rules.js";

const MARK_SHIFT = 24;

/** No rule matches it, and no DSCP replaces it. */
export const BYPASS_MARK = MARK_MASK;

const NEIGHBOR_DISCOVERY = { first: 133, last: 137 } as const;

export function markOf(dscp: number): number {
  return (dscp + 1) << MARK_SHIFT;
}

export function dscpOfMark(mark: number): number {
  return (mark >> MARK_SHIFT) - 1;
}

function notFrom(names: readonly string[]): Expressions {
  return names.flatMap((name) => nft.interfaceIs("iifname", "!=", name));
}

/** Of unicast packets only, and in IPv6 not of link-local ones. */
function hasDscp(family: Family, dscp: number): Expressions {
  const below = family === "ipv4" ? 224 : 0xfe;
  const [mask, value] = family === "ipv4" ? [0x00fc, dscp << 2] : [0x0fc0, dscp << 6];
  return [
    ...nft.isFamily(family),
    ...nft.payload("network", 0, 2),
    ...nft.masked([mask >> 8, mask & 0xff]),
    ...nft.equals([value >> 8, value & 0xff]),
    ...nft.payload("network", DESTINATION_AT[family], 1),
    ...nft.compare("<", [below]),
  ];
}

/** For the prerouting hook, given the MANET interfaces; for the output hook, given none. */
export function markingRules(
  selections: readonly (Selection & { family: Family })[],
  manet: readonly string[],
): Expressions[] {
  const marked = [...nft.meta("mark"), ...nft.masked(int32(MARK_MASK)), ...nft.compare("!=", int32(0))];
  const neighborDiscovery = [
    ...nft.meta("l4proto"),
    ...nft.equals([ICMP_PROTOCOL.ipv6]),
    ...nft.payload("transport", 0, 1),
    ...nft.compare(">=", [NEIGHBOR_DISCOVERY.first]),
    ...nft.compare("<=", [NEIGHBOR_DISCOVERY.last]),
  ];
  return [
    ...[marked, neighborDiscovery].map((exempt) => [...exempt, ...nft.verdict("accept")]),
    ...selections.map(({ family, dscp, entering }) => [
      ...hasDscp(family, dscp),
      ...notFrom(entering ? manet : []),
      ...nft.meta("mark"),
      ...nft.masked(int32(~MARK_MASK), int32(markOf(dscp))),
      ...nft.storeMark(),
    ]),
  ];
}
