// Keeps a copy of one node's interfaces, rules and tables, from its kernel's own events.
import { IFA_F, listAddresses, listInterfaces } from "../../../daemon/linux/netlink/interfaces.js";
import { attributesOf, type NetlinkMessage, NLM_F, RTM, textOf } from "../../../daemon/linux/netlink/message.js";
import { type KernelRoute, listRoutes, type NextHop, routeIn } from "../../../daemon/linux/netlink/routes.js";
import { dumpRules, FRA, RULE_GROUPS, RULE_HEADER } from "../../../daemon/linux/netlink/rules.js";
import { NetlinkMonitor, type NetlinkSocket, RTMGRP } from "../../../daemon/linux/netlink/socket.js";
import { familyOfDomain } from "../../../daemon/linux/ip-socket.js";
import { MARK_MASK } from "../../../daemon/linux/policy-rules.js";
import { dscpOfMark } from "../../../daemon/linux/steering/dscp-marks.js";
import { readSysctl } from "../../../daemon/linux/sysctls.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import { familyOf, formatAddress, formatPrefix, isAddress, isRoutable } from "../../../daemon/wire/address.js";
import { ICMP_PROTOCOL } from "../../../daemon/wire/ip-packet.js";
import type { Namespace } from "../../machine/namespace.js";
import { type Fib, liveFib, type Rule } from "../../oracle/fib.js";
import {
  type AddressInfo,
  DEFAULT_HOP_LIMIT,
  type LiveKernel,
  type ObservedInterface,
} from "../../oracle/observation.js";
import { KERNEL_PROTOCOL, type Route, type RouteTable, sameRoute, type TableRoute } from "../../oracle/route-table.js";
import type { TestbedEvents } from "../common/testbed.js";

// A kernel's nexthop objects and groups (struct nhmsg). Routes change with them, and may send no event of their own.

/** RTNLGRP_NEXTHOP. */
const NEXTHOP_GROUP = 1 << 31;

const RTM_GETNEXTHOP = 106;
const NHMSG = 8;
const NHA = { ID: 1, GROUP: 2, BLACKHOLE: 4, OIF: 5, GATEWAY: 6 } as const;
const GROUP_MEMBER = 8;

/** By id, with groups resolved. A black hole has no hop. */
function readNexthops(netlink: NetlinkSocket): Map<number, NextHop[]> {
  const objects = new Map(
    netlink
      .dump(RTM_GETNEXTHOP, Buffer.alloc(NHMSG))
      .map(({ body }) => attributesOf(body, NHMSG))
      .map((attributes) => [attributes.get(NHA.ID)!.readUInt32LE(), attributes]),
  );
  const hopsOf = (id: number): NextHop[] => {
    const attributes = objects.get(id);
    if (!attributes || attributes.has(NHA.BLACKHOLE)) return [];
    const [group, gateway] = [attributes.get(NHA.GROUP), attributes.get(NHA.GATEWAY)];
    if (!group)
      return [{ gateway: gateway && formatAddress(gateway), index: attributes.get(NHA.OIF)?.readInt32LE() ?? 0 }];
    return Array.from({ length: group.length / GROUP_MEMBER }, (_, at) =>
      group.readUInt32LE(at * GROUP_MEMBER),
    ).flatMap(hopsOf);
  };
  return new Map([...objects.keys()].map((id) => [id, hopsOf(id)]));
}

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
      events.tableChanged && ((...change) => this.events?.tableChanged!(node, ...change)),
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

// A kernel's interfaces, with all that decides how it sends and forwards.

const IFA_F_PERMANENT = 0x80;
const SCOPES: Record<number, AddressInfo["scope"]> = { 0: "global", 254: "host" };

const isOn = (setting: string): boolean => (readSysctl(`net/${setting}`) ?? "0") !== "0";
const hopLimitIn = (setting: string): number => Number(readSysctl(`net/${setting}`) ?? DEFAULT_HOP_LIMIT);

/** By index. */
function readInterfaces(namespace: Namespace, netlink: NetlinkSocket): Map<number, ObservedInterface> {
  const found = listInterfaces(netlink);
  const assigned = listAddresses(netlink);
  return namespace.enter(() => {
    const [forwardsIpv6, ttl] = [isOn("ipv6/conf/all/forwarding"), hopLimitIn("ipv4/ip_default_ttl")];
    return new Map(
      found.map(({ index, name, up, addresses, deprecated }) => {
        const forwards = { ipv4: isOn(`ipv4/conf/${name}/forwarding`), ipv6: forwardsIpv6 };
        const observed: ObservedInterface = { name, up, addresses, ...(deprecated && { deprecated }), forwards };
        const hopLimit = { ipv4: ttl, ipv6: hopLimitIn(`ipv6/conf/${name}/hop_limit`) };
        if (ttl !== DEFAULT_HOP_LIMIT || hopLimit.ipv6 !== DEFAULT_HOP_LIMIT) observed.hopLimit = hopLimit;
        for (const { bytes, length, flags, scope } of assigned.filter((own) => own.index === index)) {
          const address = formatAddress(bytes);
          if (flags & IFA_F.TENTATIVE && !addresses.includes(address)) (observed.tentative ??= []).push(address);
          if (!(flags & IFA_F_PERMANENT)) (observed.expiring ??= []).push(address);
          if (scope !== 0 || length < 8 * bytes.length)
            (observed.addressInfo ??= {})[address] = { length, scope: SCOPES[scope] ?? "link" };
        }
        return [index, observed];
      }),
    );
  });
}

// A kernel's policy rules, as they apply to the packets that the oracle follows: root's pings, with no mark.

/** FR_ACT_*. The kernel takes any other for a black hole. */
const ACTIONS: Record<number, Rule["action"]> = { 1: "lookup", 2: "goto", 3: "nop", 7: "unreachable", 8: "prohibit" };
const FIB_RULE_INVERT = 2;
const NEVER_MET = [FRA.OIFNAME, FRA.TUN_ID, FRA.L3MDEV, FRA.SPORT_RANGE, FRA.DPORT_RANGE];

/** In the order in which they are tried. */
function readRules(netlink: NetlinkSocket): Rule[] {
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
