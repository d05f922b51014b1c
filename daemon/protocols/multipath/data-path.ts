// The packets that a DSCP has led into the tunnel, and what becomes of each (RFC 8218 §8.4).
import { type Address, isRoutable, type Prefix } from "../../wire/address.js";
import { icmpError } from "../../wire/icmp.js";
import { EXTENSION, IP_HEADER, type IpPacket, MIN_MTU, uint16At } from "../../wire/ip-packet.js";
import {
  looseHopsIn,
  stretchesOf,
  strictRouteOverhead,
  withLooseRoute,
  withStrictRoute,
} from "../../wire/source-route.js";
import type { Stretch } from "../../wire/source-route.js";
import type { Millis } from "../../wire/time-value.js";
import { entryOf, leastBy } from "../common/collections.js";
import type { Limit } from "../common/limit.js";
import { EXPIRED } from "../common/timers.js";
import type { Clock, ProtocolContext } from "../host/context.js";
import { dscpOf } from "../host/steering.js";
import type { MultipathSettings } from "./config.js";
import type { PathFinder, PathTuple, Target } from "./routing-set.js";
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
    if (!packet.dontFragment || mtu < MIN_MTU[packet.family] || now - flow.warnedAt < WARNING_INTERVAL) return;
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

// Which path a packet takes (RFC 8218 §8.4).

/** TCP, UDP, DCCP, SCTP and UDP-Lite. */
const HAS_PORTS: readonly number[] = [6, 17, 33, 132, 136];

const FLOW_IDLE_TIME: Millis = 60_000;

export interface Flow {
  path: PathTuple;
  usedAt: Millis;
  /** When its sender was last told to make room for the source route. */
  warnedAt: Millis;
}

export class Scheduler {
  /** The one that has been idle longest comes first. */
  private readonly flows = new Map<string, Flow>();
  /** Flows and packets are counted apart, or the packets of one class would decide the other's shares. */
  private readonly turns = { flow: new Map<Prefix, number>(), packet: new Map<Prefix, number>() };

  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
  ) {}

  nextPath(unit: "flow" | "packet", destination: Prefix, paths: readonly PathTuple[]): PathTuple {
    const turn = (this.turns[unit].get(destination) ?? 0) % paths.length;
    this.turns[unit].set(destination, turn + 1);
    return paths[turn]!;
  }

  /** A flow keeps its path while that lasts, and then takes the one whose metric is nearest. */
  flowOf(packet: IpPacket, destination: Prefix, paths: readonly PathTuple[]): Flow {
    const now = this.clock.now();
    for (const [key, { usedAt }] of this.flows) {
      if (now - usedAt < FLOW_IDLE_TIME) break;
      this.flows.delete(key);
    }
    const key = flowKey(packet);
    const flow = this.flows.get(key) ?? {
      path: this.nextPath("flow", destination, paths),
      usedAt: now,
      warnedAt: EXPIRED,
    };
    const { key: former, metric } = flow.path;
    const distance = (path: PathTuple): number => (path.key === former ? -1 : Math.abs(path.metric - metric));
    flow.path = leastBy(paths, (a, b) => distance(a) - distance(b))!;
    flow.usedAt = now;
    if (!this.flows.delete(key) && !this.limit.allows(this.flows.size + 1))
      this.flows.delete(this.flows.keys().next().value!);
    this.flows.set(key, flow);
    return flow;
  }

  keepOnly(destinations: { has(destination: Prefix): boolean }): void {
    for (const turns of Object.values(this.turns))
      for (const destination of turns.keys()) if (!destinations.has(destination)) turns.delete(destination);
  }
}

function flowKey({ source, destination, protocol, bytes, payloadAt }: IpPacket): string {
  const ports = HAS_PORTS.includes(protocol) ? `${uint16At(bytes, payloadAt)} ${uint16At(bytes, payloadAt + 2)}` : "";
  return `${source} ${destination} ${protocol} ${ports}`;
}

// From a path to the packet that takes it (RFC 8218 §8.4).

/** The packet to send; or how much shorter than the MTU it would have to be; or nothing, if it cannot take the path. */
export type Routed = Uint8Array | { overhead: number } | undefined;

export interface Origin {
  self: Address;
  owns(address: Address): boolean;
  maxSourceHops: number;
}

/** Spread evenly over the routers, which need not all fit. */
export function keyRouters<T>(routers: readonly T[], count: number): T[] {
  if (routers.length <= count) return [...routers];
  return Array.from(
    { length: count },
    (_, at) => routers[Math.round(((at + 1) * (routers.length + 1)) / (count + 1)) - 1]!,
  );
}

/** Serves as long as its PathFinder does. */
export class SourceRouting {
  private readonly stretches = new Map<PathTuple, Stretch[]>();
  private readonly safety = new Map<string, boolean>();

  constructor(
    readonly finder: PathFinder,
    private readonly origin: Origin,
  ) {}

  route(packet: IpPacket, target: Target, path: PathTuple, mtu: number): Routed {
    // The direct link to a neighbour is a path only where it is also the ordinary route.
    if (path.routers.length === 1) return packet.bytes;
    const room = mtu - packet.bytes.length;
    return packet.family === "ipv4" ? this.loose(packet, target, path, room) : this.strict(packet, target, path, room);
  }

  /** A gateway is always named, since it is the one to take the route off. */
  private loose(packet: IpPacket, { owner, isNetwork }: Target, { routers }: PathTuple, room: number): Routed {
    const relays = routers.slice(0, -1).filter((router) => this.finder.relays(router));
    const gateway = isNetwork ? [owner] : [];
    const wanted = Math.min(relays.length + gateway.length, this.origin.maxSourceHops - 1);
    const count = Math.min(wanted, looseHopsIn(room)) - gateway.length;
    const overhead = 4 * (wanted + 1);
    if (wanted <= gateway.length) return undefined;
    if (count < 1) return { overhead };
    const named = keyRouters(relays, count);
    const legs = [...named, owner];
    const safe = named.length === relays.length || entryOf(this.safety, legs.join(), () => this.finder.isSafe(legs));
    return safe
      ? withLooseRoute(packet, [...named, ...gateway])
      : looseHopsIn(room) < wanted
        ? { overhead }
        : undefined;
  }

  /** RFC 6554 §4.1. Linux looks for the routing header straight after the fixed one, so other headers need a tunnel. */
  private strict(packet: IpPacket, { owner, isNetwork }: Target, path: PathTuple, room: number): Routed {
    const { routers } = path;
    if (packet.hopLimit <= routers.length) return undefined;
    const stretches = entryOf(this.stretches, path, () =>
      stretchesOf(routers.with(-1, isNetwork ? owner : packet.destination)),
    );
    const inline = !isNetwork && packet.extensions.length === 0 && this.origin.owns(packet.source);
    const overhead = strictRouteOverhead(stretches, inline);
    return overhead > room ? { overhead } : withStrictRoute(packet, stretches, this.origin.self, inline);
  }
}
