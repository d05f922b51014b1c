// The IP layer of one simulated node. Each hop looks at its own table at the moment that the packet is there.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Mac, Refusal } from "../../../daemon/protocols/host/packets.js";
import { dscpOf } from "../../../daemon/protocols/host/steering.js";
import {
  type Address,
  contains,
  type Family,
  familyOf,
  formatAddress,
  isMulticast,
  isRoutable,
  prefixParts,
} from "../../../daemon/wire/address.js";
import { fragmentsOf, seal, setHopLimit } from "../../../daemon/wire/ip-editing.js";
import {
  ECHO_HEADER,
  ECHO_TYPE,
  echoMessage,
  EXTENSION,
  ICMP_PROTOCOL,
  IP_HEADER,
  ipPacket,
  type IpPacket,
  readIpPacket,
  uint16At,
} from "../../../daemon/wire/ip-packet.js";
import { IPV6_IN_IPV6, LOOSE_ROUTE, RPL_ROUTING_TYPE, rplHeader } from "../../../daemon/wire/source-route.js";
import { Reassembly } from "../../medium/reassembly.js";
import type { PlannedInterface, PlannedNode } from "../../model/topology.js";
import { type FlowKey, NO_DSCP } from "../../oracle/fib.js";
import type { TableRoute } from "../../oracle/route-table.js";
import { chooseSource } from "../../oracle/source-address.js";
import type { SimKernel } from "./sim-kernel.js";
import type { Departure, Journey, SimLinkLayer } from "./sim-link-layer.js";
import type { SimPlug } from "./sim-on-link.js";

export const HOP_LIMIT = 64;

/** For all copies of one packet. In a loop, links that duplicate would otherwise multiply it without end. */
const MAX_TRANSMISSIONS = 4096;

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
    const route = this.unicastRoute({ destination, source: undefined, iif: "lo", dscp: NO_DSCP });
    const hop = route?.nextHops[0];
    const source = hop && (route.source ?? chooseSource(this.kernel.interfaces, hop, destination));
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

  private unicastRoute(flow: FlowKey): TableRoute | undefined {
    const route = this.kernel.fib.lookUp(flow)?.route;
    return route?.type === "unicast" ? route : undefined;
  }

  private route(packet: IpPacket, journey: Journey, iif: string, steered: boolean): boolean {
    const { destination, source, trafficClass } = packet;
    const dscp = steered ? dscpOf(trafficClass) : NO_DSCP;
    const hop = this.unicastRoute({ destination, source, iif, dscp, relayed: this.isManet(iif) })?.nextHops[0];
    if (!hop) return false;
    const tunnel = this.tunnels.get(hop.interfaceName);
    const sender = this.planned(hop.interfaceName);
    if (tunnel) {
      const { mtu } = this.kernel.interfaces.find(({ name }) => name === hop.interfaceName)!;
      for (const piece of fragmentsOf(packet, mtu, ++this.lastIdentification)) tunnel(piece);
    } else if (sender && ++journey.transmissions <= MAX_TRANSMISSIONS) {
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

// Puts fragments together again at their destination.

/** Unfinished datagrams. The oldest gives way. */
const MAX_WAITING = 256;

class SimReassembly {
  private readonly waiting = new Map<string, Reassembly>();

  /** Gives the whole datagram, once there is one. A group is joined on each interface apart, so its pieces name theirs. */
  add(packet: IpPacket, interfaceName = ""): IpPacket | undefined {
    const { source, destination, fragment } = packet;
    if (!fragment) return packet;
    const key = `${interfaceName} ${source} ${destination} ${fragment.identification}`;
    const reassembly = entryOf(this.waiting, key, () => new Reassembly());
    if (this.waiting.size > MAX_WAITING) this.waiting.delete(this.waiting.keys().next().value!);
    const payload = reassembly.add(packet);
    if (!payload) return undefined;
    this.waiting.delete(key);
    return readIpPacket(ipPacket(reassembly.pieces.get(0)!, payload));
  }
}

// What a simulated kernel does with a source route (RFC 791 §3.1 and RFC 6554 §4.2).

/** After one octet of padding, where manetd puts it. */
const OPTION = { type: IP_HEADER.ipv4 + 1, length: IP_HEADER.ipv4 + 2, pointer: IP_HEADER.ipv4 + 3 } as const;

export function hasSourceRoute({ family, bytes, payloadAt, extensions: [first] }: IpPacket): boolean {
  if (family === "ipv4") return payloadAt > OPTION.pointer && bytes[OPTION.type] === LOOSE_ROUTE;
  return first?.type === EXTENSION.ROUTING && bytes[first.at + 2] === RPL_ROUTING_TYPE;
}

/** For a packet that is addressed to this node. Gives it as it goes on, or nothing if it has arrived. */
export function followSourceRoute(packet: IpPacket): IpPacket | undefined {
  return packet.family === "ipv4" ? followLoose(packet) : followStrict(packet);
}

/** For a packet that leaves the MANET. Gives nothing if its route has not been followed to the end. */
function withoutSourceRoute({ family, bytes: given, payloadAt }: IpPacket): IpPacket | undefined {
  if (family === "ipv6" || given[OPTION.pointer]! <= given[OPTION.length]!) return undefined;
  const bytes = Uint8Array.from(given).fill(0, IP_HEADER.ipv4, payloadAt);
  seal(bytes);
  return readIpPacket(bytes);
}

function followLoose({ bytes: given }: IpPacket): IpPacket | undefined {
  const pointer = given[OPTION.pointer]!;
  if (pointer > given[OPTION.length]!) return undefined;
  const [bytes, at] = [Uint8Array.from(given), OPTION.type + pointer - 1];
  bytes.set(given.subarray(at, at + 4), 16);
  bytes.set(given.subarray(16, 20), at);
  bytes[OPTION.pointer] = pointer + 4;
  seal(bytes);
  return readIpPacket(bytes);
}

function followStrict({ bytes, destination, extensions }: IpPacket): IpPacket | undefined {
  const { at, length } = extensions[0]!;
  const [header, rest] = [bytes.subarray(at, at + length), bytes.subarray(at + length)];
  const left = header[3]!;
  if (left === 0) return header[0] === IPV6_IN_IPV6 ? readIpPacket(rest) : undefined;
  const segments = segmentsOf(header, destination);
  const [next] = segments.splice(-left, 1, destination);
  const rewritten = rplHeader(next!, segments, left - 1);
  rewritten[0] = header[0]!;
  const onward = Buffer.concat([bytes.subarray(0, 24), prefixParts(next!).bytes, rewritten, rest]);
  seal(onward);
  return readIpPacket(onward);
}

function segmentsOf(header: Uint8Array, destination: Address): Address[] {
  const [size, lastSize] = [16 - (header[4]! >> 4), 16 - (header[4]! & 0x0f)];
  const count = (header.length - 8 - (header[5]! >> 4) - lastSize) / size + 1;
  return Array.from({ length: count }, (_, index) => {
    const [start, kept] = [8 + index * size, index === count - 1 ? lastSize : size];
    const address = Uint8Array.from(prefixParts(destination).bytes);
    address.set(header.subarray(start, start + kept), 16 - kept);
    return formatAddress(address);
  });
}
