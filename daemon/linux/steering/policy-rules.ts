// Keeps our policy rules, and the throw routes of the tables that they select, as they should be.
import type { Timer } from "../../protocols/host/context.js";
import type { Selection } from "../../protocols/host/steering.js";
import { RT_TABLE } from "../../router/config-schema.js";
import { throwRoutes } from "../../router/throw-routes.js";
import type { Family } from "../../wire/address.js";
import { DESTINATION_AT, ICMP_PROTOCOL } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import { int32 } from "../libc.js";
import { NLM_F, type Request, RTM } from "../netlink/message.js";
import * as nft from "../netlink/nftables.js";
import type { Expressions } from "../netlink/nftables.js";
import { listRoutes, routeRequest } from "../netlink/routes.js";
import { type KernelRule, listRules, RULE_GROUPS, ruleRequest } from "../netlink/rules.js";
import { NetlinkMonitor, RTMGRP } from "../netlink/socket.js";
import { realClock } from "../real-clock.js";
import type { LinuxSystem } from "../system.js";

/** Lets a burst of events cost one listing. */
const DELAY: Millis = 20;

/** IPv4 routes go without an event of their own when their interface or its address does. */
const GROUPS = RULE_GROUPS | RTMGRP.IPV4_ROUTE | RTMGRP.IPV6_ROUTE | RTMGRP.LINK | RTMGRP.IPV4_IFADDR;

export class PolicyRules {
  private rules: readonly KernelRule[] = [];
  private timer: Timer | undefined;
  private readonly monitor = new NetlinkMonitor(GROUPS, () => {
    this.timer ??= realClock.after(DELAY, () => this.reconcile());
  });

  constructor(private readonly system: LinuxSystem) {}

  /** Gives the reason, if the kernel refused something. */
  keep(rules: readonly KernelRule[]): string | undefined {
    this.rules = rules;
    return this.reconcile();
  }

  close(): void {
    this.keep([]);
    this.monitor.close();
  }

  private reconcile(): string | undefined {
    this.timer?.cancel();
    this.timer = undefined;
    const { netlink, log } = this.system;
    const { protocol } = this.system.config().kernel;
    const present = listRules(netlink).filter((rule) => rule.protocol === protocol && rule.mask === MARK_MASK);
    const key = ({ family, priority, mark, table }: KernelRule): string => [family, priority, mark, table].join();
    const requests = [
      ...this.throwRequests(new Set([...present, ...this.rules].map(({ table }) => table))),
      ...missingFrom(this.rules, present, key).map((rule) => ruleRequest("remove", rule)),
      ...missingFrom(present, this.rules, key).map((rule) => ruleRequest("add", rule)),
    ];
    const problem = netlink.attempt(requests, "cannot set up policy routing").find(Boolean)?.message;
    if (problem) log("warn", problem);
    return problem;
  }

  private throwRequests(tables: ReadonlySet<number>): Request[] {
    const { kernel } = this.system.config();
    const routes = listRoutes(this.system.netlink).filter(({ selective }) => !selective);
    const main = routes.filter(({ table }) => table === RT_TABLE.main || table === kernel.table);
    const key = ({ destination, metric }: { destination: string; metric: number }): string =>
      `${destination} ${metric}`;
    return [...tables].flatMap((table) => {
      const ours = routes.filter((route) => route.table === table && route.protocol === kernel.protocol);
      const present = ours.filter(({ type }) => type === "throw");
      const selected = this.rules.some((rule) => rule.table === table)
        ? ours.filter(({ type }) => type !== "throw")
        : [];
      const wanted = throwRoutes(selected, main, kernel);
      const common = { table, protocol: kernel.protocol, throws: true };
      return [
        ...missingFrom(present, wanted, key).map((place) =>
          routeRequest(RTM.NEWROUTE, NLM_F.CREATE | NLM_F.EXCL, { ...place, ...common }),
        ),
        ...missingFrom(wanted, present, key).map((place) => routeRequest(RTM.DELROUTE, 0, { ...place, ...common })),
      ];
    });
  }
}

/** Each once. */
function missingFrom<T>(held: readonly T[], items: readonly T[], key: (item: T) => string): T[] {
  const missing = new Map(items.map((item) => [key(item), item]));
  for (const item of held) missing.delete(key(item));
  return [...missing.values()];
}

// nftables copies a packet's DSCP into its mark, and policy rules match the mark. A rule could match the DSCP itself
// only since Linux 6.12, and for a local packet it would see the socket's setting rather than the header.

export const MARK_MASK = 0x7f00_0000;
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
