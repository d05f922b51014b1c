// Stands in for the links while probes are under way. The fabric drops probes; this reads each at its sender's port
// and puts it out at the neighbour's, so that no link loses or delays one and every hop is seen. ARP and neighbour
// discovery get such a copy too, or a poor link would keep the kernels from finding their next hops.
import { libc, setOption } from "../../../../daemon/linux/libc.js";
import {
  linkAddress,
  openPacketSocket,
  SOCKADDR_LL,
  SOL_PACKET,
} from "../../../../daemon/linux/packets/packet-socket.js";
import { type Address, ADDRESS_LENGTH, type Family, formatAddress } from "../../../../daemon/wire/address.js";
import { ICMP_PROTOCOL, IP_HEADER } from "../../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE, formatMac, MAC_LENGTH, macBytes } from "../../../../daemon/wire/mac.js";
import { NdType } from "../../../../daemon/wire/neighbor-discovery.js";
import { type FrameMatch, IP_FIELD, network } from "../../../medium/frame-match.js";
import { portIndex } from "../../../medium/ports.js";
import { ETHERNET_HEADER, blocks, meanLoss } from "../../../model/link-settings.js";
import type { PlannedInterface } from "../../../model/topology.js";
import { ETHER_TYPE_OFFSET, frameFilter, PROBE_FRAMES } from "../hub/frame-filter.js";
import type { Hub } from "../hub/hub.js";

const ETH_P_ARP = 0x0806;
const ARP = { operation: 7, request: 1, sender: 14, target: 24 } as const;
const ND_TARGET = IP_HEADER.ipv6 + 8;

const EVERY_INTERFACE = 0;
const PACKET_QDISC_BYPASS = 20;
const PACKET_TYPE = { at: 10, outgoing: 4 } as const;

const RESOLUTION_FRAMES: FrameMatch[] = [
  { etherType: ETH_P_ARP, fields: [] },
  {
    etherType: ETHER_TYPE.ipv6,
    fields: [network(IP_FIELD.ipv6.protocol, 1, ICMP_PROTOCOL.ipv6), network(IP_HEADER.ipv6, 1, NdType.NS, NdType.NA)],
  },
];

const FILTER = frameFilter(
  [...PROBE_FRAMES, ...RESOLUTION_FRAMES].map((match) => ({ ...match, accept: true })),
  false,
);

export interface Crossing {
  /** From the IP header on. It is good only during the call. */
  packet: Buffer;
  from: PlannedInterface;
  mac: string;
  /** Nothing, if no neighbour has that MAC address. */
  to: PlannedInterface | undefined;
}

/** That a node has asked its neighbours for an address, or has answered. */
export function resolution(part: "asked" | "answered", node: string, address: Address): string {
  return `${part} ${node} ${address}`;
}

/** A frame whose receiver is on another machine. */
export interface Export {
  port: number;
  frame: Buffer;
}

export class ProbeRelay {
  readonly resolutions = new Set<string>();
  readonly exports: Export[] = [];
  private readonly socket: number;
  private readonly senders: Map<number, PlannedInterface>;
  private readonly frame = Buffer.alloc(2048);
  private readonly origin = Buffer.alloc(SOCKADDR_LL.size);

  /** `onProbe` says who is to get it. */
  constructor(
    private readonly hub: Hub,
    private readonly onProbe: (crossing: Crossing) => PlannedInterface | undefined,
  ) {
    this.senders = new Map([...hub.links.keys()].map((own) => [portIndex(own.port), own]));
    this.socket = hub.namespace.enter(() => openPacketSocket(EVERY_INTERFACE, FILTER));
    setOption(this.socket, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
  }

  /** Until nothing waits. A kernel forwards within the call that hands it a frame, so that is to the end of each path. */
  pump(): void {
    const { socket, frame, origin } = this;
    const originLength = Uint32Array.of(origin.length);
    for (;;) {
      const length = libc.recvfrom(socket, frame, frame.length, 0, origin, originLength);
      if (length < 0) return;
      originLength[0] = origin.length;
      const from = this.senders.get(origin.readInt32LE(SOCKADDR_LL.index));
      if (from && origin[PACKET_TYPE.at] !== PACKET_TYPE.outgoing) this.relay(from, frame.subarray(0, length));
    }
  }

  neighborOf(from: PlannedInterface, node: string, name: string): PlannedInterface | undefined {
    const own = [...this.senders.values()].filter((sender) => sender.node === from.node);
    const neighbors = own.flatMap((sender) => [...this.hub.links.get(sender)!.keys()]);
    return neighbors.find((to) => to.node === node && to.name === name);
  }

  deliver(to: PlannedInterface, frame: Buffer): void {
    if (this.hub.remote.has(to)) return void this.exports.push({ port: to.port, frame: Buffer.from(frame) });
    const address = linkAddress(portIndex(to.port), frame.readUInt16BE(ETHER_TYPE_OFFSET));
    libc.sendto(this.socket, frame, frame.length, 0, address, address.length);
  }

  close(): void {
    libc.close(this.socket);
  }

  private relay(from: PlannedInterface, frame: Buffer): void {
    const [etherType, packet] = [frame.readUInt16BE(ETHER_TYPE_OFFSET), frame.subarray(ETHERNET_HEADER)];
    const mac = formatMac(frame.subarray(0, MAC_LENGTH));
    let receivers = this.receiversOf(from, mac, etherType === ETHER_TYPE.ipv6 ? "ipv6" : "ipv4", (frame[0]! & 1) === 1);
    const ndType = etherType === ETHER_TYPE.ipv6 ? packet[IP_HEADER.ipv6] : undefined;
    const note = (asks: boolean, at: number, length: number): void =>
      void this.resolutions.add(
        resolution(asks ? "asked" : "answered", from.node, formatAddress(packet.subarray(at, at + length))),
      );
    if (etherType === ETH_P_ARP) {
      const asks = packet[ARP.operation] === ARP.request;
      note(asks, asks ? ARP.target : ARP.sender, ADDRESS_LENGTH.ipv4);
    } else if (ndType === NdType.NS || ndType === NdType.NA) {
      note(ndType === NdType.NS, ND_TARGET, ADDRESS_LENGTH.ipv6);
    } else {
      const to = this.onProbe({ packet, from, mac, to: receivers[0] });
      if (to && to !== receivers[0]) frame.set(macBytes(to.mac));
      receivers = to ? [to] : [];
    }
    for (const to of receivers) this.deliver(to, frame);
  }

  /** A link that is cut, or that blocks such frames, carries no probe either. */
  private receiversOf(from: PlannedInterface, mac: string, family: Family, toGroup: boolean): PlannedInterface[] {
    const receivers: PlannedInterface[] = [];
    for (const { to, settings } of this.hub.links.get(from)!.values()) {
      if (!toGroup && to.mac !== mac) continue;
      if (!blocks(settings, family, !toGroup) && meanLoss(settings.loss) < 1) receivers.push(to);
    }
    return receivers;
  }
}
