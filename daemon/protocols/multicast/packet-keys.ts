// From a packet to its key in the duplicate cache: by identification or by hash (RFC 6621 §6.1 and §6.2), and then
// through a hash with a secret seed, so that nobody can spoil a packet's entry without having seen the packet (§10).
import { ADDRESS_LENGTH, type Family } from "../../wire/address.js";
import { digestOf } from "../../wire/ip-digest.js";
import { SOURCE_AT } from "../../wire/ip-packet.js";
import type { Mac } from "../core/packets.js";
import type { MulticastSettings } from "./config.js";
import { type Datagram, IPSEC_HEADER } from "./datagram.js";
import type { PacketKey } from "./duplicate-cache.js";

/** So much of the payload joins an identifier. It takes in the transport's checksum, which covers the rest. */
const SAMPLE = 32;

export class PacketKeys {
  private readonly seed: PacketKey;
  private high = 0;
  private low = 0;

  constructor(
    private readonly mode: MulticastSettings["duplicates"],
    random: () => number,
  ) {
    this.seed = { high: (random() * 2 ** 32) | 0, low: (random() * 2 ** 32) | 0 };
  }

  /** Whether packets of this family carry identifiers, rather than being hashed. */
  identifies(family: Family): boolean {
    return family === "ipv4" || this.mode === "identification";
  }

  /** With a sender, the key is of that one's copy alone. */
  of(datagram: Datagram, sender: Mac = ""): PacketKey {
    const { identity, packet } = datagram;
    this.high = this.seed.high;
    this.low = this.seed.low;
    if (identity !== "content" && identity !== "hash assist" && this.identifies(packet.family)) {
      this.mixIdentifier(datagram);
    } else {
      const digest = digestOf(packet, datagram.options);
      for (let at = 0; at < digest.length; at += 2) this.mix((digest.charCodeAt(at) << 8) | digest.charCodeAt(at + 1));
    }
    for (let at = 0; at < sender.length; at++) this.mix(sender.charCodeAt(at));
    return { high: this.high, low: this.low };
  }

  /** Tables 3 and 5. */
  private mixIdentifier({ packet, mark }: Datagram): void {
    const { bytes, family, protocol, payloadAt, fragment } = packet;
    this.mixOctets(bytes, SOURCE_AT[family], SOURCE_AT[family] + 2 * ADDRESS_LENGTH[family]);
    this.mix(protocol);
    this.mix(bytes.length - payloadAt);
    if (fragment) {
      this.mix(fragment.identification | 0);
      this.mix(fragment.offset);
    } else if (mark) {
      this.mixOctets(bytes, mark.at + 1, mark.end);
    }
    // An IPsec packet's SPI and sequence number lead its payload.
    this.mixOctets(bytes, payloadAt, Math.min(bytes.length, payloadAt + (IPSEC_HEADER[protocol] ?? 0) + SAMPLE));
  }

  private mixOctets(bytes: Uint8Array, start: number, end: number): void {
    let at = start;
    for (; at + 4 <= end; at += 4)
      this.mix((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!);
    for (; at < end; at++) this.mix(bytes[at]!);
  }

  /** Each step can be undone, so two inputs that differ in one word never collide. */
  private mix(word: number): void {
    const high = Math.imul(this.high ^ word, 0x9e37_79b1);
    const low = Math.imul(this.low + (high ^ (high >>> 15)), 0x85eb_ca6b);
    this.low = low ^ (low >>> 13);
    this.high = (high + this.low) | 0;
  }
}
