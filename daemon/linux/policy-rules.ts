// Keeps our policy rules, and the throw routes of the tables that they select, as they should be.
import type { Log, Timer } from "../protocols/host/context.js";
import type { KernelSettings } from "../router/config-schema.js";
import type { Place } from "../router/throw-routes.js";
import type { Millis } from "../wire/time-value.js";
import { NLM_F, type Request, RTM } from "./netlink/message.js";
import { type KernelRoute, listRoutes, routeIn, routeRequest } from "./netlink/routes.js";
import { type KernelRule, listRules, RULE_GROUPS, ruleRequest } from "./netlink/rules.js";
import { NetlinkMonitor, type NetlinkSocket, RTMGRP } from "./netlink/socket.js";
import { realClock } from "./real-clock.js";

/** Lets a burst of events cost one listing. */
const DELAY: Millis = 20;

/** IPv4 routes go without an event of their own when their interface or its address does. */
const GROUPS = RULE_GROUPS | RTMGRP.IPV4_ROUTE | RTMGRP.IPV6_ROUTE | RTMGRP.LINK | RTMGRP.IPV4_IFADDR;

/** The bits of a packet's mark that routing by DSCP uses. They tell its rules from the config's. */
export const MARK_MASK = 0x7f00_0000;

export interface RulePolicy {
  kernel(): KernelSettings;
  /** Of the rules that have our protocol number. */
  owns(rule: KernelRule): boolean;
  needsThrows(table: number): boolean;
  /** `selected` is our routes in one table. */
  throws(selected: readonly KernelRoute[], all: readonly KernelRoute[]): Place[];
  /** Routes whose coming and going changes no throw route. */
  ignores?(route: KernelRoute): boolean;
}

export class PolicyRules {
  private rules: readonly KernelRule[] = [];
  /** Those that were last given throw routes. */
  private tables: number[] = [];
  /** A reload can change the number. */
  private formerProtocols: number[] = [];
  private timer: Timer | undefined;
  private readonly monitor = new NetlinkMonitor(GROUPS, (events, overrun) => {
    if (overrun || !events.map(routeIn).every((route) => route && this.policy.ignores?.(route)))
      this.timer ??= realClock.after(DELAY, () => this.reconcile());
  });

  constructor(
    private readonly netlink: NetlinkSocket,
    private readonly log: Log,
    private readonly policy: RulePolicy,
  ) {}

  /** Gives the reason, if the kernel refused something. */
  keep(rules: readonly KernelRule[]): string | undefined {
    this.rules = rules;
    return this.reconcile();
  }

  /** Leaves the kernel as it is. */
  close(): void {
    this.timer?.cancel();
    this.monitor.close();
  }

  private reconcile(): string | undefined {
    this.timer?.cancel();
    this.timer = undefined;
    const { netlink, policy } = this;
    const protocols = [policy.kernel().protocol, ...this.formerProtocols];
    const present = listRules(netlink).filter((rule) => protocols.includes(rule.protocol) && policy.owns(rule));
    const requests = [
      ...this.throwRequests(present, protocols),
      ...missingFrom(this.rules, present, ruleKey).map((rule) => ruleRequest("remove", rule)),
      ...missingFrom(present, this.rules, ruleKey).map((rule) => ruleRequest("add", rule)),
    ];
    this.formerProtocols = this.rules.map(({ protocol }) => protocol);
    const problem = netlink.attempt(requests, "cannot set up policy routing").find(Boolean)?.message;
    if (problem) this.log("warn", problem);
    return problem;
  }

  private throwRequests(present: readonly KernelRule[], protocols: readonly number[]): Request[] {
    const { policy } = this;
    const tablesOf = (rules: readonly KernelRule[]): number[] =>
      rules.map(({ table }) => table).filter((table) => policy.needsThrows(table));
    const former = [...this.tables, ...tablesOf(present)];
    this.tables = tablesOf(this.rules);
    const tables = new Set([...former, ...this.tables]);
    const routes = tables.size > 0 ? listRoutes(this.netlink) : [];
    const plain = routes.filter(({ selective }) => !selective);
    const key = ({ destination, metric, protocol }: Place & { protocol: number }): string =>
      `${destination} ${metric} ${protocol}`;
    const { protocol } = policy.kernel();
    return [...tables].flatMap((table) => {
      const ours = routes.filter((route) => route.table === table && protocols.includes(route.protocol));
      const thrown = ours.filter(({ type }) => type === "throw");
      const selected = this.tables.includes(table) ? ours.filter(({ type }) => type !== "throw") : [];
      const wanted = policy.throws(selected, plain).map((place) => ({ ...place, protocol }));
      const request = (
        type: typeof RTM.NEWROUTE | typeof RTM.DELROUTE,
        flags: number,
        { destination, metric, protocol }: (typeof wanted)[0],
      ): Request => routeRequest(type, flags, { destination, metric, protocol, table, throws: true });
      return [
        ...missingFrom(wanted, thrown, key).map((place) => request(RTM.DELROUTE, 0, place)),
        ...missingFrom(thrown, wanted, key).map((place) => request(RTM.NEWROUTE, NLM_F.CREATE | NLM_F.EXCL, place)),
      ];
    });
  }
}

function ruleKey({ family, priority, table, protocol, from, to, iif, ...rest }: KernelRule): string {
  return [family, priority, table, protocol, from, to, iif, rest.mark, rest.mask, rest.suppressPrefixLength].join();
}

/** Each once. */
function missingFrom<T>(held: readonly T[], items: readonly T[], key: (item: T) => string): T[] {
  const missing = new Map(items.map((item) => [key(item), item]));
  for (const item of held) missing.delete(key(item));
  return [...missing.values()];
}
