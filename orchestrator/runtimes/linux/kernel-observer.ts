// Keeps a copy of one node's interfaces and main table, from its kernel's own events.
import { readFileSync } from "node:fs";
import { listInterfaces } from "../../../daemon/linux/netlink/interfaces.js";
import { type NetlinkMessage, NLM_F, RTM } from "../../../daemon/linux/netlink/message.js";
import { type KernelRoute, listRoutes, routeIn } from "../../../daemon/linux/netlink/routes.js";
import { RULE_GROUPS } from "../../../daemon/linux/netlink/rules.js";
import { NetlinkMonitor, type NetlinkSocket, RTMGRP } from "../../../daemon/linux/netlink/socket.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import type { KernelView, ObservedInterface } from "../../oracle/observation.js";
import { RouteTable, sameRoute, type TableRoute } from "../../oracle/route-table.js";
import { SourcedTables } from "../../oracle/sourced-tables.js";
import type { Namespace } from "../../machine/namespace.js";
import type { TestbedEvents } from "../testbed.js";
import { KernelPolicy } from "./kernel-policy.js";

/** RTNLGRP_IPV4_NETCONF and RTNLGRP_IPV6_NETCONF, which tell when forwarding is switched. */
const NETCONF_GROUPS = (1 << 23) | (1 << 24);
const GROUPS = Object.values(RTMGRP).reduce((all: number, group) => all | group, NETCONF_GROUPS | RULE_GROUPS);

const steers = ({ table, selective }: KernelRoute): boolean => table === RT_TABLE.main && !selective;

export class KernelObserver implements KernelView {
  readonly routes = new RouteTable((destination, route) => this.events?.routeChanged(this.node, destination, route));
  readonly policy = new KernelPolicy();
  readonly sourced = new SourcedTables(() => this.events?.interfacesChanged(this.node));
  interfaces: ObservedInterface[] = [];
  private names = new Map<number, string>();
  private readonly monitor: NetlinkMonitor;
  /** Not told of the first reading: that is no change, and the lab does not have the node yet. */
  private readonly events: TestbedEvents | undefined;

  constructor(
    private readonly node: string,
    private readonly namespace: Namespace,
    private readonly netlink: NetlinkSocket,
    events: TestbedEvents,
  ) {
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

  close(): void {
    this.monitor.close();
  }

  /** Plain route events are applied as they are. After anything else the kernel is asked, as it may have done more than it said. */
  private follow(messages: NetlinkMessage[], overrun: boolean): void {
    if (overrun || !messages.every((message) => this.apply(message))) this.readAll();
  }

  private apply(message: NetlinkMessage): boolean {
    if (message.type !== RTM.NEWROUTE && message.type !== RTM.DELROUTE) return false;
    const told = routeIn(message);
    if (told && (told.from !== undefined || this.policy.tables.has(told.table))) return false;
    if (!told || !steers(told)) return true;
    const route = this.translate(told);
    const rivals = this.routes.routesTo(route.destination).filter(({ metric }) => metric === route.metric);
    if (rivals.length > 1 || [route, ...rivals].some(({ nextHops }) => nextHops.length > 1)) return false;
    const same = rivals.every((rival) => sameRoute(rival, route));
    if (!same && !(message.type === RTM.NEWROUTE && message.flags & NLM_F.REPLACE)) return false;
    if (message.type === RTM.NEWROUTE) this.routes.put(route, realClock.now());
    else this.routes.remove(route.destination, ({ metric }) => metric === route.metric, realClock.now());
    return true;
  }

  private readAll(): void {
    const found = listInterfaces(this.netlink);
    this.names = new Map(found.map(({ index, name }) => [index, name]));
    const interfaces = this.namespace.enter(() => {
      const ipv6 = isOn("ipv6/conf/all/forwarding");
      return found.map(({ name, up, addresses, deprecated }) => ({
        name,
        up,
        addresses,
        ...(deprecated && { deprecated }),
        forwards: { ipv4: isOn(`ipv4/conf/${name}/forwarding`), ipv6 },
      }));
    });
    const changed = JSON.stringify(interfaces) !== JSON.stringify(this.interfaces);
    this.interfaces = interfaces;
    const routes = listRoutes(this.netlink);
    const steeringChanged = this.policy.read(this.netlink, routes, (route) => this.translate(route));
    this.routes.replaceAll(
      routes.filter(steers).map((route) => this.translate(route)),
      realClock.now(),
    );
    this.sourced.replaceAll(
      routes.flatMap((route) =>
        route.table === RT_TABLE.main && route.from ? { from: route.from, route: this.translate(route) } : [],
      ),
      realClock.now(),
    );
    if (changed || steeringChanged) this.events?.interfacesChanged(this.node);
  }

  private translate({ destination, type, protocol, metric, nextHops }: KernelRoute): TableRoute {
    // IPv6 gives a route that refuses packets the loopback as its interface.
    const hops = type === "unicast" ? nextHops : [];
    return {
      destination,
      type,
      protocol,
      metric,
      nextHops: hops.map(({ gateway, index }) => ({ gateway, interfaceName: this.names.get(index) ?? `#${index}` })),
    };
  }
}

function isOn(setting: string): boolean {
  try {
    return readFileSync(`/proc/sys/net/${setting}`, "utf8").trim() !== "0";
  } catch {
    return false;
  }
}
