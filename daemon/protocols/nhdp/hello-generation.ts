// HELLO generation (RFC 6130 §11): what a HELLO says.
import type { Prefix } from "../../wire/address.js";
import { entryOf } from "../common/collections.js";
import { timeTlvs } from "../common/message-times.js";
import type { HelloTimes } from "./hello-timer.js";
import { type HelloDraft, type NeighborEntry, valueTlv } from "./messages.js";
import type { Neighborhood } from "./neighborhood.js";

/** §11.1. */
export function draftHello(
  neighborhood: Neighborhood,
  interfaceName: string,
  { validity, interval }: HelloTimes,
): HelloDraft {
  // Link-local addresses may repeat from one link to the next. What is true of this link then takes the place.
  const entries = new Map<Prefix, NeighborEntry>();
  const sending = neighborhood.local.addressesOf(interfaceName);
  for (const link of neighborhood.linksOn(interfaceName)) {
    if (link.status === "pending") continue;
    for (const address of link.addresses) {
      entries.set(address, { address, tlvs: [valueTlv("LINK_STATUS", link.status)], link });
    }
  }
  const own = neighborhood.local.addresses.filter((address) => !entries.has(address));
  const local = own.map((address) => ({
    address,
    tlvs: [valueTlv("LOCAL_IF", sending.includes(address) ? "this" : "other")],
  }));

  for (const neighbor of neighborhood.neighbors) {
    if (!neighbor.symmetric) continue;
    for (const address of neighbor.addresses) {
      if (own.includes(address)) continue;
      const entry = entryOf(entries, address, (): NeighborEntry => ({ address, tlvs: [] }));
      if (entry.symmetricNeighbor || (entry.link?.neighbor ?? neighbor) !== neighbor) continue;
      entry.symmetricNeighbor = neighbor;
      if (entry.link?.status !== "symmetric") entry.tlvs.push(valueTlv("OTHER_NEIGHB", "symmetric"));
    }
  }
  for (const address of neighborhood.lostAddresses.members()) {
    if (entries.has(address) || own.includes(address)) continue;
    entries.set(address, { address, tlvs: [valueTlv("OTHER_NEIGHB", "lost")] });
  }
  const tlvs = timeTlvs({ time: validity }, { time: interval });
  return { interfaceName, tlvs, local, neighbors: [...entries.values()] };
}
