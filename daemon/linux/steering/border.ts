// Keeps source routes inside the MANET (RFC 8218 §8.4 and §10, RFC 6554 §5).
import { IP_HEADER } from "../../wire/ip-packet.js";
import { EXTENSION } from "../../wire/ip-reader.js";
import { LOOSE_ROUTE, RPL_ROUTING_TYPE, STRICT_ROUTE } from "../../wire/source-route.js";
import type { Request } from "../netlink/message.js";
import * as nft from "../netlink/nft-expressions.js";
import type { Expressions } from "../netlink/nft-expressions.js";
import type { BaseChain, NftTable } from "../netlink/nftables.js";

/** Before connection tracking, and after address translation. */
const PRIORITY = { arrival: -450, departure: 200 } as const;

const MOST_OPTIONS = 40;

const isIpv4Where = (comparison: "==" | ">=", headerLength: number): Expressions => [
  ...nft.isFamily("ipv4"),
  ...nft.ipv4HeaderIs(comparison, headerLength),
];

/**
 * nftables finds a source route option only while its pointer is at the start, and cannot walk the options. So
 * whatever among them begins as one does, with its type, a length and a pointer, is taken for one.
 */
function sourceRouted(): Expressions[] {
  const places = Array.from({ length: MOST_OPTIONS - 2 }, (_, index) => IP_HEADER.ipv4 + index);
  const option = (at: number, type: number): Expressions => [
    ...isIpv4Where(">=", at + 3),
    ...nft.payload("network", at, 3),
    ...nft.masked([0xff, 0xc0, 0xc0]),
    ...nft.equals([type, 0, 0]),
  ];
  return [
    [...nft.isFamily("ipv6"), ...nft.extensionHeader(EXTENSION.ROUTING, 2, 1), ...nft.equals([RPL_ROUTING_TYPE])],
    ...places.flatMap((at) => [option(at, LOOSE_ROUTE), option(at, STRICT_ROUTE)]),
  ];
}

const accepting = (match: Expressions): Expressions => [...match, ...nft.verdict("accept")];

/** Ordinary packets leave within the first few rules. */
function borderRules(key: "iifname" | "oifname", inside: readonly string[]): Expressions[] {
  const [routingHeader, ...options] = sourceRouted().map((match) => [...match, ...nft.verdict("drop")]);
  return [
    accepting(isIpv4Where("==", IP_HEADER.ipv4)),
    ...inside.map((name) => accepting(nft.interfaceIs(key, "==", name))),
    routingHeader!,
    accepting(nft.isFamily("ipv6")),
    ...options,
  ];
}

export function borderChains(table: NftTable, inside: readonly string[]): Request[] {
  const chain = (name: string, hook: BaseChain["hook"], priority: number, rules: Expressions[]): Request[] =>
    table.chain(name, { type: "filter", hook, priority }, rules);
  return [
    ...chain("arrival", "prerouting", PRIORITY.arrival, borderRules("iifname", inside)),
    ...chain("departure", "postrouting", PRIORITY.departure, borderRules("oifname", inside)),
  ];
}
