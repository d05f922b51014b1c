// A received HELLO as plain data, once it has passed the checks of RFC 6130 §12.1 that need no local state.
import { type Address, isInterfaceAddress, type Prefix } from "../../wire/address.js";
import { AddressTlvType } from "../../wire/code-points.js";
import type { Message, Tlv } from "../../wire/rfc5444/model.js";
import { attributesByAddress, octetOf } from "../../wire/rfc5444/tlv.js";
import { InvalidMessageError } from "../core/context.js";
import { type MessageTimes, readTimes } from "../core/message-times.js";

/** Each value's code is its index (§18.5). */
export const TLV_VALUES = {
  LOCAL_IF: ["this", "other"],
  LINK_STATUS: ["lost", "symmetric", "heard"],
  OTHER_NEIGHB: ["lost", "symmetric"],
} as const;

/** We repeat a neighbour's addresses in one message of our own, which the format limits to 65,535 octets. */
const MOST_SENDER_ADDRESSES = 1024;

export type ValueOf<Name extends keyof typeof TLV_VALUES> = (typeof TLV_VALUES)[Name][number];

/** What the sender says of one address of its neighbours. */
export interface NeighborReport {
  linkStatus: ValueOf<"LINK_STATUS"> | undefined;
  /** By either TLV; SYMMETRIC outweighs LOST (§10.1.1). */
  symmetric: boolean;
}

export interface Hello extends MessageTimes {
  /** The Sending Address List and the Neighbor Address List of §12.2. */
  sendingAddresses: Prefix[];
  senderAddresses: Prefix[];
  reports: Map<Prefix, NeighborReport>;
  /** For the protocols that extend HELLOs. */
  message: Message;
  attributes: Map<Prefix, Tlv[]>;
}

export function readHello(message: Message, source: Address): Hello {
  if ((message.hopLimit ?? 1) !== 1) throw new InvalidMessageError("hop limit is not 1");
  if ((message.hopCount ?? 0) !== 0) throw new InvalidMessageError("hop count is not 0");
  const { validity, interval } = readTimes(message);
  const attributes = attributesByAddress(message);
  const local: Record<ValueOf<"LOCAL_IF">, Prefix[]> = { this: [], other: [] };
  const reports = new Map<Prefix, NeighborReport>();
  for (const [address, tlvs] of attributes) {
    const which = soleValue(address, tlvs, "LOCAL_IF");
    const linkStatus = soleValue(address, tlvs, "LINK_STATUS");
    const other = soleValue(address, tlvs, "OTHER_NEIGHB");
    if (which && (linkStatus ?? other)) throw new InvalidMessageError(`${address} is both local and a neighbour`);
    // It names no router: two that both list their loopback address would be taken for one.
    if (!isInterfaceAddress(address)) {
      attributes.delete(address);
      continue;
    }
    if (which) local[which].push(address);
    if (linkStatus ?? other) {
      reports.set(address, { linkStatus, symmetric: linkStatus === "symmetric" || other === "symmetric" });
    }
  }
  if (local.this.length === 0 && !isInterfaceAddress(source))
    throw new InvalidMessageError("the sender has no address to send to");
  const sendingAddresses = local.this.length > 0 ? local.this : [source];
  const senderAddresses = [...new Set([...sendingAddresses, ...local.other])];
  if (senderAddresses.length > MOST_SENDER_ADDRESSES)
    throw new InvalidMessageError(`the sender has over ${MOST_SENDER_ADDRESSES} addresses`);
  return { validity, interval, sendingAddresses, senderAddresses, reports, message, attributes };
}

/** Values that have no meaning yet are ignored (RFC 7188 §4.3.1). */
export function soleValue<Name extends keyof typeof TLV_VALUES>(
  address: Prefix,
  tlvs: Tlv[],
  name: Name,
): ValueOf<Name> | undefined {
  let found: ValueOf<Name> | undefined;
  for (const tlv of tlvs) {
    if (tlv.type !== AddressTlvType[name] || tlv.extension !== 0) continue;
    const value: ValueOf<Name> | undefined = TLV_VALUES[name][octetOf(tlv)];
    if (found && value && value !== found) throw new InvalidMessageError(`${address} has two values of ${name}`);
    found ??= value;
  }
  return found;
}
