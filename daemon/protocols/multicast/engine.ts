// The forwarding engine (RFC 6621 §5): what becomes of each data packet of one family. The kernel's multicast routing
// cannot send a packet back out of the interface that it came by, which is all that a relay does.
import { type Address, contains, isRoutable } from "../../wire/address.js";
import { isGroupMessage } from "../../wire/group-messages.js";
import { fragmentsOf, setHopLimit } from "../../wire/ip-editing.js";
import { type IpPacket, uint16At } from "../../wire/ip-packet.js";
import { memoize } from "../../wire/memoize.js";
import { Limit } from "../common/limit.js";
import { readOrCount } from "../common/malformed.js";
import type { ProtocolContext } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import type { MulticastSettings } from "./config.js";
import { type Datagram, DuplicateCache, Marker, PacketKeys, readDatagram } from "./duplicate-detection.js";
import type { Forwarder, GroupOwners, Verdict } from "./group-owners.js";
import { hasMember, type Port } from "./ports.js";

/** What the engine knows of its router. It is replaced whole when an interface changes. */
export interface Environment {
  ports: readonly Port[];
  /** The bits of the ports in the mesh, and the least of their MTUs. */
  meshBits: number;
  meshMtu: number;
  addresses: ReadonlySet<Address>;
  macs: ReadonlySet<Mac>;
  tagger: Address | undefined;
}

/** An entry of the cache has the highest hop limit so far, and above it a bit for each port that is done with. */
const HOP_BITS = 8;
const DONE_WITH = 0x7fff_ffff;

/**
 * The kernel reports a join some milliseconds late, so it is given packets that nobody is known to want, and drops them
 * if nobody does. But only so many, since each costs as much as relaying it.
 */
const UNASKED_PER_SECOND = 1000;

export const MALFORMED = "multicast.malformed";

const mayTravel = memoize(isRoutable);

export class Engine {
  private environment: Environment | undefined;
  private readonly cache: DuplicateCache;
  private readonly limit: Limit;
  private readonly keys: PacketKeys;
  private readonly marker: Marker;
  private unasked = 0;

  constructor(
    private readonly context: Pick<ProtocolContext, "clock" | "random" | "count" | "log">,
    private readonly settings: MulticastSettings,
    private readonly owners: GroupOwners,
  ) {
    this.cache = new DuplicateCache(context.clock, settings.packetLifetime, settings.limits.packets);
    this.limit = new Limit(context, "multicast", "packets", settings.limits.packets);
    this.keys = new PacketKeys(settings.duplicates, () => context.random());
    this.marker = new Marker(context, this.keys, settings);
  }

  setEnvironment(environment: Environment): void {
    this.environment = environment;
  }

  /** What local applications send has no sender. */
  receive(from: Port, bytes: Uint8Array, sender?: Mac): void {
    const { context, environment } = this;
    const datagram = readOrCount(context, MALFORMED, readDatagram, bytes);
    if (!datagram || !environment) return;
    const { packet } = datagram;
    const { source, destination } = packet;
    if (isGroupMessage(packet)) {
      if (from.role === "local") readOrCount(context, MALFORMED, () => from.querier?.hear(packet), bytes);
      return;
    }
    const forwarder = this.owners.of(destination);
    if (!forwarder) return from.role === "local" ? undefined : context.count("multicast.unclaimed");
    context.count(sender === undefined ? "multicast.originated" : "multicast.received");
    if (sender !== undefined && (environment.addresses.has(source) || environment.macs.has(sender)))
      return context.count("multicast.own");
    if (!from.passes(destination) || this.settings.ignoreSources.some((prefix) => contains(prefix, source)))
      return context.count("multicast.filtered");
    if (from.role === "mesh") return this.carry(datagram, from, forwarder, forwarder.judge(packet, from.name, sender!));
    if (forwarder.admits(packet))
      for (const piece of this.marked(datagram, from, sender)) this.carry(piece, from, forwarder, "relay");
    // Its copy comes through the mesh. If that has a mark, the two would not be known for one packet.
    else if (!this.lacksMark(datagram)) this.carry(datagram, from, forwarder, "note");
  }

  private marked(datagram: Datagram, { role }: Port, sender?: Mac): Datagram[] {
    const { meshMtu: mtu, tagger } = this.environment!;
    const entrance = { sender, tagger: role === "local" || role === "hosts" ? undefined : tagger, mtu };
    const pieces = this.marker.mark(datagram, entrance);
    if (pieces.length === 0) this.context.count("multicast.tooBig");
    return pieces;
  }

  private carry(datagram: Datagram, from: Port, forwarder: Forwarder, verdict: Verdict): void {
    const { context, cache } = this;
    const { ports, meshBits } = this.environment!;
    const { packet } = datagram;
    const { hopLimit } = packet;
    const enters = from.role !== "mesh";
    const key = this.keys.of(datagram);
    const entry = cache.get(key);
    if (entry !== undefined) context.count("multicast.duplicates");
    if (entry !== undefined && enters) return;

    let highest = (entry ?? 0) & 0xff;
    let done = (entry ?? 0) >> HOP_BITS;
    if (verdict !== "ignore" && hopLimit > highest) {
      // Or a copy whose hop limit someone has lowered would cut the flood short.
      if (verdict === "relay" && this.settings.relayHigherTtl) done &= ~meshBits;
      highest = hopLimit;
    }
    if (enters || verdict === "note") done |= from.bit;
    const onward = from.role === "local" ? hopLimit : mayTravel(packet.source) ? hopLimit - 1 : 0;
    let due = 0;
    for (const port of ports) {
      if (done & port.bit) continue;
      if (port.role === "local" ? this.delivers(port, packet) : onward > 0 && leavesBy(port, datagram, verdict))
        due |= port.bit;
    }
    // Rule 6: a packet that cannot be remembered could circle until its hop limit ran out.
    if (!cache.set(key, ((done | due) << HOP_BITS) | highest)) return this.limit.hit();
    if (entry === undefined && verdict === "relay" && onward <= 0) context.count("multicast.lastHop");

    const local = ports[0]!;
    if (due & local.bit) context.count(local.send(packet.bytes) ? "multicast.unsent" : "multicast.delivered");
    due &= ~local.bit;
    if (due === 0) return;
    if (onward !== hopLimit) setHopLimit(packet.bytes, onward);
    this.transmit(packet, due & ~meshBits, "multicast.passedOut");
    if ((due &= meshBits) === 0) return;
    if (enters) forwarder.originate(packet, () => this.transmit(packet, due, "multicast.sent"));
    else if (this.lacksMark(datagram)) this.relayMarked(datagram, from, due);
    else this.transmit(packet, due, "multicast.relayed");
  }

  private delivers(local: Port, { source, destination }: IpPacket): boolean {
    if (hasMember(local, source, destination)) return true;
    if (this.unasked === 0) this.context.clock.after(1000, () => (this.unasked = 0));
    return ++this.unasked <= UNASKED_PER_SECOND;
  }

  private lacksMark({ identity, packet: { family } }: Datagram): boolean {
    return identity === "content" && family === "ipv6" && this.keys.identifies(family);
  }

  /** Table 2: the source is on the radio, and runs no SMF. */
  private relayMarked(datagram: Datagram, from: Port, due: number): void {
    for (const piece of this.marked(datagram, from))
      if (this.remember(piece)) this.transmit(piece.packet, due, "multicast.relayed");
  }

  /** What this router makes of a packet has a key of its own, and must not pass for new when it is heard back. */
  private remember(made: Datagram): boolean {
    const remembered = this.cache.set(this.keys.of(made), DONE_WITH);
    if (!remembered) this.limit.hit();
    return remembered;
  }

  private transmit(packet: IpPacket, bits: number, counter: string): void {
    const { context } = this;
    const { bytes } = packet;
    for (const port of this.environment!.ports) {
      if (!(bits & port.bit)) continue;
      if (bytes.length <= port.mtu) {
        context.count(port.send(bytes) ? "multicast.unsent" : counter);
        continue;
      }
      const pieces = packet.dontFragment ? [] : fragmentsOf(packet, port.mtu, uint16At(bytes, 4));
      if (pieces.length === 0) context.count("multicast.tooBig");
      for (const piece of pieces)
        if (this.remember(readDatagram(piece))) context.count(port.send(piece) ? "multicast.unsent" : counter);
    }
  }
}

/** What a gateway has tagged came from outside, and does not go back there. */
function leavesBy(port: Port, { packet, identity }: Datagram, verdict: Verdict): boolean {
  const { source, destination, hopLimit } = packet;
  if (hopLimit <= port.settings.ttlThreshold || !port.passes(destination)) return false;
  if (port.role === "mesh") return verdict === "relay";
  return port.role === "border" ? identity !== "tagged identifier" : hasMember(port, source, destination);
}
