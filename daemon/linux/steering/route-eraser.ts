// Takes IPv4 loose source routes off the packets that have come to their end. A destination that saw the route would
// answer along it, and its TCP would keep to that path after it broke. Newer kernels skip writes to IPv4 options at
// every nftables hook but a device's ingress, so that is where it is done.
import type { HostInterface } from "../../router/host.js";
import { type Address, prefixParts } from "../../wire/address.js";
import { DESTINATION_AT, IP_HEADER } from "../../wire/ip-packet.js";
import { looseRouteStart, MOST_LOOSE_HOPS } from "../../wire/source-route.js";
import * as nft from "../netlink/nft-expressions.js";
import type { Expressions } from "../netlink/nft-expressions.js";
import { NftTable } from "../netlink/nftables.js";

/** A rule holds 128 expressions. */
const MOST_GATEWAY_ADDRESSES = 100;

/** An octet of padding fills a loose route's last word. Ours comes first, and that of a kernel's ICMP error last. */
const LEADING_PADDING = [1, 0];

export class RouteEraser {
  private table: NftTable | undefined;
  private generation = 0;
  private applied = "";

  /**
   * Throws a SystemError if the kernel refuses, as when a device has just gone. Kernels differ in what becomes of the
   * chain of a device that goes, so each change makes a new table, and then drops the old one.
   */
  keep(devices: readonly HostInterface[], gateway: readonly Address[]): void {
    const wanted = JSON.stringify([devices.map(({ name, index }) => [name, index]), gateway]);
    if (wanted === this.applied) return;
    const table = new NftTable(`manetd-erasure-${++this.generation}`, "netdev");
    const rules = eraserRules(gateway);
    try {
      table.commit(
        devices.flatMap(({ name }) =>
          table.chain(name, { type: "filter", hook: "ingress", device: name, priority: 0 }, rules),
        ),
      );
    } catch (error) {
      table.close();
      throw error;
    }
    this.close();
    this.table = table;
    this.applied = wanted;
  }

  close(): void {
    this.table?.close();
  }
}

/** Ordinary packets leave within the first two. */
function eraserRules(gateway: readonly Address[]): Expressions[] {
  const spent = [
    [...nft.isNotFrameOf("ipv4"), ...nft.verdict("accept")],
    [...nft.ipv4HeaderIs("==", IP_HEADER.ipv4), ...nft.verdict("accept")],
    ...erasures(0),
  ];
  if (gateway.length === 0) return spent;
  const forAnotherRouter = [
    ...nft.payload("network", DESTINATION_AT.ipv4, 4),
    ...gateway.slice(0, MOST_GATEWAY_ADDRESSES).flatMap((address) => nft.compare("!=", prefixParts(address).bytes)),
  ];
  return [...spent, [...forAnotherRouter, ...nft.verdict("accept")], ...erasures(1)];
}

/**
 * nftables cannot shorten a header, so a loose route that has been followed to its end becomes padding. A route with
 * one step left takes that first. Linux would take it only after connection tracking had seen the gateway as the
 * destination, and no reply would match.
 */
function erasures(stepsLeft: 0 | 1): Expressions[] {
  const hopCounts = Array.from({ length: MOST_LOOSE_HOPS }, (_, index) => index + 1);
  return LEADING_PADDING.flatMap((padding) =>
    hopCounts.map((hops) => {
      const start = looseRouteStart(hops, hops - stepsLeft).slice(1 - padding);
      const length = 4 * (hops + 1);
      const lastStep = [
        ...nft.payload("network", IP_HEADER.ipv4 + start.length + 4 * (hops - 1), 4),
        ...nft.storeInIpv4Header(DESTINATION_AT.ipv4, 4),
      ];
      return [
        ...nft.ipv4HeaderIs("==", IP_HEADER.ipv4 + length),
        ...nft.payload("network", IP_HEADER.ipv4, start.length),
        ...nft.equals(start),
        ...(stepsLeft === 1 ? lastStep : []),
        ...nft.zeroInIpv4Header(IP_HEADER.ipv4, length),
      ];
    }),
  );
}
