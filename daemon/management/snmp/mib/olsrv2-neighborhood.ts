// Of olsrv2StateGroup, the local and neighbourhood bases (RFC 7184).
import type { AttachedNetwork } from "../../../protocols/olsrv2/config.js";
import type { Address } from "../../../wire/address.js";
import { UNSPECIFIED } from "../../../wire/ip-packet.js";
import { MAXIMUM_METRIC, MINIMUM_METRIC, representableMetric } from "../../../wire/link-metric.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Change } from "../change.js";
import { augmented, linkRows, neighborRows, twoHopRows } from "./rows.js";
import {
  address,
  addressIndex,
  addressType,
  metric,
  prefixIndex,
  sequenceNumber,
  timeStamp,
  truth,
  unsigned,
  willingness,
} from "./syntax.js";
import { column, OLSRV2_MIB, type Rows, scalars, type Table, table, writable } from "./table.js";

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
