// What OLSRv2 adds to a HELLO (RFC 7181 §15.1).
import type { Address } from "../../wire/address.js";
import { AddressTlvType, MessageTlvType } from "../../wire/code-points.js";
import { octetTlv } from "../../wire/rfc5444/tlv.js";
import type { HelloDraft } from "../nhdp/messages.js";
import type { Olsrv2Settings } from "./config.js";
import { MprBit } from "./hello-input.js";
import { type Metrics, metricTlvs } from "./metric-tlv.js";
import type { NeighborStates } from "./neighbor-state.js";

/** Every address of a neighbour gets its metrics, because receivers keep a 2-Hop Tuple for each. */
export function decorateHello(
  draft: HelloDraft,
  originator: Address | undefined,
  states: NeighborStates,
  { willingness, metricType }: Pick<Olsrv2Settings, "willingness" | "metricType">,
): void {
  draft.originator = originator;
  draft.tlvs.push(octetTlv(MessageTlvType.MPR_WILLING, (willingness.flooding << 4) | willingness.routing));
  for (const { link, symmetricNeighbor, tlvs } of draft.neighbors) {
    const peer = symmetricNeighbor && states.peerOf(symmetricNeighbor);
    const metrics: Metrics = { neighborIn: peer?.inMetric, neighborOut: peer?.outMetric };
    if (link && link.status !== "lost") metrics.linkIn = states.inMetricOf(link);
    if (link?.status === "symmetric") {
      metrics.linkOut = states.ofLink(link).outMetric;
      const mpr = (peer?.state.floodingMpr ? MprBit.FLOODING : 0) | (peer?.state.routingMpr ? MprBit.ROUTING : 0);
      if (mpr) tlvs.push(octetTlv(AddressTlvType.MPR, mpr));
    }
    tlvs.push(...metricTlvs(metrics, metricType));
  }
}
