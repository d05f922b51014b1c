// The options of IPv4 (RFC 791 §3.1), and those in IPv6's hop-by-hop and destination headers (RFC 8200 §4.2).
import { MalformedError } from "./bytes.js";
import { seal } from "./ip-editing.js";
import { EXTENSION, IP_HEADER, type IpPacket, IPV4_OPTION } from "./ip-packet.js";

export interface IpOption {
  type: number;
  /** Of its type. Its data starts two octets later. */
  at: number;
  end: number;
  hopByHop: boolean;
}

const IPV6 = { PAD_1: 0, PAD_N: 1 } as const;
const HEADER_UNIT = 8;
const LONGEST_HEADER = 256 * HEADER_UNIT;

/** All but padding of one octet. Throws a MalformedError if one does not fit its header. */
export function optionsOf({ family, bytes, payloadAt, extensions }: IpPacket): IpOption[] {
  const options: IpOption[] = [];
  if (family === "ipv4") {
    for (let at = IP_HEADER.ipv4; at < payloadAt && bytes[at] !== IPV4_OPTION.END;) {
      if (bytes[at] === IPV4_OPTION.NO_OPERATION) at++;
      else at = add(options, { type: bytes[at]!, at, end: at + (bytes[at + 1] ?? 0), hopByHop: true }, payloadAt);
    }
  }
  for (const header of extensions) {
    const hopByHop = header.type === EXTENSION.HOP_BY_HOP;
    if (!hopByHop && header.type !== EXTENSION.DESTINATION) continue;
    const limit = header.at + header.length;
    for (let at = header.at + 2; at < limit;) {
      if (bytes[at] === IPV6.PAD_1) at++;
      else at = add(options, { type: bytes[at]!, at, end: at + 2 + (bytes[at + 1] ?? 0), hopByHop }, limit);
    }
  }
  return options;
}

function add(options: IpOption[], option: IpOption, limit: number): number {
  if (option.end < option.at + 2 || option.end > limit)
    throw new MalformedError(`IP option ${option.type} does not fit its header`);
  options.push(option);
  return option.end;
}

/** A copy of an IPv6 packet with one more hop-by-hop option. Nothing, if its header has no room left. */
export function withHopByHopOption(packet: Uint8Array, type: number, data: ArrayLike<number>): Uint8Array | undefined {
  const start = IP_HEADER.ipv6;
  const present = packet[6] === EXTENSION.HOP_BY_HOP ? HEADER_UNIT * (packet[start + 1]! + 1) : 0;
  const at = start + Math.max(present, 2);
  const end = at + 2 + data.length;
  const length = HEADER_UNIT * Math.ceil((end - start) / HEADER_UNIT);
  if (length > LONGEST_HEADER) return undefined;
  const marked = Buffer.allocUnsafe(packet.length + length - present);
  // Without views of the packet, each of which costs more than the copy.
  marked.set(packet, length - present);
  for (let index = 0; index < start + present; index++) marked[index] = packet[index]!;
  if (present === 0) marked[start] = packet[6]!;
  marked[6] = EXTENSION.HOP_BY_HOP;
  marked[start + 1] = length / HEADER_UNIT - 1;
  marked[at] = type;
  marked[at + 1] = data.length;
  marked.set(data, at + 2);
  const padding = start + length - end;
  if (padding > 0) marked.fill(0, end, start + length);
  if (padding > 1) marked.set([IPV6.PAD_N, padding - 2], end);
  seal(marked);
  return marked;
}
