// Puts fragments together again at their destination.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { ipPacket } from "../../../daemon/wire/ip-packet.js";
import { type IpPacket, readIpPacket } from "../../../daemon/wire/ip-reader.js";

/** Unfinished datagrams. The oldest gives way. */
const MOST_WAITING = 256;

export class SimReassembly {
  private readonly waiting = new Map<string, Map<number, IpPacket>>();

  /** Gives the whole datagram, once there is one. A group is joined on each interface apart, so its pieces name theirs. */
  add(packet: IpPacket, interfaceName = ""): IpPacket | undefined {
    const { source, destination, fragment } = packet;
    if (!fragment) return packet;
    const key = `${interfaceName} ${source} ${destination} ${fragment.identification}`;
    const pieces = entryOf(this.waiting, key, () => new Map<number, IpPacket>()).set(fragment.offset, packet);
    if (this.waiting.size > MOST_WAITING) this.waiting.delete(this.waiting.keys().next().value!);
    const data: Uint8Array[] = [];
    for (let piece = pieces.get(0); piece;) {
      data.push(piece.bytes.subarray(piece.payloadAt));
      if (!piece.fragment!.more) {
        this.waiting.delete(key);
        return readIpPacket(ipPacket(pieces.get(0)!, Buffer.concat(data)));
      }
      piece = pieces.get(piece.fragment!.offset + Math.max(1, data.at(-1)!.length));
    }
    return undefined;
  }
}
