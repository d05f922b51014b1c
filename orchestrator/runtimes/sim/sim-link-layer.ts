// Takes packets from one simulated interface to its neighbours.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { Mac, Refusal } from "../../../daemon/protocols/host/packets.js";
import { type Address, type Family, familyOf, isLinkLocal } from "../../../daemon/wire/address.js";
import { familyOfPacket, FRAGMENT_HEADER, IP_HEADER, type IpPacket } from "../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE, groupMacOf, macBytes } from "../../../daemon/wire/mac.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { addFrames, frameKindOf, noTraffic, type TrafficKind, trafficKindOf } from "../../medium/traffic-kinds.js";
import { ETHERNET_HEADER } from "../../model/link-settings.js";
import type { ControlTraffic } from "../../model/result.js";
import { directionKey, type PlannedInterface } from "../../model/topology.js";
import type { KernelView, ObservedInterface } from "../../oracle/observation.js";
import type { PcapFiles } from "../common/pcap-files.js";
import type { SimMedium } from "./sim-medium.js";

/** About how long Linux goes on using a neighbour that has stopped answering. */
const NEIGHBOR_LIFETIME: Millis = 30_000;

/** Of an ARP packet, and near enough to a neighbour solicitation's. */
const PROBE_LENGTH = 28;

/** A packet is being handed to one neighbour, which may or may not be there. */
export interface Departure {
  interfaceName: string;
  neighbor: Address;
  /** Of a packet that a route has led here. */
  destination: Address | undefined;
  /** Sends a probe, which may be lost, as may its answer. */
  ask(this: void, answered: () => void): void;
}

/** A node, as its links see it. */
interface Station {
  kernel: KernelView;
  stack: {
    readonly departures: ReadonlySet<(departure: Departure) => void>;
    arrive(interfaceName: string, packet: IpPacket, sender?: Mac, journey?: Journey): void;
    owns(address: Address): boolean;
  };
}

export class SimLinkLayer {
  /** By node. */
  readonly sent = new Map<string, ControlTraffic>();
  private readonly confirmedAt = new Map<string, Millis>();

  constructor(
    private readonly clock: Clock,
    private readonly medium: SimMedium,
    private readonly nodeNamed: (name: string) => Station,
    private readonly capture: PcapFiles | undefined,
  ) {}

  stateOf({ node, name }: PlannedInterface): ObservedInterface | undefined {
    return this.nodeNamed(node).kernel.interfaces.find((own) => own.name === name);
  }

  /** What is too long crosses in fragments, and is whole again at the neighbour. */
  sendToNeighbor(sender: PlannedInterface, neighbor: Address, packet: IpPacket, journey: Journey): void {
    const receiver = this.stateOf(sender)?.up && this.depart(sender, neighbor, packet.destination);
    if (!receiver) return;
    this.record(sender, sender, receiver.mac, packet);
    this.count(sender, trafficKindOf(packet), packet.family, packet.bytes.length);
    const lengths = fragmentLengths(packet.family, packet.bytes.length, sender.mtu);
    const copies = lengths.map(() => 0);
    for (const [index, length] of lengths.entries()) {
      this.medium.send(sender, { family: packet.family, length, receiver, kind: frameKindOf(packet.bytes) }, () => {
        if (!this.stateOf(receiver)?.up) return;
        const count = ++copies[index]!;
        if (copies.some((other) => other < count)) return;
        this.record(receiver, sender, receiver.mac, packet);
        this.nodeNamed(receiver.node).stack.arrive(receiver.name, packet, sender.mac, journey);
      });
    }
  }

  /** As a packet socket sends: to one MAC, or to every neighbour. */
  sendFrame(sender: PlannedInterface, packet: IpPacket, mac: Mac | undefined): Refusal {
    const { family, bytes } = packet;
    if (!this.stateOf(sender)?.up) return "cannot send: network is down";
    if (bytes.length > sender.mtu) return "cannot send: message too long";
    this.record(sender, sender, mac, packet);
    this.count(sender, trafficKindOf(packet), family, bytes.length);
    const named = this.medium.neighborsOf(sender).filter((candidate) => candidate.mac === mac);
    for (const receiver of mac === undefined ? [undefined] : named) {
      this.medium.send(sender, { family, length: bytes.length, receiver, kind: frameKindOf(bytes) }, (to) => {
        if (!this.stateOf(to)?.up) return;
        this.record(to, sender, mac, packet);
        this.nodeNamed(to.node).stack.arrive(to.name, packet, sender.mac);
      });
    }
    return undefined;
  }

  /** Each fragment is a frame, as on real kernels. */
  count(sender: PlannedInterface, kind: TrafficKind, family: Family, packetLength: number, mtu = sender.mtu): void {
    if (kind === "lab") return;
    for (const length of fragmentLengths(family, packetLength, mtu))
      addFrames(entryOf(this.sent, sender.node, noTraffic), kind, { packets: 1, bytes: ETHERNET_HEADER + length });
  }

  private record({ port }: PlannedInterface, sender: PlannedInterface, to: Mac | undefined, packet: IpPacket): void {
    this.capture?.record(port, this.clock.now(), ethernetFrame(sender.mac, to, packet.bytes));
  }

  /** Gives the interface that a packet for this neighbour is addressed to, if there is one. */
  depart(sender: PlannedInterface, neighbor: Address, destination?: Address): PlannedInterface | undefined {
    for (const tell of this.nodeNamed(sender.node).stack.departures) {
      const ask = (answered: () => void): void => this.probe(sender, neighbor, answered);
      tell({ interfaceName: sender.name, neighbor, destination, ask });
    }
    return this.resolve(sender, neighbor);
  }

  private probe(sender: PlannedInterface, neighbor: Address, answered: () => void): void {
    const receiver = this.stateOf(sender)?.up && this.resolve(sender, neighbor);
    if (!receiver || !this.stateOf(receiver)?.up) return;
    const frame = { family: familyOf(neighbor), length: PROBE_LENGTH, kind: "neighborDiscovery" } as const;
    this.medium.send(sender, { ...frame, receiver }, () =>
      this.medium.send(receiver, { ...frame, receiver: sender }, answered),
    );
  }

  /** As ARP and neighbour discovery would: a multicast question and a unicast answer, which here are never lost. */
  resolve(sender: PlannedInterface, neighbor: Address): PlannedInterface | undefined {
    const family = familyOf(neighbor);
    const receiver = this.medium.neighborsOf(sender).find((candidate) => {
      // ARP answers for any address of the node, and neighbour discovery only for those of the interface.
      if (family === "ipv4" && !isLinkLocal(neighbor)) return this.nodeNamed(candidate.node).stack.owns(neighbor);
      return this.stateOf(candidate)?.addresses.includes(neighbor);
    });
    // A tunnel knows its peers.
    if (!receiver || sender.peers) return receiver;
    const key = `${directionKey({ from: sender, to: receiver })} ${family}`;
    const now = this.clock.now();
    const known = now - (this.confirmedAt.get(key) ?? -Infinity) < NEIGHBOR_LIFETIME;
    const asked = known || this.medium.passes(sender, receiver, family, false);
    const answered = asked && this.medium.passes(receiver, sender, family, true);
    if (answered) this.confirmedAt.set(key, now);
    return known || answered ? receiver : undefined;
  }
}

/** Of the IP packets that carry one packet over a link. */
function fragmentLengths(family: Family, length: number, mtu: number): number[] {
  if (length <= mtu) return [length];
  const payload = length - IP_HEADER[family];
  const headers = IP_HEADER[family] + (family === "ipv6" ? FRAGMENT_HEADER : 0);
  const room = 8 * Math.floor((mtu - headers) / 8);
  return Array.from({ length: Math.ceil(payload / room) }, (_, at) => headers + Math.min(room, payload - at * room));
}

export interface Journey {
  transmissions: number;
}

// The frames that the simulator's packets would have been.

/** Without a receiver, the frame goes to the packet's group, or else to all. */
export function ethernetFrame(senderMac: string, receiverMac: string | undefined, packet: Uint8Array): Uint8Array {
  const to = receiverMac === undefined ? groupMacOf(packet) : macBytes(receiverMac);
  const type = ETHER_TYPE[familyOfPacket(packet)];
  return Buffer.concat([Uint8Array.of(...to, ...macBytes(senderMac), type >> 8, type & 0xff), packet]);
}
