// How SMF knows a packet again (RFC 6621 §6).
import { hash } from "node:crypto";
import { type Address, prefixParts } from "./address.js";
import { MalformedError } from "./bytes.js";
import type { IpOption } from "./ip-options.js";
import type { IpPacket } from "./ip-packet.js";

// The data of IPv6's SMF_DPD option (RFC 6621 §6.1.1).

export const SMF_DPD_OPTION = 0x08;

const HASH_BIT = 0x80;
const TaggerType = { NULL: 0, DEFAULT: 1, IPV4: 2, IPV6: 3 } as const;
const TAGGER_LENGTH: Record<number, number | undefined> = { [TaggerType.IPV4]: 4, [TaggerType.IPV6]: 16 };

export type DpdMark = "identifier" | "tagged identifier" | "hash assist";

/** The data runs from `at` up to `end`. It serves whole as the packet's identity, so only its form is of interest. */
export function readDpdOption(bytes: Uint8Array, at: number, end: number): DpdMark {
  if (at >= end) throw new MalformedError("the SMF_DPD option is empty");
  const first = bytes[at]!;
  if (first & HASH_BIT) return "hash assist";
  const type = first >> 4;
  // Table 1 has TidLen + 1, where the text below it subtracts one.
  const length = type === TaggerType.NULL ? 0 : (first & 0x0f) + 1;
  if (type === TaggerType.NULL ? first !== 0 : length !== (TAGGER_LENGTH[type] ?? length))
    throw new MalformedError("the TaggerId's length does not suit its type");
  if (at + 1 + length >= end) throw new MalformedError("the SMF_DPD option has no identifier");
  return type === TaggerType.NULL ? "identifier" : "tagged identifier";
}

/** The identifier has 24 bits. A tagger such as "0x0102", which is no IP address, has the type DEFAULT. */
export function identifierData(identifier: number, tagger?: Address): number[] {
  const number = [(identifier >> 16) & 0xff, (identifier >> 8) & 0xff, identifier & 0xff];
  if (tagger === undefined) return [TaggerType.NULL, ...number];
  const { bytes } = prefixParts(tagger);
  const type = tagger.startsWith("0x") ? TaggerType.DEFAULT : bytes.length === 4 ? TaggerType.IPV4 : TaggerType.IPV6;
  return [(type << 4) | (bytes.length - 1), ...bytes, ...number];
}

/** The value has 31 bits. */
export function hashAssistData(value: number): number[] {
  return [HASH_BIT | (value >>> 24), (value >> 16) & 0xff, (value >> 8) & 0xff, value & 0xff];
}

// The hash by which a packet is known again after other routers have passed it on (RFC 6621 §6.1.3 and §6.2.2).

/** RFC 4302 Appendix A. In IPv6, a bit of the type tells. */
const IMMUTABLE_IPV4_OPTIONS = [130, 133, 134, 148, 149];
const IPV6_OPTION_MAY_CHANGE = 0x20;

/** For each of the header's first octets, the bits that no router changes. */
const IMMUTABLE = {
  ipv4: Uint8Array.of(0xff, 0, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0xff, 0, 0),
  ipv6: Uint8Array.of(0xf0, 0, 0, 0, 0xff, 0xff, 0xff, 0),
};
const saved = new Uint8Array(IMMUTABLE.ipv4.length);

/** SHA-1 of all that no router changes, a character to an octet. That takes in the addresses and IPv4's ID. */
export function digestOf(packet: IpPacket, options: readonly IpOption[]): string {
  const { family } = packet;
  // Most packets have no options, and are masked in place and then restored.
  const bytes = options.length > 0 ? new Uint8Array(packet.bytes) : packet.bytes;
  const mask = family === "ipv4" ? IMMUTABLE.ipv4 : IMMUTABLE.ipv6;
  for (let at = 0; at < mask.length; at++) bytes[at] = (saved[at] = bytes[at]!) & mask[at]!;
  for (const { type, at, end } of options) {
    if (family === "ipv4" && !IMMUTABLE_IPV4_OPTIONS.includes(type)) bytes.fill(0, at, end);
    if (family === "ipv6" && type & IPV6_OPTION_MAY_CHANGE) bytes.fill(0, at + 2, end);
  }
  const digest = hash("sha1", bytes, "binary");
  for (let at = 0; at < mask.length; at++) bytes[at] = saved[at]!;
  return digest;
}
