// Sends from a given address, for an ICV that covers it (ip(7) and RFC 3542 §6.1).
import { type Address, familyOf, prefixParts } from "../wire/address.js";
import { int32, MSGHDR, POINTER, setPointer, systemCall } from "./libc.js";

/** The level and type of IP_PKTINFO and IPV6_PKTINFO. */
const PKTINFO = { ipv4: [0, 8], ipv6: [41, 50] } as const;

/** A struct msghdr, and then its one struct iovec. */
const FIELD = { ...MSGHDR, data: 7, length: 8 };
const FIELDS = 9;
const LENGTH_WORD = (FIELD.length * POINTER) / 4;

const sendmsg = systemCall("long sendmsg(int, const void *, int)");

/** A struct cmsghdr, and then a struct in_pktinfo or in6_pktinfo. */
function packetInfo(source: Address, index: number): Buffer {
  const family = familyOf(source);
  const { bytes } = prefixParts(source);
  const info = family === "ipv4" ? [int32(index), bytes, int32(0)] : [bytes, int32(index)];
  const control = Buffer.concat([Buffer.alloc(POINTER), ...PKTINFO[family].map(int32), ...info]);
  control.writeUInt32LE(control.length);
  return control;
}

/** The structures are laid out once: having koffi convert them for each packet costs as much as the call. */
export class SourceSender {
  private readonly header = Buffer.allocUnsafeSlow(FIELDS * POINTER).fill(0);
  private readonly words = new Uint32Array(this.header.buffer);
  /** Held here, since the header's pointers do not keep them alive. */
  private readonly targets: Record<"name" | "control", Buffer>;
  private payload = Buffer.alloc(0);

  /** `destination` is a socket address, which its owner may change between packets. */
  constructor(
    private readonly socket: number,
    readonly source: Address,
    index: number,
    destination: Buffer,
  ) {
    const { header } = this;
    this.targets = { name: destination, control: packetInfo(source, index) };
    for (const field of ["name", "control"] as const) {
      setPointer(header, FIELD[field] * POINTER, this.targets[field]);
      header.writeUInt32LE(this.targets[field].length, FIELD[`${field}Length`] * POINTER);
    }
    setPointer(header, FIELD.parts * POINTER, header.subarray(FIELD.data * POINTER));
    header.writeUInt32LE(1, FIELD.partCount * POINTER);
  }

  send(packet: Uint8Array, flags: number): number {
    const { length } = packet;
    if (length > this.payload.length) {
      this.payload = Buffer.allocUnsafeSlow(2 * length);
      setPointer(this.header, FIELD.data * POINTER, this.payload);
    }
    this.payload.set(packet);
    this.words[LENGTH_WORD] = length;
    return sendmsg(this.socket, this.header, flags);
  }
}
