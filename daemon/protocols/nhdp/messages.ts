// HELLO messages to and from plain data (RFC 6130 §10), with the checks of §12.1 that need no local state.
import {
  type Address,
  ADDRESS_LENGTH,
  type Family,
  formatAddress,
  isInterfaceAddress,
  type Prefix,
  prefixParts,
} from "../../wire/address.js";
import { compareBytes } from "../../wire/bytes.js";
import { AddressTlvType, HelloTlvType, MessageType } from "../../wire/code-points.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import { splitToFit } from "../../wire/rfc5444/encode.js";
import {
  type AddressEntry,
  attributesByAddress,
  type Message,
  octetOf,
  octetTlv,
  type RawMessage,
  type Tlv,
  tlvsOfType,
} from "../../wire/rfc5444/model.js";
import { entryOf } from "../common/collections.js";
import { detached, KeptOctets } from "../common/kept-octets.js";
import { type MessageTimes, readTimes } from "../common/message-times.js";
import { InvalidMessageError } from "../host/context.js";
import type { Link, Neighbor } from "./tuples.js";

/** Each value's code is its index (§18.5). */
const TLV_VALUES = {
  LOCAL_IF: ["this", "other"],
  LINK_STATUS: ["lost", "symmetric", "heard"],
  OTHER_NEIGHB: ["lost", "symmetric"],
} as const;

/** We repeat a neighbour's addresses in one message of our own, which the format limits to 65,535 octets. */
const MAX_SENDER_ADDRESSES = 1024;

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
  /** Addresses that the sender has, but leaves to another router. */
  withheld: Address[];
  /** For the protocols that extend HELLOs. */
  message: Message;
  attributes: Map<Prefix, Tlv[]>;
}

/** A private message TLV, in which olsrd2 sends its MAC address. */
const OLSRD2_MAC_TLV = 227;

export function sentByOlsrd2({ tlvs }: Message): boolean {
  return tlvsOfType(tlvs, OLSRD2_MAC_TLV).length > 0;
}

function readHello(message: Message, source: Address): Hello {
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
    if (which && (linkStatus ?? other)) {
      // olsrd2 lists an address so if a neighbour has it too. Discarding its HELLOs would end all its links.
      if (!sentByOlsrd2(message)) throw new InvalidMessageError(`${address} is both local and a neighbour`);
      attributes.set(address, [valueTlv("LOCAL_IF", which)]);
    }
    // It names no router: two that both list their loopback address would be taken for one.
    if (!isInterfaceAddress(address)) {
      attributes.delete(address);
      continue;
    }
    if (which) local[which].push(address);
    else if (linkStatus ?? other) {
      reports.set(address, { linkStatus, symmetric: linkStatus === "symmetric" || other === "symmetric" });
    }
  }
  if (local.this.length === 0 && !isInterfaceAddress(source))
    throw new InvalidMessageError("the sender has no address to send to");
  const sendingAddresses = local.this.length > 0 ? local.this : [source];
  const senderAddresses = [...new Set([...sendingAddresses, ...local.other])];
  if (senderAddresses.length > MAX_SENDER_ADDRESSES)
    throw new InvalidMessageError(`the sender has over ${MAX_SENDER_ADDRESSES} addresses`);
  const withheld = tlvsOfType(message.tlvs, HelloTlvType.WITHHELD)
    .filter(({ value }) => value.length === message.addressLength)
    .map(({ value }) => formatAddress(value));
  return { validity, interval, sendingAddresses, senderAddresses, reports, withheld, message, attributes };
}

export function withheldTlv(address: Address): Tlv {
  return { type: HelloTlvType.WITHHELD, extension: 0, value: prefixParts(address).bytes };
}

/** The HELLO as if the sending interface did not have `unlinked`, nor the sender at all `foreign`. */
export function withoutAddresses(hello: Hello, unlinked: readonly Prefix[], foreign: readonly Prefix[] = []): Hello {
  const sendingAddresses = hello.sendingAddresses.filter((own) => !unlinked.includes(own) && !foreign.includes(own));
  return { ...hello, sendingAddresses, senderAddresses: hello.senderAddresses.filter((own) => !foreign.includes(own)) };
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

export interface NeighborEntry extends AddressEntry {
  /** Present if the address has a LINK_STATUS. */
  link?: Link;
  /** Present if the address is reported as symmetric, by either TLV. */
  symmetricNeighbor?: Neighbor;
}

/** Says what each address stands for, so that other protocols can add to it. */
export interface HelloDraft {
  interfaceName: string;
  originator?: Address;
  tlvs: Tlv[];
  local: AddressEntry[];
  neighbors: NeighborEntry[];
}

export function valueTlv<Name extends keyof typeof TLV_VALUES>(name: Name, value: ValueOf<Name>): Tlv {
  return octetTlv(AddressTlvType[name], (TLV_VALUES[name] as readonly string[]).indexOf(value));
}

/**
 * Every part has all the local addresses. A neighbour's addresses stay in one part, because it reads its link's
 * metric and MPR status from whichever part names it.
 */
function helloMessages(draft: HelloDraft, family: Family, maximumSize: number): Message[] {
  const groups = new Map<object, AddressEntry[]>();
  for (const entry of draft.neighbors) {
    entryOf(groups, entry.symmetricNeighbor ?? entry.link ?? entry, () => []).push(entry);
  }
  const { originator, tlvs, local } = draft;
  const base = { type: MessageType.HELLO, addressLength: ADDRESS_LENGTH[family], originator, tlvs, addresses: local };
  return splitToFit(base, [...groups.values()], maximumSize);
}

// In a settled network each HELLO is the same as the last, and reading and encoding them is most of a router's work.

/** In octets, and in addresses and attributes: a neighbour chooses how much memory its HELLO takes once it is read. */
const LONGEST_KEPT = 512;

interface Heard {
  octets: KeptOctets;
  source: Address;
  hello: Hello;
}

export class HelloCache {
  private readonly heard = new WeakMap<Link, Heard>();
  private readonly sent = new WeakMap<object, { draft: HelloDraft; room: number; messages: Message[] }>();

  /** `latest` may be shared with other routers, which hear a HELLO one straight after another. */
  constructor(private readonly latest: { heard?: Heard } = {}) {}

  /** `link` is the one that it came over, if there is one yet. */
  read(message: RawMessage, source: Address, link: Link | undefined): Hello {
    const last = link && this.heard.get(link);
    if (last?.source === source && last.octets.repeatedBy(message.bytes)) return last.hello;
    const { heard } = this.latest;
    const keeps = link?.status === "symmetric";
    if (heard?.source === source && heard.octets.repeatedBy(message.bytes)) {
      if (keeps) this.heard.set(link, heard);
      return heard.hello;
    }
    if (!keeps || message.bytes.length > LONGEST_KEPT) return readHello(decodeMessage(message), source);
    // Unlike a TC's reading, a HELLO's holds views of the octets that it was read from.
    const bytes = detached(message.bytes);
    const hello = readHello(decodeMessage({ ...message, bytes }), source);
    const items = hello.message.addresses.reduce((sum, { tlvs }) => sum + 1 + tlvs.length, 0);
    if (items <= LONGEST_KEPT)
      this.heard.set(link, (this.latest.heard = { octets: new KeptOctets(bytes, hello.message), source, hello }));
    return hello;
  }

  /** `sender` stands for the interface. The messages are frozen, so that the encoder does each only once. */
  messages(sender: object, draft: HelloDraft, family: Family, room: number): Message[] {
    const last = this.sent.get(sender);
    if (last?.room === room && last.messages.length === 1 && sameDraft(last.draft, draft)) return last.messages;
    const messages = helloMessages(draft, family, room).map((message) => Object.freeze(message));
    this.sent.set(sender, { draft, room, messages });
    return messages;
  }
}

function sameDraft(a: HelloDraft, b: HelloDraft): boolean {
  return (
    a.originator === b.originator &&
    sameTlvs(a.tlvs, b.tlvs) &&
    sameEntries(a.local, b.local) &&
    sameEntries(a.neighbors, b.neighbors)
  );
}

function sameEntries(a: readonly AddressEntry[], b: readonly AddressEntry[]): boolean {
  return (
    a.length === b.length &&
    a.every((entry, at) => entry.address === b[at]!.address && sameTlvs(entry.tlvs, b[at]!.tlvs))
  );
}

function sameTlvs(a: readonly Tlv[], b: readonly Tlv[]): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) {
    const [x, y] = [a[at]!, b[at]!];
    if (x.type !== y.type || x.extension !== y.extension || compareBytes(x.value, y.value) !== 0) return false;
  }
  return true;
}
