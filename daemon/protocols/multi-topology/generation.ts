// What the further topologies add to HELLOs and TCs (RFC 7722 §8.1 and §9.1).
import { AddressTlvType, MessageTlvType } from "../../wire/code-points.js";
import { representableMetric } from "../../wire/link-metric.js";
import { bitsOf, type Tlv } from "../../wire/rfc5444/model.js";
import type { RouteKey } from "../host/route-key.js";
import type { HelloDraft } from "../nhdp/messages.js";
import { addNeighborAddress, advertisedContent, type Content } from "../olsrv2/advertised-content.js";
import type { Olsrv2Settings } from "../olsrv2/config.js";
import { type Advertisement, type Metrics, metricTlvs } from "../olsrv2/messages.js";
import type { Peer } from "../olsrv2/neighbor-state.js";
import { Willingness } from "../olsrv2/parameters.js";
import type { Layer } from "./layer.js";
import { mprTlv, mprTypesTlv, withWillingness } from "./messages.js";

function willingnessFor({ settings: own }: Layer, settings: Olsrv2Settings): number {
  return own.willingness ?? settings.willingness.routing;
}

export function typesTlv(layers: readonly Layer[], { metricType }: Olsrv2Settings): Tlv {
  return mprTypesTlv([metricType, ...layers.map(({ settings }) => settings.metricType)]);
}

/** Comes after OLSRv2's own additions. An interface that has only the default type sends a plain HELLO. */
export function extendHello(
  draft: HelloDraft,
  layers: readonly Layer[],
  settings: Olsrv2Settings,
  willing: boolean,
): void {
  const here = layers.filter((layer) => layer.isOn(draft.interfaceName));
  if (here.length === 0) return;
  const further = here.map((layer) => (willing ? willingnessFor(layer, settings) : Willingness.NEVER));
  draft.tlvs = draft.tlvs.map((tlv) =>
    tlv.type === MessageTlvType.MPR_WILLING && tlv.extension === 0 ? withWillingness(tlv, further) : tlv,
  );
  draft.tlvs.push(typesTlv(here, settings));
  for (const entry of draft.neighbors) {
    const { link, symmetricNeighbor, tlvs } = entry;
    const selected = here.map(({ states, settings: { metricType } }) => {
      const peer = symmetricNeighbor && states.peerOf(symmetricNeighbor);
      const metrics: Metrics = { neighborIn: peer?.inMetric, neighborOut: peer?.outMetric };
      if (link && link.status !== "lost") metrics.linkIn = states.inMetricOf(link);
      if (link?.status === "symmetric") metrics.linkOut = states.outMetricOf(link);
      tlvs.push(...metricTlvs(metrics, metricType));
      return link?.status === "symmetric" && peer?.state.routingMpr === true;
    });
    const mpr = mprTlv(bitsOf(tlvs, AddressTlvType.MPR), selected);
    if (mpr) entry.tlvs = [...tlvs.filter(({ type }) => type !== AddressTlvType.MPR), mpr];
  }
}

/**
 * A neighbour that any topology advertises has its metric of every type, save those in which this router will not
 * relay: an advertised link invites others to route through it.
 */
export function extendContent(
  plain: Content,
  peers: readonly Peer[],
  layers: readonly Layer[],
  settings: Olsrv2Settings,
): Content {
  const willing = layers.filter((layer) => willingnessFor(layer, settings) !== Willingness.NEVER);
  const content = new Map<RouteKey, Advertisement>();
  for (const [key, network] of plain)
    if (network.distance !== undefined) content.set(key, withDistances(network, layers));
  for (const peer of peers) {
    const inLayers = willing.flatMap((layer) => {
      const own = layer.states.peerOf(peer.neighbor);
      return own ? [{ ...own, metricType: layer.settings.metricType }] : [];
    });
    const inPlain = plain.get(peer.originator)?.originator;
    if (!inPlain && !inLayers.some(({ state }) => state.routingSelector || settings.advertise === "all")) continue;
    const metrics = inLayers.map(({ metricType, outMetric }): [number, number] => [metricType, outMetric]);
    const metric = inPlain || settings.willingness.routing !== Willingness.NEVER ? peer.outMetric : undefined;
    const selector = { ...peer, state: { ...peer.state, routingSelector: true } };
    for (const one of advertisedContent([selector], [], settings).values())
      addNeighborAddress(content, { ...one, metric, further: { metrics, distances: [] } });
  }
  return content;
}

/** Source-specific networks are in the default topology alone. */
function withDistances(network: Advertisement, layers: readonly Layer[]): Advertisement {
  if (network.from !== undefined) return network;
  const figures = layers.map(({ settings: { metricType, networks } }) => {
    const { metric = network.metric!, distance = network.distance! } =
      networks.find(({ prefix }) => prefix === network.address) ?? {};
    return { metricType, metric: representableMetric(metric), distance };
  });
  const metrics = figures.map(({ metricType, metric }): [number, number] => [metricType, metric]);
  return { ...network, further: { metrics, distances: figures.map(({ distance }) => distance) } };
}
