// Keeps a channel open on each configured interface that one family can use, as interfaces come and go.
import { messageOf } from "../input/errors.js";
import { entryOf } from "../protocols/common/collections.js";
import type { Limit } from "../protocols/common/limit.js";
import { addSequence, SEQUENCE_SPACE, sequenceDistance } from "../protocols/common/sequence.js";
import { Alarm } from "../protocols/common/timers.js";
import { WarnOnceLog } from "../protocols/common/warn-once-log.js";
import type { Clock, LocalInterface } from "../protocols/host/context.js";
import { ASSUMED_MTU } from "../protocols/host/device.js";
import { type Address, type Family, FAMILY_NAME, familyOf, isLinkLocal, isRoutable } from "../wire/address.js";
import { uint16At } from "../wire/ip-packet.js";
import { encodePacket } from "../wire/rfc5444/encode.js";
import { PacketFlag } from "../wire/rfc5444/model.js";
import type { Millis } from "../wire/time-value.js";
import { type Config, isAnnounced } from "./config.js";
import type { Channel, Host, HostInterface } from "./host.js";
import type { Authenticator } from "./security/authenticator.js";
import type { Statistics } from "./statistics.js";

const REOPEN_DELAY: Millis = 1000;

/** Messages are not split to suit a neighbour that takes less, or one HELLO could multiply our traffic. */
const LEAST_PACKING_MTU = 256;

export interface AttachmentOptions {
  host: Host;
  clock: Clock;
  statistics: Statistics;
  family: Family;
  interfaces: Config["interfaces"];
  sources: Limit;
  authenticator(): Authenticator | undefined;
  isImpaired(interfaceName: string): boolean;
  receive(interfaceName: string, source: Address, packet: Uint8Array): void;
  changed(usable: LocalInterface[]): void;
}

export class Attachments {
  usable: LocalInterface[] = [];
  /** Addresses that another router has too. */
  shared: readonly Address[] = [];
  /** A port outlives its channel, so that packet numbers go on where they left off. */
  private readonly ports = new Map<string, Port>();
  private readonly channels = new Map<string, { index: number; mtu: number; channel: Channel }>();
  private readonly neighborMtus = new Map<string, number>();
  private readonly warnings: WarnOnceLog;
  private readonly retry: Alarm;

  constructor(private readonly options: AttachmentOptions) {
    this.warnings = new WarnOnceLog((level, message) =>
      options.host.log(level, `${FAMILY_NAME[options.family]} on ${message}`),
    );
    this.retry = new Alarm(options.clock, () => this.refresh());
  }

  port(name: string): Port {
    const { clock, host } = this.options;
    const make = (): Port =>
      new Port(
        clock,
        Math.floor(host.random() * SEQUENCE_SPACE),
        (packet) => this.transmit(name, packet),
        (sequenceNumber, messages) =>
          this.options.authenticator()?.encodePacket(sequenceNumber, messages, this.sourceOn(name)) ??
          plainPacket(sequenceNumber, messages),
      );
    return entryOf(this.ports, name, make);
  }

  /** Unless it is shared, the kernel's own choice is the same, but that cannot be known for sure. */
  sourceOn(name: string | undefined): Address | undefined {
    const all = this.usable.find((local) => local.name === name)?.addresses ?? [];
    const addresses = all.filter((address) => !this.shared.includes(address));
    return (this.options.family === "ipv6" ? addresses.find(isLinkLocal) : undefined) ?? addresses[0];
  }

  /** The packet has no number: the other neighbours would take the gap for a loss (RFC 7779 §9.3). */
  sendTo(name: string, neighbor: Address, messages: readonly Uint8Array[]): void {
    const signed = this.options.authenticator()?.encodePacket(undefined, messages, this.sourceOn(name));
    this.transmit(name, signed ?? encodePacket({}, messages), neighbor);
  }

  setNeighborMtu(name: string, mtu: number): void {
    // No IPv6 link takes less than is assumed.
    if (this.options.family === "ipv6") return;
    this.neighborMtus.set(name, mtu);
    const attached = this.channels.get(name);
    if (attached) this.fitPackets(name, attached.mtu);
  }

  refresh(): void {
    const { host, interfaces, family } = this.options;
    const present = host.interfaces().flatMap((candidate) => {
      const own = interfaces.get(candidate.name);
      if (!own || !candidate.up || own.peers?.every((peer) => familyOf(peer) !== family)) return [];
      const addresses = candidate.addresses.filter(
        (address) =>
          familyOf(address) === family && (isRoutable(address) || isLinkLocal(address)) && isAnnounced(own, address),
      );
      return addresses.length > 0 ? [{ ...candidate, addresses }] : [];
    });
    // An interface that was made anew has lost its links, though its name is the same.
    const gone = [...this.channels]
      .filter(
        ([name, { index }]) =>
          !interfaces.get(name)?.manet || !present.some((found) => found.name === name && found.index === index),
      )
      .map(([name]) => name);
    for (const name of gone) this.detach(name);
    this.announce(this.usable.filter(({ name }) => !gone.includes(name)));
    this.announce(
      present.flatMap((target) => {
        const { manet } = interfaces.get(target.name)!;
        return !manet || this.attach(target) ? [{ name: target.name, manet, addresses: target.addresses }] : [];
      }),
    );
  }

  flush(): void {
    for (const port of this.ports.values()) port.flush();
  }

  close(): void {
    for (const { channel } of this.channels.values()) channel.close();
    this.channels.clear();
  }

  private announce(usable: LocalInterface[]): void {
    if (JSON.stringify(usable) === JSON.stringify(this.usable)) return;
    this.usable = usable;
    this.options.changed(usable);
  }

  private attach(target: HostInterface): boolean {
    const { host, clock, family, sources } = this.options;
    const { name, index, mtu } = target;
    this.fitPackets(name, mtu);
    const attached = this.channels.get(name);
    if (attached) {
      attached.mtu = mtu;
      return true;
    }
    try {
      const channel = host.openChannel(
        target,
        family,
        (source, packet) => {
          if (!this.isEcho(source, packet)) this.options.receive(name, source, packet);
        },
        sources,
      );
      this.channels.set(name, { index, mtu, channel });
      if (!this.options.isImpaired(name)) host.log("info", `${FAMILY_NAME[family]} is running on ${name}`);
      return true;
    } catch (error) {
      this.warnings.note(messageOf(error), name);
      this.retry.noLaterThan(clock.now() + REOPEN_DELAY);
      return false;
    }
  }

  /** Two interfaces on one medium hear each other, and that must not be taken for another router with our addresses. */
  private isEcho(source: Address, packet: Uint8Array): boolean {
    for (const { name, addresses } of this.usable)
      if (addresses.includes(source) && this.ports.get(name)?.sentLately(packet)) return true;
    return false;
  }

  private neighborMtu(name: string): number {
    return this.neighborMtus.get(name) ?? ASSUMED_MTU;
  }

  private fitPackets(name: string, ownMtu: number): void {
    const mtu = Math.min(ownMtu, Math.max(LEAST_PACKING_MTU, this.neighborMtu(name)));
    const overhead = this.options.authenticator()?.overhead.packet ?? 0;
    this.port(name).capacity = maximumMessageSize(this.options.family, mtu) - overhead;
  }

  private detach(name: string): void {
    this.neighborMtus.delete(name);
    this.channels.get(name)?.channel.close();
    this.channels.delete(name);
    this.port(name).discard();
    this.options.host.log("info", `${FAMILY_NAME[this.options.family]} has stopped on ${name}`);
  }

  private transmit(name: string, packet: Uint8Array, neighbor?: Address): void {
    const attached = this.channels.get(name);
    if (!attached) return;
    const { peers, announce } = this.options.interfaces.get(name) ?? {};
    if (peers && !neighbor) {
      for (const peer of peers) if (familyOf(peer) === this.options.family) this.transmit(name, packet, peer);
      return;
    }
    const mtu = this.neighborMtu(name);
    // A message that we only forward cannot be split.
    const tooLong = !neighbor && mtu < attached.mtu && IP_AND_UDP_HEADERS[this.options.family] + packet.length > mtu;
    const source =
      tooLong || announce || this.shared.length > 0 || this.options.authenticator() ? this.sourceOn(name) : undefined;
    const problem =
      tooLong && source
        ? attached.channel.sendFragments(packet, source, mtu)
        : attached.channel.send(packet, source, neighbor);
    this.warnings.note(problem, peers ? `${name} to ${neighbor}` : name);
    this.options.statistics.count(problem === undefined ? "packets.sent" : "packets.unsent");
    if (problem === undefined) this.options.statistics.count("bytes.sent", packet.length);
  }
}

// Gathers the messages for one interface and family into packets (RFC 8245 §4.4.1).

const IP_AND_UDP_HEADERS: Record<Family, number> = { ipv4: 28, ipv6: 48 };
const LARGEST_IP_PACKET = 65_535;

/** Flags and a sequence number. */
const PACKET_HEADER = 3;

/** More than this does not wait for its jitter, so that a flood of messages to relay takes bounded memory. */
const MAX_OCTETS_WAITING = 65_536;

const MAX_PACKETS_IN_FLIGHT = 64;

export function maximumMessageSize(family: Family, mtu: number): number {
  return Math.min(mtu, LARGEST_IP_PACKET) - IP_AND_UDP_HEADERS[family] - PACKET_HEADER;
}

type PacketEncoder = (sequenceNumber: number, messages: readonly Uint8Array[]) => Uint8Array;

const plainPacket: PacketEncoder = (sequenceNumber, messages) => encodePacket({ sequenceNumber }, messages);

export class Port {
  /** The room for messages in one packet. */
  capacity = 0;
  private queue: Uint8Array[] = [];
  private waiting = 0;
  private readonly deadline: Alarm;

  /** Every packet is numbered: DAT counts losses by the gaps (RFC 7779 §9.3). */
  constructor(
    private readonly clock: Clock,
    private sequenceNumber: number,
    private readonly transmit: (packet: Uint8Array) => void,
    private readonly encode: PacketEncoder = plainPacket,
  ) {
    this.deadline = new Alarm(clock, () => this.flush());
  }

  enqueue(message: Uint8Array, delay: Millis): void {
    this.queue.push(message);
    this.waiting += message.length;
    this.deadline.noLaterThan(this.clock.now() + (this.waiting > MAX_OCTETS_WAITING ? 0 : delay));
  }

  /** Sends all that waits: a message that leaves early costs nothing, and a packet does (RFC 5148 §5.3). */
  flush(): void {
    const packets: { messages: Uint8Array[]; size: number }[] = [];
    for (const message of this.queue) {
      const last = packets.at(-1);
      if (last && last.size + message.length <= this.capacity) {
        last.messages.push(message);
        last.size += message.length;
      } else {
        packets.push({ messages: [message], size: message.length });
      }
    }
    this.discard();
    for (const { messages } of packets) {
      this.sequenceNumber = addSequence(this.sequenceNumber, 1);
      this.transmit(this.encode(this.sequenceNumber, messages));
    }
  }

  sentLately(packet: Uint8Array): boolean {
    const numbered = packet.length >= PACKET_HEADER && packet[0]! & PacketFlag.SEQUENCE_NUMBER;
    return Boolean(numbered) && sequenceDistance(this.sequenceNumber, uint16At(packet, 1)) < MAX_PACKETS_IN_FLIGHT;
  }

  discard(): void {
    this.queue = [];
    this.waiting = 0;
    this.deadline.cancel();
  }
}
