// HELLO generation (RFC 6130 §11.1). A draft says what each address stands for, so that other protocols can add to it.
import { type Address, ADDRESS_LENGTH, type Family, type Prefix } from "../../wire/address.js";
import { AddressTlvType, MessageType } from "../../wire/code-points.js";
import { splitToFit } from "../../wire/rfc5444/encode.js";
import type { AddressEntry, Message, Tlv } from "../../wire/rfc5444/model.js";
import { octetTlv } from "../../wire/rfc5444/tlv.js";
import { entryOf } from "../core/collections.js";
import { timeTlvs } from "../core/message-times.js";
import type { NhdpInterfaceSettings } from "./config.js";
import { TLV_VALUES, type ValueOf } from "./hello-input.js";
import type { Neighborhood } from "./neighborhood.js";
import { holdTimeFor } from "./packet-gaps.js";
import type { Link, Neighbor } from "./tuples.js";

export interface NeighborEntry extends AddressEntry {
  /** Present if the address has a LINK_STATUS. */
  link?: Link;
  /** Present if the address is reported as symmetric, by either TLV. */
  symmetricNeighbor?: Neighbor;
}

export interface HelloDraft {
  interfaceName: string;
  originator?: Address;
  tlvs: Tlv[];
  local: AddressEntry[];
  neighbors: NeighborEntry[];
}

function valueTlv<Name extends keyof typeof TLV_VALUES>(name: Name, value: ValueOf<Name>): Tlv {
  return octetTlv(AddressTlvType[name], (TLV_VALUES[name] as readonly string[]).indexOf(value));
}

export function draftHello(
  neighborhood: Neighborhood,
  interfaceName: string,
  settings: NhdpInterfaceSettings,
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
  const tlvs = timeTlvs(
    { time: holdTimeFor(neighborhood.linksOn(interfaceName), settings, neighborhood.clock.lag?.()) },
    { time: settings.timing.interval },
  );
  return { interfaceName, tlvs, local, neighbors: [...entries.values()] };
}

/**
 * Every part has all the local addresses. A neighbour's addresses stay in one part, because it reads its link's
 * metric and MPR status from whichever part names it.
 */
export function helloMessages(draft: HelloDraft, family: Family, maximumSize: number): Message[] {
  const groups = new Map<object, AddressEntry[]>();
  for (const entry of draft.neighbors) {
    entryOf(groups, entry.symmetricNeighbor ?? entry.link ?? entry, () => []).push(entry);
  }
  const { originator, tlvs, local } = draft;
  const base = { type: MessageType.HELLO, addressLength: ADDRESS_LENGTH[family], originator, tlvs, addresses: local };
  return splitToFit(base, [...groups.values()], maximumSize);
}
