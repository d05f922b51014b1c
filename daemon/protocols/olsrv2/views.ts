// OLSRv2's sets, for manetctl.
import { type Address, withLength } from "../../wire/address.js";
import { expiringRows, secondsUntil } from "../common/views.js";
import type { Clock, Protocol, Row } from "../host/context.js";
import { linkRow, neighborRow, twoHopRows } from "../nhdp/views.js";
import type { DuplicateSet } from "./duplicates.js";
import type { Olsrv2Bases } from "./extension.js";
import type { Flooding } from "./flooding.js";
import type { NeighborStates } from "./neighbor-state.js";
import type { RoutingTuple } from "./routing-set.js";
import { EDGE_KINDS, type Topology } from "./topology.js";

const KIND_NAMES = { routers: "router", addresses: "address", networks: "network" } as const;

export function olsrv2Views(
  states: NeighborStates,
  topology: Topology,
  routes: () => readonly RoutingTuple[],
  isAdvertised: (originator: Address) => boolean,
): Protocol["views"] {
  const { neighborhood } = states;
  return {
    neighbors: () =>
      [...neighborhood.neighbors].map((neighbor) => {
        const { originator, willingness, floodingMpr, routingMpr, routingSelector } = states.ofNeighbor(neighbor);
        const peer = states.peerOf(neighbor);
        return {
          originator: originator ?? null,
          ...neighborRow(neighbor),
          inMetric: peer?.inMetric ?? null,
          outMetric: peer?.outMetric ?? null,
          willFlooding: willingness.flooding,
          willRouting: willingness.routing,
          floodingMpr,
          routingMpr,
          routingSelector,
          advertised: originator !== undefined && isAdvertised(originator),
        };
      }),
    links: () =>
      neighborhood.links().map((link) => {
        const { outMetric, floodingSelector } = states.ofLink(link);
        return {
          ...linkRow(link, neighborhood.clock),
          inMetric: states.inMetricOf(link),
          outMetric: outMetric ?? null,
          floodingSelector,
        };
      }),
    "two-hop": () =>
      twoHopRows(neighborhood, (twoHop) => {
        const { inMetric = null, outMetric = null } = states.ofTwoHop(twoHop);
        return { inMetric, outMetric };
      }),
    topology: () =>
      [...topology.routers].flatMap(([from, router]) =>
        EDGE_KINDS.flatMap((kind) =>
          [...router[kind]].map(([to, { metric, hops, ansn, expiresAt = router.expiresAt }]) => ({
            from,
            to,
            kind: KIND_NAMES[kind],
            metric,
            hops,
            ansn,
            validFor: secondsUntil(expiresAt, neighborhood.clock),
          })),
        ),
      ),
    routes: () =>
      routes().map(({ destination, from, nextHop, interfaceName, metric, hops }) => {
        return {
          destination: withLength(destination),
          from: from === undefined ? null : withLength(from),
          nextHop,
          interface: interfaceName,
          metric,
          hops,
        };
      }),
  };
}

/** The sets of RFC 7181 that are the same however routes are computed: §7, §10.1 and §11. */
export function baseViews(clock: Clock, bases: () => Olsrv2Bases, flooding: Flooding): Protocol["views"] {
  const messages = (set: DuplicateSet): Row[] =>
    flooding.duplicates.tuples(set).map(({ interfaceName, expiresAt, ...message }) => ({
      ...(interfaceName !== undefined && { interface: interfaceName }),
      ...message,
      validFor: secondsUntil(expiresAt, clock),
    }));
  return {
    originators: () => {
      const { router, advertiser } = bases();
      const former = (address: string): Row => ({ address, current: false, ansn: null });
      const current = { address: router.originator ?? null, current: true, ansn: advertiser.ansn ?? null };
      return [
        ...(router.originator ? [{ ...current, validFor: null }] : []),
        ...expiringRows(router.formerOriginators, clock, former),
      ];
    },
    networks: () =>
      bases()
        .router.networks()
        .map(({ prefix, from, distance, metric }) => {
          return { prefix: withLength(prefix), from: from === undefined ? null : withLength(from), distance, metric };
        }),
    routers: () =>
      [...bases().topology.routers].map(([originator, { ansn, expiresAt }]) => {
        return { originator, ansn, validFor: secondsUntil(expiresAt, clock) };
      }),
    received: () => messages("received"),
    processed: () => messages("processed"),
    forwarded: () => messages("forwarded"),
  };
}
