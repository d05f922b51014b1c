// The messages and options of Neighbor Discovery (RFC 4861 §4).
import {
  type Address,
  familyOf,
  formatAddress,
  isLinkLocal,
  isMulticast,
  type Prefix,
  prefixParts,
} from "./address.js";
import { MalformedError } from "./bytes.js";
import { type IcmpMessage, requireLength } from "./icmp.js";
import { ICMP_HEADER, icmpPacket } from "./ip-packet.js";
import { macBytes } from "./mac.js";

export const NdType = { RS: 133, RA: 134, NS: 135, NA: 136 } as const;
export const NdOption = { SOURCE_LINK_ADDRESS: 1, PREFIX_INFORMATION: 3, ADVERTISEMENT_INTERVAL: 7 } as const;
export const ALL_NODES: Address = "ff02::1";
export const ALL_ROUTERS: Address = "ff02::2";

/** Shows that a message has crossed no router. */
export const ND_HOP_LIMIT = 255;

const OPTION_UNIT = 8;
const RA_HEADER = 16;
const TARGET_END = 24;
const ON_LINK_AND_AUTONOMOUS = 0xc0;

/** With its checksum filled in. */
export function ndPacket(source: Address, destination: Address, message: Uint8Array): Uint8Array {
  return icmpPacket({ source, destination, hopLimit: ND_HOP_LIMIT }, message);
}

/** Which of an interface's addresses a router sends its advertisements from (§4.2). */
export function advertisingAddress(addresses: readonly Address[]): Address | undefined {
  return addresses.find((address) => familyOf(address) === "ipv6" && isLinkLocal(address));
}

export function addressAt(bytes: Uint8Array, at: number): Address {
  return formatAddress(bytes.subarray(at, at + 16));
}

/** Each option whole, with its type and length (§4.6). */
export function readOptions(bytes: Buffer, start: number): Buffer[] {
  requireLength(bytes, start, "the message");
  const options: Buffer[] = [];
  for (let at = start; at < bytes.length;) {
    const length = OPTION_UNIT * (bytes[at + 1] ?? 0);
    if (length === 0) throw new MalformedError(`option ${bytes[at]} has no length`);
    if (at + length > bytes.length) throw new MalformedError(`option ${bytes[at]} runs past the end`);
    options.push(bytes.subarray(at, (at += length)));
  }
  return options;
}

/** Of at least this many octets, with its type and length filled in and the rest zero. */
export function blankOption(type: number, length: number): Buffer {
  const units = Math.ceil(length / OPTION_UNIT);
  const option = Buffer.alloc(units * OPTION_UNIT);
  option.set([type, units]);
  return option;
}

/** The options of a Router Solicitation or Advertisement that passes the checks of §6.1. */
export function readRouterMessage({ type, code, hopLimit, source, bytes }: IcmpMessage): Buffer[] {
  if (hopLimit !== ND_HOP_LIMIT || code !== 0) throw new MalformedError("the hop limit is not 255, or the code not 0");
  if (type === NdType.RA && !isLinkLocal(source)) throw new MalformedError("an RA's source is not link-local");
  return readOptions(bytes, type === NdType.RA ? RA_HEADER : ICMP_HEADER);
}

export function routerSolicitation(): Buffer {
  return Buffer.of(NdType.RS, 0, 0, 0, 0, 0, 0, 0);
}

/** With a lifetime of 0, no host takes the sender for its default router. */
export function routerAdvertisement(options: readonly Buffer[], lifetimeSeconds = 0): Buffer {
  const header = Buffer.alloc(RA_HEADER);
  header[0] = NdType.RA;
  header.writeUInt16BE(lifetimeSeconds, 6);
  return Buffer.concat([header, ...options]);
}

/** A Neighbor Solicitation or Advertisement. */
export function neighborMessage(type: number, flags: number, target: Address): Buffer {
  return Buffer.of(type, 0, 0, 0, flags, 0, 0, 0, ...prefixParts(target).bytes);
}

/** By the checks of §7.1, but for that of the hop limit. */
export function readNeighborMessage({ code, bytes }: IcmpMessage): { flags: number; target: Address } {
  readOptions(bytes, TARGET_END);
  const target = addressAt(bytes, ICMP_HEADER);
  if (code !== 0 || isMulticast(target)) throw new MalformedError("the code is not 0, or the target is a group");
  return { flags: bytes[4]!, target };
}

/** RFC 4291 §2.7.1. */
export function solicitedNodeGroup(address: Address): Address {
  const group = Uint8Array.from(prefixParts("ff02::1:ff00:0").bytes);
  group.set(prefixParts(address).bytes.subarray(13), 13);
  return formatAddress(group);
}

export function sourceLinkAddress(mac: string): Buffer {
  const option = blankOption(NdOption.SOURCE_LINK_ADDRESS, OPTION_UNIT);
  option.set(macBytes(mac), 2);
  return option;
}

/** A prefix that is on the link, and in which hosts make their own addresses (§4.6.2). */
export function prefixInformation(prefix: Prefix, validSeconds: number, preferredSeconds: number): Buffer {
  const { bytes, length } = prefixParts(prefix);
  const option = blankOption(NdOption.PREFIX_INFORMATION, 32);
  option.set([length, ON_LINK_AND_AUTONOMOUS], 2);
  option.writeUInt32BE(validSeconds, 4);
  option.writeUInt32BE(preferredSeconds, 8);
  option.set(bytes, 16);
  return option;
}
