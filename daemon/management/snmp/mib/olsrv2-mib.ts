// OLSRv2-MIB (RFC 7184).
import { isSourceSpecific } from "../../../protocols/host/route-key.js";
import type { AttachedNetwork, Olsrv2Settings } from "../../../protocols/olsrv2/config.js";
import type { WillingnessPair } from "../../../protocols/olsrv2/parameters.js";
import type { RoutingTuple } from "../../../protocols/olsrv2/routing-set.js";
import type { Edge, EDGE_KINDS, RemoteRouter } from "../../../protocols/olsrv2/topology.js";
import { type Address, familyOf, isLinkLocal, isRoutable, type Prefix } from "../../../wire/address.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import { MAXIMUM_METRIC, MINIMUM_METRIC, representableMetric } from "../../../wire/link-metric.js";
import type { Millis } from "../../../wire/time-value.js";
import { type Oid, SnmpError } from "../agentx/pdu.js";
import type { Change } from "../change.js";
import { augmented, type InterfaceRow, interfaceRows, linkRows, neighborRows, total, twoHopRows } from "./rows.js";
import {
  address,
  addressIndex,
  addressType,
  type Column,
  column,
  counter32,
  counter64,
  integer,
  metric,
  OLSRV2_MIB,
  prefixIndex,
  type Rows,
  scalars,
  sequenceNumber,
  type Table,
  table,
  timeStamp,
  truth,
  unsigned,
  willingness,
  writable,
  type WritableSyntax,
} from "./table.js";
import type { View } from "./view.js";

// olsrv2ConfigurationGroup (RFC 7184).

const GROUP = [...OLSRV2_MIB, 1, 1];

/** Of Olsrv2TimeValueCompressedForm32TC. */
const LONGEST_TIME: Millis = 3_932_160_000;

const settingsOf = ({ subject }: View): Olsrv2Settings => subject.olsrv2Switch.config.olsrv2!;

function time(
  id: number,
  key: string,
  syntax: WritableSyntax<Millis>,
  read: (settings: Olsrv2Settings) => Millis,
): Column<View, Millis> {
  return writable(
    id,
    syntax,
    (view) => read(settingsOf(view)),
    (change, value) => change.setTime(["olsrv2", key], value),
  );
}

function will(id: number, key: keyof WillingnessPair): Column<View, number> {
  const path = ["olsrv2", "willingness"];
  return writable(
    id,
    willingness,
    (view) => settingsOf(view).willingness[key],
    (change, value, view) =>
      change.set(path, { ...settingsOf(view).willingness, ...change.gather(path, { [key]: value }) }),
  );
}

function ownOriginator({ leader, subject }: View): Address {
  const configured = subject.olsrv2Switch.config.originators.find((own) => familyOf(own) === leader.family);
  return configured ?? leader.originator ?? UNSPECIFIED[leader.family];
}

function requireFamily(value: Address, { leader }: View): void {
  if (familyOf(value) === leader.family) return;
  throw new SnmpError("inconsistentValue", `that originator belongs in the context "${familyOf(value)}"`);
}

function setOriginator(change: Change, value: Address, view: View): void {
  if (!isRoutable(value)) throw new SnmpError("wrongValue", `${value} cannot identify a router across the network`);
  requireFamily(value, view);
  const others = view.subject.olsrv2Switch.config.originators.filter((own) => familyOf(own) !== familyOf(value));
  change.set(["originators"], [...others, value]);
}

export const OLSRV2_CONFIGURATION: Table[] = [
  table([...GROUP, 2, 1], interfaceRows, {
    olsrv2InterfaceAdminStatus: writable(
      1,
      truth,
      ({ view, config }) => view.routing && config.manet,
      (change, enabled, { watched }) => change.setOlsrv2On(watched.name, enabled),
    ),
  }),
  scalars(GROUP, {
    olsrv2AdminStatus: writable(
      1,
      truth,
      (view) => view.routing,
      (change, enabled) => change.setOlsrv2(enabled),
    ),
    olsrv2OrigIpAddrType: writable(3, addressType, ownOriginator, (_, value, view) => requireFamily(value, view)),
    olsrv2OrigIpAddr: writable(4, address, ownOriginator, setOriginator),
    olsrv2OHoldTime: time(5, "originatorHoldTime", unsigned(1), (all) => all.originatorHoldTime),
    olsrv2TcInterval: time(6, "tcInterval", unsigned(10, LONGEST_TIME), (all) => all.timing.interval),
    olsrv2TcMinInterval: time(7, "tcMinInterval", unsigned(1, LONGEST_TIME), (all) => all.timing.minInterval),
    olsrv2THoldTime: time(8, "tcHoldTime", unsigned(10, LONGEST_TIME), (all) => all.tcHoldTime),
    olsrv2AHoldTime: time(9, "advertisedHoldTime", unsigned(1, LONGEST_TIME), (all) => all.advertisedHoldTime),
    olsrv2RxHoldTime: time(10, "receivedHoldTime", unsigned(1), (all) => all.receivedHoldTime),
    olsrv2PHoldTime: time(11, "processedHoldTime", unsigned(1), (all) => all.processedHoldTime),
    olsrv2FHoldTime: time(12, "forwardedHoldTime", unsigned(1), (all) => all.forwardedHoldTime),
    olsrv2TpMaxJitter: time(13, "periodicJitter", unsigned(), (all) => all.timing.periodicJitter),
    olsrv2TtMaxJitter: time(14, "triggeredJitter", unsigned(), (all) => all.timing.triggeredJitter),
    olsrv2FMaxJitter: time(15, "forwardJitter", unsigned(), (all) => all.forwardJitter),
    olsrv2TcHopLimit: writable(
      16,
      unsigned(2, 255),
      (view) => settingsOf(view).hopLimits[0]!,
      (change, value) => change.set(["olsrv2", "hopLimit"], value),
    ),
    olsrv2WillRouting: will(17, "routing"),
    olsrv2WillFlooding: will(18, "flooding"),
    olsrv2LinkMetricType: writable(
      19,
      integer(0, 255),
      (view) => settingsOf(view).metricType,
      (change, value) => change.set(["olsrv2", "metricType"], value),
    ),
  }),
];

// Of olsrv2StateGroup, the local and neighbourhood bases (RFC 7184).

const STATE = [...OLSRV2_MIB, 1, 2];

const links = augmented(linkRows);
const neighbors = augmented(neighborRows);
type LinkRow = ReturnType<typeof links.list>[number];
type NeighborRow = ReturnType<typeof neighbors.list>[number];

const stateOf = ({ states, neighbor }: NeighborRow): ReturnType<typeof states.ofNeighbor> =>
  states.ofNeighbor(neighbor);
const originatorOf = (row: NeighborRow): Address => stateOf(row).originator ?? UNSPECIFIED[row.watch.family];

function isAdvertised(row: NeighborRow): boolean {
  return !!row.watch.olsrv2?.bases.advertiser.current.content.get(originatorOf(row))?.originator;
}

/** It is the neighbour's measure of the link, so this holds until its next HELLO says otherwise. */
function setOutMetric(change: Change, value: number, { states, link }: LinkRow): void {
  const assign = (outMetric: number | undefined) => (): void => {
    states.ofLink(link).outMetric = outMetric;
    states.neighborhood.events.twoHopsChanged();
  };
  change.also(assign(representableMetric(value)), assign(states.ofLink(link).outMetric));
}

const formerOriginators: Rows<{ former: Address; expiresAt: Millis }> = {
  list: (view) =>
    view.inOlsrv2(({ router: { formerOriginators: set } }) =>
      set.members().map((former) => ({ former, expiresAt: set.expiryOf(former) })),
    ),
  index: ({ former }) => addressIndex(former),
};

/** The index has no room for a source. */
const ownNetworks: Rows<AttachedNetwork> = {
  list: (view) => view.inOlsrv2(({ router }) => router.networks().filter(({ from }) => from === undefined)),
  index: ({ prefix }) => prefixIndex(prefix),
};

export const OLSRV2_NEIGHBORHOOD: Table[] = [
  table([...STATE, 1, 1], links, {
    olsrv2IibLinkSetInMetricValue: column(1, metric, ({ states, link }) => states.inMetricOf(link)),
    olsrv2IibLinkSetOutMetricValue: writable(
      2,
      { ...unsigned(MINIMUM_METRIC, MAXIMUM_METRIC), ...metric },
      ({ states, link }) => states.ofLink(link).outMetric ?? 0,
      setOutMetric,
    ),
    olsrv2IibLinkSetMprSelector: column(3, truth, ({ states, link }) => states.ofLink(link).floodingSelector),
  }),
  table([...STATE, 2, 1], augmented(twoHopRows), {
    olsrv2Iib2HopSetInMetricValue: column(1, metric, ({ states, twoHop }) => states.ofTwoHop(twoHop).inMetric),
    olsrv2Iib2HopSetOutMetricValue: column(2, metric, ({ states, twoHop }) => states.ofTwoHop(twoHop).outMetric),
  }),
  table([...STATE, 3, 1], formerOriginators, {
    olsrv2LibOrigSetExpireTime: column(3, timeStamp, ({ expiresAt }) => expiresAt),
  }),
  table([...STATE, 4, 1], ownNetworks, {
    olsrv2LibLocAttNetSetDistance: column(4, unsigned(1, 255), (network) => network.distance),
    olsrv2LibLocAttNetSetMetricValue: column(5, metric, (network) => network.metric),
  }),
  table([...STATE, 5, 1], neighbors, {
    olsrv2NibNeighborSetNOrigIpAddrType: column(1, addressType, originatorOf),
    olsrv2NibNeighborSetNOrigIpAddr: column(2, address, originatorOf),
    olsrv2NibNeighborSetNInMetricValue: column(3, metric, ({ states, neighbor }) => states.peerOf(neighbor)?.inMetric),
    olsrv2NibNeighborSetNOutMetricValue: column(
      4,
      metric,
      ({ states, neighbor }) => states.peerOf(neighbor)?.outMetric,
    ),
    olsrv2NibNeighborSetNWillFlooding: column(5, willingness, (row) => stateOf(row).willingness.flooding),
    olsrv2NibNeighborSetNWillRouting: column(6, willingness, (row) => stateOf(row).willingness.routing),
    olsrv2NibNeighborSetNFloodingMpr: column(7, truth, (row) => stateOf(row).floodingMpr),
    olsrv2NibNeighborSetNRoutingMpr: column(8, truth, (row) => stateOf(row).routingMpr),
    olsrv2NibNeighborSetNMprSelector: column(9, truth, (row) => stateOf(row).routingSelector),
    olsrv2NibNeighborSetNAdvertised: column(10, truth, isAdvertised),
  }),
  scalars(STATE, {
    olsrv2NibNeighborSetTableAnsn: column(6, sequenceNumber, ({ leader }) => leader.olsrv2?.bases.advertiser.ansn ?? 0),
  }),
];

// Of olsrv2StateGroup, the Topology Information Base (RFC 7184). No index has room for a source, so source-specific
// networks and routes are left out.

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

// olsrv2PerformanceObjGrp (RFC 7184).

const PERFORMANCE = [...OLSRV2_MIB, 1, 3];

const activeInterfaces: Rows<InterfaceRow> = {
  list: (view) => (view.routing ? interfaceRows.list(view).filter(({ config }) => config.manet) : []),
  index: (row) => interfaceRows.index(row),
};

const TC_COUNTS = [
  ["olsrv2IfTcMessageXmits", counter32, total(({ tc }) => tc.sent)],
  ["olsrv2IfTcMessageRecvd", counter32, total(({ tc }) => tc.received)],
  ["olsrv2IfTcMessageXmitAccumulatedSize", counter64, total(({ tc }) => tc.sentOctets)],
  ["olsrv2IfTcMessageRecvdAccumulatedSize", counter64, total(({ tc }) => tc.receivedOctets)],
  ["olsrv2IfTcMessageTriggeredXmits", counter32, total(({ tc }) => tc.triggered)],
  ["olsrv2IfTcMessagePeriodicXmits", counter32, total(({ tc }) => tc.periodic)],
  ["olsrv2IfTcMessageForwardedXmits", counter32, total(({ tc }) => tc.forwarded)],
  ["olsrv2IfTcMessageXmitAccumulatedMPRSelectorCount", counter32, total(({ advertised }) => advertised.selectors)],
] as const;

export const OLSRV2_PERFORMANCE: Table[] = [
  table(
    [...PERFORMANCE, 1, 1],
    activeInterfaces,
    Object.fromEntries(TC_COUNTS.map(([name, syntax, read], at) => [name, column(at + 1, syntax, read)])),
  ),
  scalars(PERFORMANCE, {
    olsrv2RoutingSetRecalculationCount: column(2, counter32, (view) =>
      view.sum((own) => own.computations.routeComputations),
    ),
    olsrv2MPRSetRecalculationCount: column(3, counter32, (view) => view.sum((own) => own.computations.mprComputations)),
  }),
];
