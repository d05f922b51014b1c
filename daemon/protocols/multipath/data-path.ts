// The packets that a DSCP has led into the tunnel, and what becomes of each (RFC 8218 §8.4).
import { isRoutable } from "../../wire/address.js";
import { icmpError } from "../../wire/icmp-error.js";
import { IP_HEADER, LEAST_MTU } from "../../wire/ip-packet.js";
import { EXTENSION, type IpPacket } from "../../wire/ip-reader.js";
import type { Millis } from "../../wire/time-value.js";
import type { ProtocolContext } from "../core/context.js";
import type { Limit } from "../core/limit.js";
import { dscpOf } from "../core/steering.js";
import type { MultipathSettings } from "./config.js";
import { type Flow, Scheduler } from "./scheduler.js";
import type { SourceRouting } from "./source-routing.js";
import type { SharedTunnel } from "./tunnel.js";

const TCP = 6;

const WARNING_INTERVAL: Millis = 1000;

export class DataPath {
  readonly scheduler: Scheduler;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: MultipathSettings,
    private readonly tunnel: SharedTunnel,
    flows: Limit,
    /** Told of a destination that turns out to have one path. */
    private readonly foundSingle: () => void,
  ) {
    this.scheduler = new Scheduler(context.clock, flows);
  }

  carry(packet: IpPacket, routing: SourceRouting | undefined): void {
    // The system sends its own listener reports and router solicitations on any new device.
    if (!isRoutable(packet.destination)) return;
    const target = routing?.finder.targetOf(packet.destination, packet.source);
    const paths = target ? routing!.finder.pathsTo(target) : [];
    if (!target || paths.length === 0) {
      if (target) this.foundSingle();
      return this.send(packet.bytes, "singlePath");
    }
    if (!takesSourceRoute(packet)) return this.send(packet.bytes, "unsuitable");

    const { destination } = target.route;
    const perPacket = packet.protocol !== TCP && this.settings.perPacket.includes(dscpOf(packet.trafficClass));
    const flow = perPacket ? undefined : this.scheduler.flowOf(packet, destination, paths);
    const path = flow?.path ?? this.scheduler.nextPath("packet", destination, paths);
    const mtu = Math.min(this.tunnel.mtu, this.settings.mtu ?? Infinity);
    const routed = routing!.route(packet, target, path, mtu);
    if (routed === undefined) return this.send(packet.bytes, "unsuitable");
    if (routed instanceof Uint8Array) return this.send(routed, "sent");
    // First, since TCP ignores an error about a segment that has been acknowledged, which on a fast path is at once.
    if (flow && packet.protocol === TCP) this.askForRoom(packet, flow, mtu - routed.overhead);
    this.send(packet.bytes, "tooBig");
  }

  /** TCP fills every packet, so it would never have a source route unless it learnt of a smaller MTU. */
  private askForRoom(packet: IpPacket, flow: Flow, mtu: number): void {
    const now = this.context.clock.now();
    if (!packet.dontFragment || mtu < LEAST_MTU[packet.family] || now - flow.warnedAt < WARNING_INTERVAL) return;
    flow.warnedAt = now;
    // The system would refuse a packet from one of its own addresses.
    const error = icmpError(packet.destination, packet, { kind: "tooBig", mtu });
    if (error) this.tunnel.deliver(error);
  }

  private send(packet: Uint8Array, outcome: string): void {
    const refusal = this.context.facility("steering").send(packet);
    this.context.count(`multipath.${refusal === undefined ? outcome : "sendErrors"}`);
  }
}

/** The fragments of a datagram are full, but for the last, which would only overtake them. */
function takesSourceRoute({ family, payloadAt, extensions, fragment }: IpPacket): boolean {
  if (fragment) return false;
  return family === "ipv4" ? payloadAt === IP_HEADER.ipv4 : !extensions.some(({ type }) => type === EXTENSION.ROUTING);
}
