// Routes (struct rtmsg), both ways.
import { type Address, formatAddress, formatPrefix, type Prefix, prefixParts } from "../../wire/address.js";
import { AF } from "../libc.js";
import { domainOf } from "../ip-socket.js";
import { attributesOf, type NetlinkMessage, NLM_F, packedBody, type Request, RTM } from "./message.js";
import type { NetlinkSocket } from "./socket.js";

const RTMSG = 12;
const RTNEXTHOP = 8;
const RTA = {
  DST: 1,
  SRC: 2,
  OIF: 4,
  GATEWAY: 5,
  PRIORITY: 6,
  PREFSRC: 7,
  METRICS: 8,
  MULTIPATH: 9,
  TABLE: 15,
  VIA: 18,
  NH_ID: 30,
} as const;
const RTAX_HOPLIMIT = 10;
const RTNH_F = { DEAD: 1, ONLINK: 4 } as const;
const RTM_F_CLONED = 0x200;
const RT_SCOPE = { UNIVERSE: 0, LINK: 253, NOWHERE: 255 } as const;

/** Each type's code is its index. */
const ROUTE_TYPES = [
  "other",
  "unicast",
  "local",
  "broadcast",
  "anycast",
  "multicast",
  "blackhole",
  "unreachable",
  "prohibit",
  "throw",
] as const;

export interface NextHop {
  /** Without one, the destination is taken to be on the link. */
  gateway: Address | undefined;
  index: number;
}

export interface KernelRoute {
  destination: Prefix;
  /** Of a source-specific route. */
  from?: Prefix;
  type: (typeof ROUTE_TYPES)[number];
  table: number;
  protocol: number;
  metric: number;
  /** Applies only to some sources or some types of service. */
  selective: boolean;
  nextHops: NextHop[];
  /** Of a route that uses a nexthop object. The kernel may then leave `nextHops` out. */
  nexthopId?: number;
  /** The preferred source address. */
  source?: Address;
  hopLimit?: number;
  /** Lookups pass over it, as its interface has no carrier and such routes are to be ignored. */
  dead?: true;
}

export function listRoutes(netlink: NetlinkSocket): KernelRoute[] {
  return netlink.dump(RTM.GETROUTE, Buffer.alloc(RTMSG)).flatMap((message) => routeIn(message) ?? []);
}

/** Gives nothing for what is not an IP route, and for the kernel's cached exceptions. */
export function routeIn({ type, body }: NetlinkMessage): KernelRoute | undefined {
  if (type !== RTM.NEWROUTE && type !== RTM.DELROUTE) return undefined;
  const [family, length = 0, sourceLength, tos, table = 0, protocol = 0, , kind = 0] = body;
  const flags = body.readUInt32LE(8);
  if ((family !== AF.INET && family !== AF.INET6) || flags & RTM_F_CLONED) return undefined;
  const attributes = attributesOf(body, RTMSG);
  const multipath = attributes.get(RTA.MULTIPATH);
  const index = attributes.get(RTA.OIF)?.readInt32LE();
  const source = attributes.get(RTA.SRC);
  const route: KernelRoute = {
    ...(source && sourceLength ? { from: formatPrefix(source, sourceLength) } : {}),
    destination: formatPrefix(attributes.get(RTA.DST) ?? new Uint8Array(family === AF.INET ? 4 : 16), length),
    type: ROUTE_TYPES[kind] ?? "other",
    table: attributes.get(RTA.TABLE)?.readUInt32LE() ?? table,
    protocol,
    metric: attributes.get(RTA.PRIORITY)?.readUInt32LE() ?? 0,
    selective: sourceLength !== 0 || tos !== 0,
    nextHops: multipath
      ? nextHopsIn(multipath)
      : index === undefined
        ? []
        : [{ gateway: gatewayIn(attributes), index }],
  };
  const [nexthop, preferred, metrics] = [RTA.NH_ID, RTA.PREFSRC, RTA.METRICS].map((key) => attributes.get(key));
  if (nexthop) route.nexthopId = nexthop.readUInt32LE();
  if (preferred) route.source = formatAddress(preferred);
  if (metrics) route.hopLimit = attributesOf(metrics, 0).get(RTAX_HOPLIMIT)?.readUInt32LE();
  if (multipath ? route.nextHops.length === 0 : flags & RTNH_F.DEAD) route.dead = true;
  return route;
}

function nextHopsIn(bytes: Buffer): NextHop[] {
  const hops: NextHop[] = [];
  for (let at = 0; at + RTNEXTHOP <= bytes.length;) {
    const hop = bytes.subarray(at, (at += Math.max(RTNEXTHOP, bytes.readUInt16LE(at))));
    if (!(hop[2]! & RTNH_F.DEAD))
      hops.push({ gateway: gatewayIn(attributesOf(hop, RTNEXTHOP)), index: hop.readInt32LE(4) });
  }
  return hops;
}

/** RTA_VIA holds a gateway of the other family, after two octets that name the family. */
function gatewayIn(attributes: Map<number, Buffer>): Address | undefined {
  const bytes = attributes.get(RTA.GATEWAY) ?? attributes.get(RTA.VIA)?.subarray(2);
  return bytes && formatAddress(bytes);
}

type RouteKey = Pick<KernelRoute, "destination" | "from" | "table" | "protocol" | "metric">;

export interface GatewayRoute extends RouteKey {
  gateway: Address;
  index: number;
  source?: Address;
}

/**
 * `onlink`, because in a MANET no subnet says who is a neighbour. A removal matches on all but the source. A new
 * route without a gateway is a black hole, unless it `throws` the search back to the next rule.
 */
export function routeRequest(
  type: typeof RTM.NEWROUTE | typeof RTM.DELROUTE,
  flags: number,
  route: GatewayRoute | (RouteKey & { throws?: boolean }),
): Request {
  const adds = type === RTM.NEWROUTE;
  const hop = "gateway" in route ? route : undefined;
  const form: RouteForm = {
    type: hop ? "unicast" : "throws" in route && route.throws ? "throw" : adds ? "blackhole" : "other",
    scope: adds ? RT_SCOPE.UNIVERSE : RT_SCOPE.NOWHERE,
    flags: hop ? RTNH_F.ONLINK : 0,
  };
  return { type, flags, body: routeBody(route, form, hop && !adds ? { ...hop, source: undefined } : hop) };
}

/** Unlike a black hole, it tells the sender. */
export function unreachableRouteRequest(route: RouteKey): Request {
  const body = routeBody(route, { type: "unreachable", scope: RT_SCOPE.UNIVERSE, flags: 0 });
  return { type: RTM.NEWROUTE, flags: NLM_F.CREATE | NLM_F.EXCL, body };
}

export interface DeviceRoute extends RouteKey {
  type: "unicast" | "multicast";
  index: number;
  /** What to send from, where an application leaves that open. */
  source?: Address;
}

/** A route that needs no gateway. */
export function deviceRouteRequest(
  type: typeof RTM.NEWROUTE | typeof RTM.DELROUTE,
  flags: number,
  route: DeviceRoute,
): Request {
  const form = { type: route.type, scope: type === RTM.NEWROUTE ? RT_SCOPE.LINK : RT_SCOPE.NOWHERE, flags: 0 };
  return { type, flags, body: routeBody(route, form, { index: route.index, source: route.source }) };
}

interface RouteForm {
  type: KernelRoute["type"];
  scope: number;
  flags: number;
}

const WRITTEN = [RTA.TABLE, RTA.DST, RTA.SRC, RTA.PRIORITY, RTA.GATEWAY, RTA.OIF, RTA.PREFSRC];

const bytesOf = (address: Address | undefined): Uint8Array | undefined =>
  address === undefined ? undefined : prefixParts(address).bytes;

function routeBody(
  route: RouteKey,
  { type, scope, flags }: RouteForm,
  way?: { gateway?: Address; index: number; source?: Address | undefined },
): Buffer {
  const { bytes, length } = prefixParts(route.destination);
  const family = domainOf(route.destination);
  const source = route.from === undefined ? undefined : prefixParts(route.from);
  const kind = ROUTE_TYPES.indexOf(type);
  const header = [family, length, source?.length ?? 0, 0, 0, route.protocol, scope, kind, flags, 0, 0, 0];
  const values = [
    route.table,
    bytes,
    source?.bytes,
    route.metric,
    bytesOf(way?.gateway),
    way?.index,
    bytesOf(way?.source),
  ];
  return packedBody(header, WRITTEN, values);
}
