// Puts fragments together again at their destination.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { ipPacket } from "../../../daemon/wire/ip-packet.js";
import { type IpPacket, readIpPacket } from "../../../daemon/wire/ip-reader.js";
import { Reassembly } from "../../medium/reassembly.js";

/** Unfinished datagrams. The oldest gives way. */
const MOST_WAITING = 256;

export class SimReassembly {
  private readonly waiting = new Map<string, Reassembly>();

  /** Gives the whole datagram, once there is one. A group is joined on each interface apart, so its pieces name theirs. */
  add(packet: IpPacket, interfaceName = ""): IpPacket | undefined {
    const { source, destination, fragment } = packet;
    if (!fragment) return packet;
    const key = `${interfaceName} ${source} ${destination} ${fragment.identification}`;
    const reassembly = entryOf(this.waiting, key, () => new Reassembly());
    if (this.waiting.size > MOST_WAITING) this.waiting.delete(this.waiting.keys().next().value!);
    const payload = reassembly.add(packet);
    if (!payload) return undefined;
    this.waiting.delete(key);
    return readIpPacket(ipPacket(reassembly.pieces.get(0)!, payload));
  }
}
