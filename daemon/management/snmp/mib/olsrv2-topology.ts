// Of olsrv2StateGroup, the Topology Information Base (RFC 7184). No index has room for a source, so source-specific
// networks and routes are left out.
import { isSourceSpecific } from "../../../protocols/host/route-key.js";
import type { RoutingTuple } from "../../../protocols/olsrv2/routing-set.js";
import type { Edge, EDGE_KINDS, RemoteRouter } from "../../../protocols/olsrv2/topology.js";
import { type Address, isLinkLocal, type Prefix } from "../../../wire/address.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import type { Oid } from "../agentx/oid.js";
import {
  address,
  addressIndex,
  addressType,
  metric,
  prefixIndex,
  sequenceNumber,
  timeStamp,
  unsigned,
} from "./syntax.js";
import { column, OLSRV2_MIB, type Rows, type Table, table } from "./table.js";

const STATE = [...OLSRV2_MIB, 1, 2];
const hops = unsigned(0, 255);

const remoteRouters: Rows<{ from: Address; router: RemoteRouter }> = {
  list: (view) => view.inOlsrv2(({ topology }) => [...topology.routers].map(([from, router]) => ({ from, router }))),
  index: ({ from }) => addressIndex(from),
};

function edges(
  kind: (typeof EDGE_KINDS)[number],
  indexOf: (to: Prefix) => Oid,
): Rows<{ from: Address; to: Prefix; edge: Required<Edge> }> {
  return {
    list: (view) =>
      remoteRouters
        .list(view)
        .flatMap(({ from, router }) =>
          [...router[kind]].map(([to, edge]) => ({ from, to, edge: { expiresAt: router.expiresAt, ...edge } })),
        )
        .filter(({ to }) => !isSourceSpecific(to)),
    index: ({ from, to }) => [...addressIndex(from), ...indexOf(to)],
  };
}

const routes: Rows<{ route: RoutingTuple; local: Address }> = {
  list: (view) =>
    view.inOlsrv2(({ routes: all, states }, { family }) =>
      all
        .filter(({ from }) => from === undefined)
        .map((route) => {
          const own = states.neighborhood.local.addressesOf(route.interfaceName);
          const sameScope = own.find((candidate) => isLinkLocal(candidate) === isLinkLocal(route.nextHop));
          return { route, local: sameScope ?? own[0] ?? UNSPECIFIED[family] };
        }),
    ),
  index: ({ route }) => prefixIndex(route.destination),
};

export const OLSRV2_TOPOLOGY: Table[] = [
  table([...STATE, 7, 1], remoteRouters, {
    olsrv2TibAdRemoteRouterSetMaxSeqNo: column(3, sequenceNumber, ({ router }) => router.ansn),
    olsrv2TibAdRemoteRouterSetExpireTime: column(4, timeStamp, ({ router }) => router.expiresAt),
  }),
  table([...STATE, 8, 1], edges("routers", addressIndex), {
    olsrv2TibRouterTopologySetSeqNo: column(5, sequenceNumber, ({ edge }) => edge.ansn),
    olsrv2TibRouterTopologySetMetricValue: column(6, metric, ({ edge }) => edge.metric),
    olsrv2TibRouterTopologySetExpireTime: column(7, timeStamp, ({ edge }) => edge.expiresAt),
  }),
  table([...STATE, 9, 1], edges("addresses", addressIndex), {
    olsrv2TibRoutableAddressTopologySetSeqNo: column(5, sequenceNumber, ({ edge }) => edge.ansn),
    olsrv2TibRoutableAddressTopologySetMetricValue: column(6, metric, ({ edge }) => edge.metric),
    olsrv2TibRoutableAddressTopologySetExpireTime: column(7, timeStamp, ({ edge }) => edge.expiresAt),
  }),
  table([...STATE, 10, 1], edges("networks", prefixIndex), {
    olsrv2TibAttNetworksSetSeqNo: column(6, sequenceNumber, ({ edge }) => edge.ansn),
    olsrv2TibAttNetworksSetDist: column(7, hops, ({ edge }) => edge.hops),
    olsrv2TibAttNetworksSetMetricValue: column(9, metric, ({ edge }) => edge.metric),
    olsrv2TibAttNetworksSetExpireTime: column(10, timeStamp, ({ edge }) => edge.expiresAt),
  }),
  table([...STATE, 11, 1], routes, {
    olsrv2TibRoutingSetNextIfIpAddrType: column(4, addressType, ({ route }) => route.nextHop),
    olsrv2TibRoutingSetNextIfIpAddr: column(5, address, ({ route }) => route.nextHop),
    olsrv2TibRoutingSetLocalIfIpAddrType: column(6, addressType, ({ local }) => local),
    olsrv2TibRoutingSetLocalIfIpAddr: column(7, address, ({ local }) => local),
    olsrv2TibRoutingSetDist: column(8, hops, ({ route }) => route.hops),
    olsrv2TibRoutingSetMetricValue: column(9, unsigned(0, 0xffff_0000), ({ route }) => route.metric),
  }),
];
