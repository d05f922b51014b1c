// Makes each packet that enters the mesh differ from all others (RFC 6621 §6.1.2, §6.1.3 and §6.2.2).
import type { Address } from "../../wire/address.js";
import { fragmentsOf, seal, setUint16 } from "../../wire/ip-editing.js";
import { withHopByHopOption } from "../../wire/ip-options.js";
import { uint16At } from "../../wire/ip-reader.js";
import { hashAssistData, identifierData, SMF_DPD_OPTION } from "../../wire/smf-dpd.js";
import type { ProtocolContext } from "../core/context.js";
import type { Mac } from "../core/packets.js";
import type { MulticastSettings } from "./config.js";
import { type Datagram, readDatagram } from "./datagram.js";
import { DuplicateCache } from "./duplicate-cache.js";
import type { PacketKeys } from "./packet-keys.js";

const IPV4_IDENTIFICATION_AT = 4;

/** Other routers remember a packet for up to two lifetimes, from up to one lifetime after it entered. */
const HISTORY_LIFETIMES = 3;

export interface Entrance {
  /** None for an application's packet. Any other may be let in by other routers too. */
  sender: Mac | undefined;
  tagger: Address | undefined;
  mtu: number;
}

export class Marker {
  /** The packets that entered here, by their content and their sender. */
  private readonly history: DuplicateCache;
  private number: number;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "random" | "count">,
    private readonly keys: PacketKeys,
    { packetLifetime, limits }: MulticastSettings,
  ) {
    this.history = new DuplicateCache(context.clock, HISTORY_LIFETIMES * packetLifetime, limits.packets);
    this.number = Math.floor(context.random() * 2 ** 30);
  }

  /** What to send in the packet's place. */
  mark(datagram: Datagram, entrance: Entrance): Datagram[] {
    if (datagram.identity !== "content") return [datagram];
    const { family, bytes } = datagram.packet;
    if (family === "ipv4") {
      // Gateways keep a number that the source gave, so that their copies are known for one packet.
      const numbered = uint16At(bytes, IPV4_IDENTIFICATION_AT) !== 0;
      if (entrance.sender !== undefined && (numbered || !this.repeats(datagram, entrance))) return [datagram];
      setUint16(bytes, IPV4_IDENTIFICATION_AT, 1 + (this.nextNumber() % 0xffff));
      seal(bytes);
      return [datagram];
    }
    if (this.keys.identifies(family))
      return this.withOption(datagram, identifierData(this.nextNumber(), entrance.tagger), entrance.mtu);
    if (!this.repeats(datagram, entrance)) return [datagram];
    for (;;) {
      const pieces = this.withOption(datagram, hashAssistData(this.context.random() * 2 ** 31), entrance.mtu);
      if (pieces.length !== 1 || this.history.get(this.keys.of(pieces[0]!)) === undefined) {
        if (pieces.length === 1) this.history.set(this.keys.of(pieces[0]!), 0);
        return pieces;
      }
    }
  }

  /** What another sender has sent before is no repeat, but the packet itself, let out by several gateways. */
  private repeats(datagram: Datagram, { sender }: Entrance): boolean {
    const key = this.keys.of(datagram, sender);
    return this.history.get(key) !== undefined || !this.history.set(key, 0);
  }

  /** A packet that the option would make too long is cut in two instead: fragments need no mark. */
  private withOption({ packet }: Datagram, data: number[], mtu: number): Datagram[] {
    const marked = withHopByHopOption(packet.bytes, SMF_DPD_OPTION, data);
    this.context.count("multicast.marked");
    if (marked && marked.length <= mtu) return [readDatagram(marked)];
    return fragmentsOf(packet, Math.min(mtu, packet.bytes.length - 1), this.nextNumber()).map(readDatagram);
  }

  private nextNumber(): number {
    return (this.number = (this.number + 1) % 2 ** 30);
  }
}
