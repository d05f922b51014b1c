// The packets that wait for the route to one target (§7.6).
import type { IpPacket } from "../../wire/ip-reader.js";
import type { Aodvv2Settings } from "./config.js";

/** Enough for the largest datagram at an MTU of 576. Tiny fragments would otherwise cost far more than their octets. */
const MOST_FURTHER_FRAGMENTS = 128;

function areOfOneDatagram(a: IpPacket, b: IpPacket): boolean {
  return a.fragment !== undefined && a.fragment.identification === b.fragment?.identification && a.source === b.source;
}

export class HeldPackets {
  readonly all: IpPacket[] = [];
  private datagrams = 0;
  private octets = 0;

  constructor(private readonly settings: Pick<Aodvv2Settings, "bufferPackets" | "bufferBytes">) {}

  /**
   * Whether there was room. The first packets are the ones kept: they are those that open a connection. The fragments
   * of a datagram count as one packet, since it is lost with any of them.
   */
  add(packet: IpPacket): boolean {
    const { all, settings } = this;
    if (this.octets + packet.bytes.length > settings.bufferBytes) return false;
    const further = packet.fragment !== undefined && all.some((held) => areOfOneDatagram(packet, held));
    if (further ? all.length - this.datagrams >= MOST_FURTHER_FRAGMENTS : this.datagrams >= settings.bufferPackets)
      return false;
    if (!further) this.datagrams++;
    this.octets += packet.bytes.length;
    // The octets may be a view of a much larger block, which they would keep alive.
    all.push({ ...packet, bytes: new Uint8Array(packet.bytes) });
    return true;
  }
}
