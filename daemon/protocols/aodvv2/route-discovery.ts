// Route discovery: what becomes of a packet for which the kernel had no route (§7.4 and §7.6).
import { type Address, contains, type Prefix } from "../../wire/address.js";
import { icmpError } from "../../wire/icmp.js";
import { setHopLimit } from "../../wire/ip-editing.js";
import type { IpPacket } from "../../wire/ip-packet.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringSet } from "../common/expiring.js";
import { TokenBucket } from "../common/rate-limiter.js";
import type { Timer } from "../host/context.js";
import type { Client } from "./client-set.js";
import type { Aodvv2Settings } from "./config.js";
import { HOP_COUNT } from "./messages.js";
import { type Attempt, originateRequest, type RouteMessageParts } from "./route-messages.js";

/**
 * The rings of RFC 3561 §6.4, if they are wanted, and then the whole network with a wait that doubles (§7.6, and
 * revision 05 §13.1). The rings begin just beyond `lostMetric`, that of an Invalid route to the target.
 */
function attemptsOf(settings: Aodvv2Settings, lostMetric: number | undefined): Attempt[] {
  const { expandingRing: ring, maxHopCount, discoveryAttempts, rreqWaitTime } = settings;
  const attempts: Attempt[] = [];
  if (ring) {
    // A route that is known only from an RERR has the largest metric, which tells no distance.
    const known = lostMetric !== undefined && lostMetric < HOP_COUNT.maximum;
    const first = known ? Math.max(ring.start, lostMetric + ring.increment) : ring.start;
    for (let hops = first; hops <= ring.threshold && hops < maxHopCount; hops += ring.increment)
      attempts.push({ hopLimit: hops, wait: 2 * ring.hopTime * (hops + 2) });
  }
  for (let count = 0; count < discoveryAttempts; count++)
    attempts.push({ hopLimit: maxHopCount, wait: rreqWaitTime * 2 ** count });
  return attempts;
}

// The packets that wait for the route to one target (§7.6).

/** Enough for the largest datagram at an MTU of 576. Tiny fragments would otherwise cost far more than their octets. */
const MAX_FURTHER_FRAGMENTS = 128;

function areOfOneDatagram(a: IpPacket, b: IpPacket): boolean {
  return a.fragment !== undefined && a.fragment.identification === b.fragment?.identification && a.source === b.source;
}

class HeldPackets {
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
    if (further ? all.length - this.datagrams >= MAX_FURTHER_FRAGMENTS : this.datagrams >= settings.bufferPackets)
      return false;
    if (!further) this.datagrams++;
    this.octets += packet.bytes.length;
    // The octets may be a view of a much larger block, which they would keep alive.
    all.push({ ...packet, bytes: new Uint8Array(packet.bytes) });
    return true;
  }
}

const ICMP_ERRORS_PER_SECOND = 1000;
const PACKETS_PER_SECOND_WHEN_FULL = 200;

export interface Discovery {
  readonly target: Address;
  /** Without one, the packets are another router's, and wait only for a link to be confirmed. */
  client: Client | undefined;
  readonly startedAt: Millis;
  readonly planned: readonly Attempt[];
  attempts: number;
  readonly held: HeldPackets;
  timer?: Timer;
}

export class Discoveries {
  readonly underWay = new Map<Address, Discovery>();
  readonly heldDown: ExpiringSet<Address>;
  private readonly icmpBucket: TokenBucket;
  private readonly bucketWhenFull: TokenBucket;

  constructor(private readonly parts: RouteMessageParts) {
    const { context, settings, limits } = parts;
    this.heldDown = new ExpiringSet(context.clock, settings.rreqHoldDownTime, limits.requests);
    this.icmpBucket = new TokenBucket(context.clock, ICMP_ERRORS_PER_SECOND);
    this.bucketWhenFull = new TokenBucket(context.clock, PACKETS_PER_SECOND_WHEN_FULL);
  }

  /** With no room for another discovery, most of a scan is dropped unread: reading it all would swell the heap. */
  admits(): boolean {
    const { context, limits } = this.parts;
    if (this.underWay.size < limits.discoveries.max || this.bucketWhenFull.take()) return true;
    context.count("aodvv2.packets.shed");
    return false;
  }

  receive(packet: IpPacket): void {
    const { context, clients, sequence, routes, linkTests, limits } = this.parts;
    const { source, destination: target } = packet;
    context.count("aodvv2.packets.trapped");
    if (routes.lookUp(target, "valid")) return this.overtaken(packet);
    if (clients.serving(target)) return this.refuse(packet);
    const client = clients.askingFor(source);
    const unconfirmed = client ? undefined : routes.lookUp(target, "unconfirmed");
    if (client ? !sequence.trusted || this.heldDown.has(target) : !unconfirmed) return this.abandon(packet);

    let discovery = this.underWay.get(target);
    if (!discovery && !limits.discoveries.allows(this.underWay.size + 1)) return this.abandon(packet);
    const begins = !discovery || (client && !discovery.client);
    discovery ??= this.open(target);
    context.count(discovery.held.add(packet) ? "aodvv2.packets.held" : "aodvv2.packets.overflowed");
    if (!begins) return;
    discovery.timer?.cancel();
    discovery.client = client;
    if (client) context.count("aodvv2.discoveries.started");
    // The sender has confirmed its link to us, and so uses a route that no RREP has had us confirm.
    if (unconfirmed) linkTests.test(unconfirmed.nextHop);
    this.proceed(discovery);
  }

  /** A route has become valid. */
  found(prefix: Prefix): void {
    const { routes } = this.parts;
    for (const discovery of this.underWay.values()) {
      if (!contains(prefix, discovery.target)) continue;
      this.underWay.delete(discovery.target);
      discovery.timer?.cancel();
      if (discovery.client) this.tell(discovery, "succeeded");
      routes.installed.flush();
      for (const packet of discovery.held.all) this.release(packet);
    }

    this.heldDown.delete(prefix);
  }

  private open(target: Address): Discovery {
    const { context, settings, routes } = this.parts;
    const planned = attemptsOf(settings, routes.lookUp(target, "invalid")?.metric);
    const held = new HeldPackets(settings);
    const discovery = { target, client: undefined, startedAt: context.clock.now(), planned, attempts: 0, held };
    this.underWay.set(target, discovery);
    return discovery;
  }

  private proceed(discovery: Discovery): void {
    const { context, settings } = this.parts;
    const { client, target } = discovery;
    const attempt = client && discovery.planned[discovery.attempts++];
    if (client && !attempt) return this.fail(discovery);
    discovery.timer = context.clock.after(attempt?.wait ?? settings.rreqWaitTime, () =>
      client ? this.proceed(discovery) : this.fail(discovery),
    );
    if (client && attempt) originateRequest(this.parts, client, target, attempt);
  }

  private fail(discovery: Discovery): void {
    this.underWay.delete(discovery.target);
    if (discovery.client) {
      this.heldDown.add(discovery.target);
      this.tell(discovery, "failed");
    }
    for (const packet of discovery.held.all) this.abandon(packet);
  }

  /** It was on its way here as its route went in. It loses a hop, or a route that the kernel refuses would keep it circling. */
  private overtaken(packet: IpPacket): void {
    if (packet.hopLimit <= 1) return this.parts.context.count("aodvv2.packets.dropped");
    setHopLimit(packet.bytes, packet.hopLimit - 1);
    this.parts.routes.installed.flush();
    this.release(packet);
  }

  private release({ bytes }: IpPacket): void {
    const { context } = this.parts;
    const refusal = context.facility("packets").send(bytes);
    context.count(refusal === undefined ? "aodvv2.packets.released" : "aodvv2.packets.dropped");
  }

  /** A client is told by ICMP, and another router's by an RERR. */
  private abandon(packet: IpPacket): void {
    const { context, clients, errors } = this.parts;
    if (clients.askingFor(packet.source)) return this.refuse(packet);
    context.count("aodvv2.packets.dropped");
    errors.reportMissing(packet.destination, packet.source, "undeliverable");
  }

  private refuse(packet: IpPacket): void {
    const { context, clients } = this.parts;
    context.count("aodvv2.packets.dropped");
    if (clients.source === undefined || !this.icmpBucket.take()) return;
    const error = icmpError(clients.source, packet, { kind: "unreachable" });
    if (error && context.facility("packets").send(error) === undefined) context.count("aodvv2.icmp.sent");
  }

  private tell({ target, startedAt }: Discovery, outcome: "succeeded" | "failed"): void {
    const { context } = this.parts;
    context.count(`aodvv2.discoveries.${outcome}`);
    context.event(`discovery.${outcome}`, { target, seconds: Math.round(context.clock.now() - startedAt) / 1000 });
  }
}
