// Keeps our policy rules, and the throw routes of the tables that they select, as they should be.
import type { Timer } from "../../protocols/host/context.js";
import { RT_TABLE } from "../../router/config-schema.js";
import { throwRoutes } from "../../router/throw-routes.js";
import type { Millis } from "../../wire/time-value.js";
import { NLM_F, type Request, RTM } from "../netlink/message.js";
import { listRoutes, routeRequest } from "../netlink/routes.js";
import { type KernelRule, listRules, RULE_GROUPS, ruleRequest } from "../netlink/rules.js";
import { NetlinkMonitor, RTMGRP } from "../netlink/socket.js";
import { realClock } from "../real-clock.js";
import type { LinuxSystem } from "../system.js";
import { MARK_MASK } from "./marks.js";

/** Lets a burst of events cost one listing. */
const DELAY: Millis = 20;

/** IPv4 routes go without an event of their own when their interface or its address does. */
const GROUPS = RULE_GROUPS | RTMGRP.IPV4_ROUTE | RTMGRP.IPV6_ROUTE | RTMGRP.LINK | RTMGRP.IPV4_IFADDR;

export class PolicyKeeper {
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
