// The IP layer of one simulated node. Each hop looks at its own table at the moment that the packet is there.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Mac, Refusal } from "../../../daemon/protocols/host/packets.js";
import { dscpOf } from "../../../daemon/protocols/host/steering.js";
import {
  type Address,
  contains,
  type Family,
  familyOf,
  isMulticast,
  isRoutable,
} from "../../../daemon/wire/address.js";
import { fragmentsOf, setHopLimit } from "../../../daemon/wire/ip-editing.js";
import { ECHO_HEADER, ECHO_TYPE, echoMessage, ICMP_PROTOCOL, ipPacket } from "../../../daemon/wire/ip-packet.js";
import { type IpPacket, readIpPacket, uint16At } from "../../../daemon/wire/ip-reader.js";
import type { PlannedInterface, PlannedNode } from "../../model/topology.js";
import type { TableRoute } from "../../oracle/route-table.js";
import { type FlowKey, NO_DSCP } from "../../oracle/rules.js";
import { chooseSource } from "../../oracle/source-address.js";
import type { SimKernel } from "./sim-kernel.js";
import type { Departure, Journey, SimLinkLayer } from "./sim-link-layer.js";
import type { SimPlug } from "./sim-on-link.js";
import { SimReassembly } from "./sim-reassembly.js";
import { followSourceRoute, hasSourceRoute, withoutSourceRoute } from "./sim-source-routes.js";

export const HOP_LIMIT = 64;

/** For all copies of one packet. In a loop, links that duplicate would otherwise multiply it without end. */
const MOST_TRANSMISSIONS = 4096;

/** Sees every frame that an interface takes in. */
export type Tap = (interfaceName: string, packet: IpPacket, sender: Mac) => void;

/** Sees every datagram that is delivered to the node, and every one to a group. */
export type Listener = (packet: IpPacket, interfaceName: string) => void;

export function isLoopback(address: Address): boolean {
  return address === "::1" || contains("127.0.0.0/8", address);
}

export class SimStack {
  readonly taps = new Set<Tap>();
  /** The daemons' own packets pass by the IP layer, and are put together only for these. */
  readonly routingTaps = new Set<Tap>();
  /** See what is sent below IP, as all multicast data is. */
  readonly frameWatchers = new Set<(packet: IpPacket) => void>();
  readonly listeners = new Set<Listener>();
  readonly departures = new Set<(departure: Departure) => void>();
  readonly tunnels = new Map<string, (packet: Uint8Array) => void>();
  /** The cables to the node's radios, by interface. They carry DLEP alone, and are not among the kernel's. */
  readonly plugs = new Map<string, SimPlug>();
  /** On MANET interfaces. Otherwise a packet that has one is dropped, in IPv4 even if it is only passing through. */
  readonly followsSourceRoutes = new Set<Family>();
  /** As the daemon that steers has it. */
  isManet: (interfaceName: string) => boolean = () => false;
  /** Picks out packets that are not to be forwarded, by where they came in. */
  refuses: ((interfaceName: string, packet: IpPacket) => boolean) | undefined;
  private readonly reassembly = new SimReassembly();
  private lastIdentification = 0;

  constructor(
    private readonly plan: PlannedNode,
    private readonly kernel: SimKernel,
    private readonly clock: Clock,
    private readonly links: SimLinkLayer,
  ) {}

  owns(address: Address): boolean {
    if (isLoopback(address)) return address !== "::1" || this.plan.families.includes("ipv6");
    return this.kernel.interfaces.some(({ addresses }) => addresses.includes(address));
  }

  macOf(interfaceName: string, neighbor: Address): Mac | undefined {
    return this.links.resolve(this.planned(interfaceName)!, neighbor)?.mac;
  }

  /** The address that the node would send from. Nothing if it has no route. */
  sourceFor(destination: Address): Address | undefined {
    if (this.owns(destination)) return destination;
    const hop = this.nextHop({ destination, source: undefined, iif: "lo", dscp: NO_DSCP });
    const source = hop && chooseSource(this.kernel.interfaces, hop, destination);
    return source !== undefined && isRoutable(source) ? source : undefined;
  }

  /** A packet of the node's own. False if its kernel would refuse it. Unless `steered`, its DSCP selects nothing. */
  output(packet: IpPacket, steered = true): boolean {
    if (!this.owns(packet.destination)) return this.route(packet, { transmissions: 0 }, "lo", steered);
    this.clock.after(0, () => this.deliver("lo", packet));
    return true;
  }

  sendFrame(interfaceName: string, packet: IpPacket, receiver: Mac | undefined): Refusal {
    const refusal = this.links.sendFrame(this.planned(interfaceName)!, packet, receiver);
    if (refusal === undefined) for (const watcher of this.frameWatchers) watcher(packet);
    return refusal;
  }

  addressesOn(interfaceName: string, family: Family): Address[] {
    const own = this.kernel.interfaces.find(({ name }) => name === interfaceName);
    return own?.addresses.filter((address) => familyOf(address) === family) ?? [];
  }

  /** A packet of the node's own to a group, which needs no route. False if the interface is gone or down. */
  outputOn(interfaceName: string, packet: IpPacket): boolean {
    const own = this.kernel.interfaces.find(({ name }) => name === interfaceName);
    if (!own?.up) return false;
    const send =
      this.tunnels.get(interfaceName) ?? ((piece) => this.sendFrame(interfaceName, readIpPacket(piece), undefined));
    for (const piece of fragmentsOf(packet, own.mtu, ++this.lastIdentification)) send(piece);
    return true;
  }

  /** Only a frame has a sender: what a tunnel delivers has none. */
  arrive(interfaceName: string, packet: IpPacket, sender?: Mac, journey: Journey = { transmissions: 0 }): void {
    if (sender !== undefined) for (const tap of this.taps) tap(interfaceName, packet, sender);
    const { destination, family, hopLimit } = packet;
    if (hasSourceRoute(packet)) {
      const accepted = this.followsSourceRoutes.has(family) && this.isManet(interfaceName);
      if (!accepted && (family === "ipv4" || this.owns(destination) || this.followsSourceRoutes.has(family))) return;
      const onward = this.owns(destination) && followSourceRoute(packet);
      if (onward) return this.arrive(interfaceName, onward, undefined, journey);
    }
    if (isMulticast(destination) || this.owns(destination)) return this.deliver(interfaceName, packet);
    const forwards = this.kernel.interfaces.find(({ name }) => name === interfaceName)?.forwards[family];
    if (hopLimit <= 1 || !forwards || !isRoutable(destination) || this.refuses?.(interfaceName, packet)) return;
    const bytes = Uint8Array.from(packet.bytes);
    setHopLimit(bytes, hopLimit - 1);
    this.route({ ...packet, bytes, hopLimit: hopLimit - 1 }, journey, interfaceName, true);
  }

  private planned(interfaceName: string): PlannedInterface | undefined {
    return this.plan.interfaces.find(({ name }) => name === interfaceName);
  }

  private nextHop(flow: FlowKey): TableRoute["nextHops"][number] | undefined {
    const route = this.kernel.fib.lookUp(flow)?.route;
    return route?.type === "unicast" ? route.nextHops[0] : undefined;
  }

  private route(packet: IpPacket, journey: Journey, iif: string, steered: boolean): boolean {
    const { destination, source, trafficClass } = packet;
    const dscp = steered ? dscpOf(trafficClass) : NO_DSCP;
    const hop = this.nextHop({ destination, source, iif, dscp, relayed: this.isManet(iif) });
    if (!hop) return false;
    const tunnel = this.tunnels.get(hop.interfaceName);
    const sender = this.planned(hop.interfaceName);
    if (tunnel) {
      const { mtu } = this.kernel.interfaces.find(({ name }) => name === hop.interfaceName)!;
      for (const piece of fragmentsOf(packet, mtu, ++this.lastIdentification)) tunnel(piece);
    } else if (sender && ++journey.transmissions <= MOST_TRANSMISSIONS) {
      const atBorder = this.followsSourceRoutes.size > 0 && !this.isManet(sender.name) && hasSourceRoute(packet);
      const leaving = atBorder ? withoutSourceRoute(packet) : packet;
      if (leaving) this.links.sendToNeighbor(sender, hop.gateway ?? packet.destination, leaving, journey);
    }
    return true;
  }

  private deliver(interfaceName: string, piece: IpPacket): void {
    const packet = this.reassembly.add(piece, isMulticast(piece.destination) ? interfaceName : undefined);
    if (!packet) return;
    for (const listener of this.listeners) listener(packet, interfaceName);
    const { family, protocol, bytes, payloadAt, source, destination, trafficClass } = packet;
    if (protocol !== ICMP_PROTOCOL[family] || bytes[payloadAt] !== ECHO_TYPE.request[family]) return;
    if (isMulticast(destination)) return;
    const header = { source: destination, destination: source, protocol, hopLimit: HOP_LIMIT, trafficClass };
    const [identifier, sequence] = [uint16At(bytes, payloadAt + 4), uint16At(bytes, payloadAt + 6)];
    const reply = echoMessage(header, { kind: "reply", identifier, sequence }, bytes.subarray(payloadAt + ECHO_HEADER));
    this.output(readIpPacket(ipPacket(header, reply)));
  }
}
