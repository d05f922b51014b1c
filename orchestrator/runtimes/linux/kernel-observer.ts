// Keeps a copy of one node's interfaces, rules and tables, from its kernel's own events.
import { type NetlinkMessage, NLM_F, RTM } from "../../../daemon/linux/netlink/message.js";
import { type KernelRoute, listRoutes, type NextHop, routeIn } from "../../../daemon/linux/netlink/routes.js";
import { RULE_GROUPS } from "../../../daemon/linux/netlink/rules.js";
import { NetlinkMonitor, type NetlinkSocket, RTMGRP } from "../../../daemon/linux/netlink/socket.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import { familyOf, isAddress, isRoutable } from "../../../daemon/wire/address.js";
import type { Namespace } from "../../machine/namespace.js";
import { type Fib, liveFib } from "../../oracle/fib.js";
import type { LiveKernel, ObservedInterface } from "../../oracle/observation.js";
import { KERNEL_PROTOCOL, type Route, type RouteTable, sameRoute, type TableRoute } from "../../oracle/route-table.js";
import type { TestbedEvents } from "../common/testbed.js";
import { readInterfaces } from "./kernel-interfaces.js";
import { NEXTHOP_GROUP, readNexthops } from "./kernel-nexthops.js";
import { readRules } from "./kernel-rules.js";

/** RTNLGRP_IPV4_NETCONF and RTNLGRP_IPV6_NETCONF, which tell when forwarding is switched. */
const NETCONF_GROUPS = (1 << 23) | (1 << 24);
const GROUPS =
  Object.values(RTMGRP).reduce((all: number, group) => all | group, NETCONF_GROUPS | RULE_GROUPS | NEXTHOP_GROUP) >>> 0;

/** Not one for a type of service, nor one of the local table's that follow from the addresses. */
function matters({ table, protocol, destination, selective, from }: KernelRoute): boolean {
  const implied = table === RT_TABLE.local && protocol === KERNEL_PROTOCOL;
  return !(selective && !from) && !(implied && (isAddress(destination) || !isRoutable(destination)));
}

/** rt6_score_route() gives a route a point for the interface that the packet came in on. */
function withTies(routes: readonly TableRoute[]): Route[] {
  const firsts = new Map<string, Route>();
  return routes.map((route) => {
    const own: Route = { ...route };
    const first = entryOf(firsts, `${route.destination} ${route.metric}`, () => own);
    for (const { interfaceName } of first === own || familyOf(route.destination) === "ipv4" ? [] : route.nextHops) {
      if (interfaceName !== "lo" && !first.nextHops.some((hop) => hop.interfaceName === interfaceName))
        (first.ties ??= {})[interfaceName] ??= route;
    }
    return own;
  });
}

export class KernelObserver implements LiveKernel {
  readonly fib: Fib<RouteTable>;
  readonly routes: RouteTable;
  interfaces: ObservedInterface[] = [];
  private byIndex = new Map<number, ObservedInterface>();
  private readonly monitor: NetlinkMonitor;
  /** Not told of the first reading: that is no change, and the lab does not have the node yet. */
  private readonly events: TestbedEvents | undefined;

  constructor(
    private readonly node: string,
    private readonly namespace: Namespace,
    private readonly netlink: NetlinkSocket,
    events: TestbedEvents,
  ) {
    this.fib = liveFib(
      () => this.stamp(),
      (...change) => this.events?.routeChanged(node, ...change),
    );
    this.routes = this.fib.main;
    this.monitor = namespace.enter(
      () => new NetlinkMonitor(GROUPS, (messages, overrun) => this.follow(messages, overrun)),
    );
    try {
      this.readAll();
    } catch (error) {
      this.close();
      throw error;
    }
    this.events = events;
  }

  sync(): void {
    this.monitor.drain();
  }

  refresh(): void {
    this.sync();
    this.readInterfaces();
  }

  close(): void {
    this.monitor.close();
  }

  private stamp(): number {
    return this.events?.stamp() ?? -Infinity;
  }

  /** Plain route events are applied as they are. After anything else the kernel is asked, as it may have done more than it said. */
  private follow(messages: NetlinkMessage[], overrun: boolean): void {
    if (overrun || !messages.every((message) => this.apply(message))) this.readAll();
  }

  private apply(message: NetlinkMessage): boolean {
    if (message.type !== RTM.NEWROUTE && message.type !== RTM.DELROUTE) return false;
    const told = routeIn(message);
    if (!told || !matters(told)) return true;
    if (told.nexthopId !== undefined || told.dead) return false;
    const [table, route] = [this.fib.table(told.table, told.from), this.translate(told, told.nextHops)];
    const rivals = table.routesTo(route.destination).filter(({ metric }) => metric === route.metric);
    if (rivals.length > 1 || [route, ...rivals].some(({ nextHops }) => nextHops.length > 1)) return false;
    const same = rivals.every((rival) => sameRoute(rival, route));
    if (!same && !(message.type === RTM.NEWROUTE && message.flags & NLM_F.REPLACE)) return false;
    if (message.type === RTM.NEWROUTE) table.put(route);
    else table.remove(route.destination, ({ metric }) => metric === route.metric);
    return true;
  }

  private readAll(): void {
    this.readInterfaces();
    const routes = listRoutes(this.netlink).filter((route) => matters(route) && !route.dead);
    // Kernels before 5.3 have no such objects, and would refuse the question.
    const nexthops = routes.some(({ nexthopId }) => nexthopId !== undefined) ? readNexthops(this.netlink) : undefined;
    const contents = new Map([...this.fib.tables()].map(({ table }): [RouteTable, TableRoute[]] => [table, []]));
    for (const route of routes) {
      const hops = route.nexthopId === undefined ? route.nextHops : (nexthops!.get(route.nexthopId) ?? []);
      const own = entryOf(contents, this.fib.table(route.table, route.from), () => []);
      // In IPv6, a nexthop object that is a black hole wins any tie.
      const wins = route.nexthopId !== undefined && hops.length === 0 && familyOf(route.destination) === "ipv6";
      own[wins ? "unshift" : "push"](this.translate(route, hops));
    }
    for (const [table, own] of contents) table.replaceAll(withTies(own));
    if (this.fib.setRules(readRules(this.netlink), this.stamp())) this.events?.interfacesChanged(this.node);
  }

  private readInterfaces(): void {
    const before = JSON.stringify(this.interfaces);
    this.byIndex = readInterfaces(this.namespace, this.netlink);
    this.interfaces = [...this.byIndex.values()];
    if (JSON.stringify(this.interfaces) !== before) this.events?.interfacesChanged(this.node);
  }

  private translate(
    { destination, type, protocol, metric, source, hopLimit }: KernelRoute,
    hops: NextHop[],
  ): TableRoute {
    // IPv6 gives a route that refuses packets the loopback as its interface.
    const nextHops = (type === "unicast" ? hops : []).map(({ gateway, index }) => ({
      gateway,
      interfaceName: this.byIndex.get(index)?.name ?? `#${index}`,
    }));
    const refuses = type === "unicast" && hops.length === 0;
    return { destination, type: refuses ? "blackhole" : type, protocol, metric, nextHops, source, hopLimit };
  }
}
