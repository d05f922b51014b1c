// From a captured IP packet, or its fragments, to the RFC 5444 packet in it (RFC 5498).
import { ByteReader, MalformedError } from "../../../daemon/wire/bytes.js";
import { MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../../daemon/wire/code-points.js";
import {
  type CapturedIpPacket,
  readCapturedIpPacket,
  readExtensions,
  UDP_HEADER,
  UDP_PROTOCOL,
} from "../../../daemon/wire/ip-packet.js";
import { Reassembly } from "../../medium/reassembly.js";
import type { Frame } from "./capture-file.js";

/** RFC 4302. A router treats it as payload, but what it protects can be read. */
const AUTHENTICATION_HEADER = 51;

/** RFC 8200 §4.5. After this, an identifier may be used again. */
const REASSEMBLY_NANOSECONDS = 60_000_000_000n;

export interface ManetPayload {
  transport: "udp" | "ip";
  bytes: Uint8Array;
  /** What the headers say. */
  length: number;
}

/** Undefined for what is neither IPv4 nor IPv6. */
export function readIp(bytes: Uint8Array): CapturedIpPacket | undefined {
  const version = new ByteReader(bytes).uint8("IP header") >> 4;
  return version === 4 || version === 6 ? withoutExtensions(readCapturedIpPacket(bytes)) : undefined;
}

/** Also passes authentication headers, and the fragment header of a packet that is whole (RFC 6946). */
function withoutExtensions(packet: CapturedIpPacket): CapturedIpPacket {
  while (packet.family === "ipv6") {
    readExtensions(packet);
    const { bytes, payloadAt, fragment } = packet;
    if (fragment?.offset === 0 && !fragment.more) packet.fragment = undefined;
    else if (fragment || packet.protocol !== AUTHENTICATION_HEADER) break;
    else {
      const header = new ByteReader(bytes, payloadAt).take(
        8 + 4 * (bytes[payloadAt + 1] ?? 0),
        "authentication header",
      );
      packet.protocol = header[0]!;
      packet.payloadAt += header.length;
    }
  }
  return packet;
}

/** Undefined for other traffic. */
export function manetPayloadOf({ protocol, bytes, payloadAt, length }: CapturedIpPacket): ManetPayload | undefined {
  const payload = bytes.subarray(payloadAt);
  if (protocol === MANET_IP_PROTOCOL) return { transport: "ip", bytes: payload, length: length - payloadAt };
  if (protocol !== UDP_PROTOCOL) return undefined;
  const reader = new ByteReader(payload);
  if (![reader.uint16("UDP header"), reader.uint16("UDP header")].includes(MANET_UDP_PORT)) return undefined;
  const total = reader.uint16("UDP header");
  if (total < UDP_HEADER) throw new MalformedError(`the UDP length ${total} is less than its own header`);
  return { transport: "udp", bytes: payload.subarray(UDP_HEADER, total), length: total - UDP_HEADER };
}

export interface CapturedFragment extends CapturedIpPacket {
  frame: number;
}

interface Pending {
  since: bigint;
  reassembly: Reassembly<CapturedFragment>;
}

/** The fragments of a capture, by the datagram that they belong to. */
export class CapturedFragments {
  private readonly pending = new Map<string, Pending>();
  private readonly expired: Pending[] = [];

  /** Gives the whole datagram, and the frames that it came in, when its last gap is filled. */
  add(piece: CapturedFragment, captured: Frame): { datagram: CapturedIpPacket; frames: number[] } | undefined {
    const { source, destination, protocol, fragment } = piece;
    const key = [captured.interfaceName, source, destination, protocol, fragment!.identification].join(" ");
    const { reassembly } = this.pendingFor(key, captured.nanoseconds ?? 0n);
    const bytes = reassembly.add(piece, piece.length);
    if (!bytes) return undefined;
    this.pending.delete(key);
    return {
      datagram: unfragmented({ ...piece, bytes, payloadAt: 0, length: reassembly.length! }),
      frames: [...reassembly.pieces.values()].map(({ frame }) => frame).sort((a, b) => a - b),
    };
  }

  /** The first fragment of each datagram that never became whole. Only that one says what the datagram was. */
  unfinished(): CapturedFragment[] {
    return [...this.expired, ...this.pending.values()].flatMap(({ reassembly }) => reassembly.pieces.get(0) ?? []);
  }

  private pendingFor(key: string, now: bigint): Pending {
    const known = this.pending.get(key);
    if (known && now - known.since <= REASSEMBLY_NANOSECONDS) return known;
    if (known) this.expired.push(known);
    const fresh: Pending = { since: now, reassembly: new Reassembly() };
    this.pending.set(key, fresh);
    return fresh;
  }
}

/** Reads on from the start of a datagram's fragmented part. */
export function unfragmented(first: CapturedIpPacket): CapturedIpPacket {
  return withoutExtensions({ ...first, fragment: undefined });
}
