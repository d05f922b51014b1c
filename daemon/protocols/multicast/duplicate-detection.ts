// Duplicate packet detection (RFC 6621 §6).
import { type Address, ADDRESS_LENGTH, type Family } from "../../wire/address.js";
import { MalformedError } from "../../wire/bytes.js";
import {
  digestOf,
  type DpdMark,
  hashAssistData,
  identifierData,
  readDpdOption,
  SMF_DPD_OPTION,
} from "../../wire/smf-dpd.js";
import { fragmentsOf, seal, setUint16 } from "../../wire/ip-editing.js";
import { type IpOption, optionsOf, withHopByHopOption } from "../../wire/ip-options.js";
import { type IpPacket, readIpPacket, SOURCE_AT, uint16At } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import type { Clock, ProtocolContext } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import type { MulticastSettings } from "./config.js";

// A data packet, checked, with what in it can identify it (RFC 6621 Tables 2 and 4).

export interface Datagram {
  packet: IpPacket;
  options: IpOption[];
  /** "content" is a packet with nothing to identify it but its octets. */
  identity: "fragment" | "ipsec" | DpdMark | "content";
  /** The SMF_DPD option. */
  mark: IpOption | undefined;
}

/** By protocol: where the SPI and the sequence number end in ESP and in AH. */
const IPSEC_HEADER: Record<number, number | undefined> = { 50: 8, 51: 12 };

const LARGEST_DATAGRAM = 0xffff;

/** Throws a MalformedError if the headers are cut short or contradict one another. */
export function readDatagram(bytes: Uint8Array): Datagram {
  const packet = readIpPacket(bytes);
  const options = optionsOf(packet);
  const own = ownIdentity(packet);
  let mark: IpOption | undefined;
  for (const option of options) {
    if (packet.family === "ipv4" || option.type !== SMF_DPD_OPTION || !option.hopByHop) continue;
    if (mark) throw new MalformedError("there are two SMF_DPD options");
    mark = option;
  }
  if (!mark) return { packet, options, identity: own, mark };
  const identity = readDpdOption(bytes, mark.at + 2, mark.end);
  if (own !== "content" && identity !== "hash assist")
    throw new MalformedError("a fragment or an IPsec packet has an SMF_DPD identifier");
  return { packet, options, identity, mark };
}

function ownIdentity({ family, fragment, dontFragment, protocol, bytes, payloadAt }: IpPacket): Datagram["identity"] {
  const length = bytes.length - payloadAt;
  if (fragment) {
    if (family === "ipv4" && dontFragment) throw new MalformedError("a fragment has the DF flag");
    if (fragment.offset + length > LARGEST_DATAGRAM || (fragment.more && length % 8 !== 0))
      throw new MalformedError("a fragment has a length that no datagram could give it");
    return "fragment";
  }
  const header = IPSEC_HEADER[protocol];
  if (header === undefined) return "content";
  if (length < header) throw new MalformedError("the IPsec header is cut short");
  return "ipsec";
}

// From a packet to its key in the duplicate cache: by identification or by hash (RFC 6621 §6.1 and §6.2), and then
// through a hash with a secret seed, so that nobody can spoil a packet's entry without having seen the packet (§10).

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

// What has been done with each recent packet (RFC 6621 §6). It holds a hundred thousand entries at full rate, so they
// lie in typed arrays that the garbage collector need not walk, and expire a generation at a time.

/** Two signed 32-bit halves. */
export interface PacketKey {
  high: number;
  low: number;
}

const SLOT = { high: 0, low: 1, value: 2, size: 3 } as const;
const FIRST_SLOTS = 64;

/** A table with open addressing, at most half full. A slot is taken if its low half is odd. */
class Generation {
  size = 0;
  words: Int32Array;
  private mask: number;

  constructor(expected = 0) {
    let slots = FIRST_SLOTS;
    while (slots < 2 * expected) slots *= 2;
    this.words = new Int32Array(slots * SLOT.size);
    this.mask = slots - 1;
  }

  /** Where the key is, or else where it would go. */
  placeOf(high: number, low: number): number {
    const { words, mask } = this;
    for (let slot = high & mask; ; slot = (slot + 1) & mask) {
      const at = slot * SLOT.size;
      if (words[at + SLOT.low] === 0 || (words[at + SLOT.low] === low && words[at + SLOT.high] === high)) return at;
    }
  }

  add(high: number, low: number, value: number): void {
    if (2 * this.size > this.mask) this.grow();
    const at = this.placeOf(high, low);
    this.words[at + SLOT.high] = high;
    this.words[at + SLOT.low] = low;
    this.words[at + SLOT.value] = value;
    this.size++;
  }

  private grow(): void {
    const old = this.words;
    this.words = new Int32Array(2 * old.length);
    this.mask = 2 * this.mask + 1;
    this.size = 0;
    for (let at = 0; at < old.length; at += SLOT.size)
      if (old[at + SLOT.low] !== 0) this.add(old[at + SLOT.high]!, old[at + SLOT.low]!, old[at + SLOT.value]!);
  }
}

/** An entry lasts for at least `lifetime`, and at most twice that. None is ever given up early. */
export class DuplicateCache {
  private young = new Generation();
  private old = new Generation();
  private youngSince: Millis;

  constructor(
    private readonly clock: Pick<Clock, "now">,
    private readonly lifetime: Millis,
    private readonly capacity: number,
  ) {
    this.youngSince = clock.now();
  }

  get(key: PacketKey): number | undefined {
    this.expire();
    return valueIn(this.young, key) ?? valueIn(this.old, key);
  }

  /** Follows a `get`, which lets old entries go. False if there is no room. A value has up to 31 bits. */
  set(key: PacketKey, value: number): boolean {
    if (replaceIn(this.young, key, value) || replaceIn(this.old, key, value)) return true;
    if (2 * this.young.size >= this.capacity) return false;
    this.young.add(key.high, key.low | 1, value);
    return true;
  }

  private expire(): void {
    const periods = Math.floor((this.clock.now() - this.youngSince) / this.lifetime);
    if (periods === 0) return;
    this.old = periods === 1 ? this.young : new Generation();
    this.young = new Generation(this.old.size);
    this.youngSince += periods * this.lifetime;
  }
}

function valueIn(generation: Generation, { high, low }: PacketKey): number | undefined {
  const at = generation.placeOf(high, low | 1);
  return generation.words[at + SLOT.low] === 0 ? undefined : generation.words[at + SLOT.value];
}

function replaceIn(generation: Generation, { high, low }: PacketKey, value: number): boolean {
  const at = generation.placeOf(high, low | 1);
  if (generation.words[at + SLOT.low] === 0) return false;
  generation.words[at + SLOT.value] = value;
  return true;
}

// Makes each packet that enters the mesh differ from all others (RFC 6621 §6.1.2, §6.1.3 and §6.2.2).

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
      if (entrance.sender !== undefined && (numbered || !this.isDuplicate(datagram, entrance))) return [datagram];
      setUint16(bytes, IPV4_IDENTIFICATION_AT, 1 + (this.nextNumber() % 0xffff));
      seal(bytes);
      return [datagram];
    }
    if (this.keys.identifies(family))
      return this.withOption(datagram, identifierData(this.nextNumber(), entrance.tagger), entrance.mtu);
    if (!this.isDuplicate(datagram, entrance)) return [datagram];
    for (;;) {
      const pieces = this.withOption(datagram, hashAssistData(this.context.random() * 2 ** 31), entrance.mtu);
      if (pieces.length !== 1 || this.history.get(this.keys.of(pieces[0]!)) === undefined) {
        if (pieces.length === 1) this.history.set(this.keys.of(pieces[0]!), 0);
        return pieces;
      }
    }
  }

  /** What another sender has sent before is no repeat, but the packet itself, let out by several gateways. */
  private isDuplicate(datagram: Datagram, { sender }: Entrance): boolean {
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
