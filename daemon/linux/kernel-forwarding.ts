// Our routes in a Linux table. The kernel's "replace" takes whichever route has the same destination and metric,
// whoever owns it, so it is used only where the route there is known to be ours and alone.
import type { Log, Route } from "../protocols/host/context.js";
import { type RouteKey, routeKey } from "../protocols/host/route-key.js";
import { type KernelSettings, RT_TABLE } from "../router/config-schema.js";
import type { Forwarding, HostInterface, RouteChange } from "../router/host.js";
import { meshTableThrows, placeIn, type PolicyRule, tableFor } from "../router/kernel-tables.js";
import { isAddress } from "../wire/address.js";
import { type NetlinkMessage, NLM_F, type Request, RTM } from "./netlink/message.js";
import { type GatewayRoute, type KernelRoute, listRoutes, routeIn, routeRequest } from "./netlink/routes.js";
import { NetlinkMonitor, type NetlinkSocket, RTMGRP } from "./netlink/socket.js";
import { MARK_MASK, PolicyRules } from "./policy-rules.js";

const WHOLE_MARK = 0xffff_ffff;

export class KernelForwarding implements Forwarding {
  private readonly monitor: NetlinkMonitor;
  private listener: (() => void) | undefined;
  private ours = new Map<RouteKey, GatewayRoute>();
  private contested = new Set<RouteKey>();
  private stale = true;
  /** Those, besides the router's own, in which a protocol has wanted a route. */
  private readonly otherTables = new Set<number>();
  private policy: PolicyRules | undefined;

  /** Routes over other interfaces than `interfaces` gives are not ours: they may be another manetd's. */
  constructor(
    private readonly netlink: NetlinkSocket,
    public settings: KernelSettings,
    private readonly interfaces: () => HostInterface[],
    private readonly log: Log,
  ) {
    this.monitor = new NetlinkMonitor(RTMGRP.IPV4_ROUTE | RTMGRP.IPV6_ROUTE, (events, overrun) => {
      if (overrun || events.some((event) => this.concernsUs(event))) this.disturb();
    });
    this.monitor.ignore(netlink);
  }

  list(): Route[] {
    const names = new Map(this.interfaces().map(({ index, name }) => [index, name]));
    const before = this.ours;
    this.stale = false;
    this.ours = new Map();
    this.contested = new Set();
    for (const route of listRoutes(this.netlink).filter((route) => this.inOurPlace(route))) {
      const { destination, from, table, protocol, nextHops, source } = route;
      const key = routeKey({ destination, from, ...placeIn(this.settings, { destination, from }, table) });
      const { gateway, index = 0 } = nextHops[0] ?? {};
      // An interface that is renamed while it is up keeps its routes, and they are still ours to remove.
      const overOurs = names.has(index) || before.get(key)?.index === index;
      const own = protocol === this.settings.protocol && overOurs && !this.ours.has(key);
      if (own && gateway) this.ours.set(key, { ...this.settings, table, destination, from, gateway, index, source });
      if (!own || nextHops.length !== 1) this.contested.add(key);
    }
    return [...this.ours.values()].map(({ destination, from, table, gateway, index, source }) => {
      return {
        destination,
        from,
        ...placeIn(this.settings, { destination, from }, table),
        nextHop: gateway,
        interfaceName: names.get(index) ?? `#${index}`,
        ...(source && { source }),
      };
    });
  }

  apply(changes: readonly RouteChange[]): (string | undefined)[] {
    this.monitor.drain();
    for (const { route } of changes) this.adopt(route.table);
    if (this.stale) this.list();
    const indices = new Map(this.interfaces().map(({ index, name }) => [name, index]));
    const { protocol, metric } = this.settings;
    const plans = changes.map(({ action, route }) => {
      const { destination, from, nextHop, interfaceName, source } = route;
      const table = tableFor(this.settings, route);
      const index = indices.get(interfaceName);
      const wanted =
        action === "remove" || index === undefined
          ? undefined
          : { destination, from, table, protocol, metric, gateway: nextHop, index, source };
      const key = routeKey(route);
      return { action, key, wanted, requests: this.requestsFor(key, wanted) };
    });
    const outcomes = this.netlink.attempt(
      plans.flatMap(({ requests }) => requests),
      "the kernel refused",
    );
    let answered = 0;
    return plans.map(({ action, key, wanted, requests }) => {
      answered += requests.length;
      const error = requests.length > 0 ? outcomes[answered - 1] : undefined;
      if (error && !(error.code === "ESRCH" && !wanted)) {
        this.stale = true;
        return error.code === "EEXIST" ? "a route that is not ours has the same destination and metric" : error.message;
      }
      if (wanted) this.ours.set(key, wanted);
      else this.ours.delete(key);
      return wanted || action === "remove" ? undefined : "the interface is gone";
    });
  }

  keepRules(rules: readonly PolicyRule[]): void {
    // A router that has never had rules leaves alone those of another with the same protocol number.
    if (rules.length === 0 && !this.policy) return;
    const { protocol } = this.settings;
    this.policy ??= new PolicyRules(this.netlink, this.log, {
      kernel: () => this.settings,
      owns: ({ mask }) => mask !== MARK_MASK,
      needsThrows: (table) => table === this.settings.table && table !== RT_TABLE.main,
      throws: (selected, all) =>
        meshTableThrows(
          selected,
          all.filter(({ table }) => table === RT_TABLE.main),
          this.settings,
        ),
      ignores: (route) =>
        route.protocol === this.settings.protocol && route.type !== "throw" && isAddress(route.destination),
    });
    this.policy.keep(
      rules.map(({ fwmark, ...rule }) => ({ ...rule, protocol, mark: fwmark ?? 0, mask: fwmark ? WHOLE_MARK : 0 })),
    );
  }

  onDisturbed(listener: () => void): void {
    this.listener = listener;
  }

  /** IPv4 routes vanish without an event of their own when their interface goes down or loses its addresses. */
  disturb(): void {
    this.stale = true;
    this.listener?.();
  }

  close(): void {
    this.monitor.close();
    this.policy?.close();
  }

  /** An earlier run may have left routes there, which the reconciler has yet to see. */
  private adopt(table: number | undefined): void {
    if (table === undefined || this.otherTables.has(table)) return;
    this.otherTables.add(table);
    this.disturb();
  }

  private requestsFor(key: RouteKey, wanted: GatewayRoute | undefined): Request[] {
    const present = this.ours.get(key);
    if (present && wanted && !this.contested.has(key)) {
      return [routeRequest(RTM.NEWROUTE, NLM_F.CREATE | NLM_F.REPLACE, wanted)];
    }
    const requests = present ? [routeRequest(RTM.DELROUTE, 0, present)] : [];
    if (wanted) requests.push(routeRequest(RTM.NEWROUTE, NLM_F.CREATE | NLM_F.EXCL, wanted));
    return requests;
  }

  private concernsUs(event: NetlinkMessage): boolean {
    const route = routeIn(event);
    return route !== undefined && this.inOurPlace(route);
  }

  private inOurPlace({ table, metric, selective, from }: KernelRoute): boolean {
    const used =
      table === this.settings.table || table === this.settings.defaultRouteTable || this.otherTables.has(table);
    return used && metric === this.settings.metric && (!selective || from !== undefined);
  }
}
