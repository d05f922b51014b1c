// An ICMP or ICMPv6 message, taken out of its IP packet (RFC 792, RFC 4443 §2).
import { type Address, isMulticast } from "./address.js";
import { ByteWriter, MalformedError } from "./bytes.js";
import {
  ICMP_HEADER,
  ICMP_PROTOCOL,
  icmpChecksum,
  icmpPacket,
  IP_HEADER,
  type IpPacket,
  MIN_MTU,
  readIpPacket,
} from "./ip-packet.js";

export interface IcmpMessage {
  source: Address;
  destination: Address;
  hopLimit: number;
  type: number;
  code: number;
  /** From the type onward. */
  bytes: Buffer;
}

/** Gives nothing for other types than those wanted, and does not judge them. */
export function readIcmp(packet: Uint8Array, wanted: readonly number[]): IcmpMessage | undefined {
  const { bytes: whole, payloadAt, family, protocol, fragment, source, destination, hopLimit } = readIpPacket(packet);
  const bytes = Buffer.from(whole.buffer, whole.byteOffset + payloadAt, whole.length - payloadAt);
  if (protocol !== ICMP_PROTOCOL[family] || fragment || !wanted.includes(bytes[0] ?? -1)) return undefined;
  requireLength(bytes, ICMP_HEADER, "the ICMP header");
  if (icmpChecksum({ source, destination }, bytes) !== 0) throw new MalformedError("the ICMP checksum is wrong");
  return { source, destination, hopLimit, type: bytes[0]!, code: bytes[1]!, bytes };
}

export function requireLength(bytes: Uint8Array, min: number, what: string): void {
  if (bytes.length < min) throw new MalformedError(`${what} has ${bytes.length} of its ${min} octets`);
}

// Tells a sender what became of its packet (RFC 792, RFC 1191 §4, RFC 4443 §3).

/** Type and code. */
export const ICMP_ERROR = {
  unreachable: { ipv4: [3, 1], ipv6: [1, 3] },
  tooBig: { ipv4: [3, 4], ipv6: [2, 0] },
  timeExceeded: { ipv4: [11, 0], ipv6: [3, 0] },
} as const;

export type IcmpError = { kind: "unreachable" | "timeExceeded" } | { kind: "tooBig"; mtu: number };

const IPV4_ERROR_TYPES: readonly number[] = [3, 4, 5, 11, 12];
const HOP_LIMIT = 64;

function isIcmpError({ family, protocol, bytes, payloadAt }: IpPacket): boolean {
  const type = bytes[payloadAt] ?? 0;
  return protocol === ICMP_PROTOCOL[family] && (family === "ipv4" ? IPV4_ERROR_TYPES.includes(type) : type < 128);
}

/** Gives nothing where no error may be sent (RFC 1812 §4.3.2.7 and RFC 4443 §2.4 (e)). */
export function icmpError(source: Address, offending: IpPacket, error: IcmpError): Uint8Array | undefined {
  const { family, bytes } = offending;
  if (isIcmpError(offending) || (offending.fragment?.offset ?? 0) > 0) return undefined;
  if (isMulticast(offending.source) || offending.source === "::" || offending.source === "0.0.0.0") return undefined;
  if (isMulticast(offending.destination) && !(family === "ipv6" && error.kind === "tooBig")) return undefined;
  const [type, code] = ICMP_ERROR[error.kind][family];
  const message = new ByteWriter().uint8(type).uint8(code).uint16(0);
  message.uint16(0).uint16(error.kind === "tooBig" ? error.mtu : 0);
  // RFC 1812 §4.3.2.3 and RFC 4443 §2.4 (c).
  message.append(bytes.subarray(0, MIN_MTU[family] - IP_HEADER[family] - ICMP_HEADER));
  return icmpPacket({ source, destination: offending.source, hopLimit: HOP_LIMIT }, message.finish());
}
