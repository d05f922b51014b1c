// The RFC 5498 transport on one interface. Node's dgram cannot bind to a device, without which the packets of
// two interfaces cannot be told apart, and it has no raw sockets.
import { messageOf } from "../input/errors.js";
import type { Limit } from "../protocols/common/limit.js";
import { WarnOnceLog } from "../protocols/common/warn-once-log.js";
import type { Log } from "../protocols/host/context.js";
import type { Config } from "../router/config.js";
import type { Channel, HostInterface, Receive } from "../router/host.js";
import { type Address, type Family, familyOf, prefixParts } from "../wire/address.js";
import { LL_MANET_ROUTERS, MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../wire/code-points.js";
import { filterSources, FloodGate } from "./flood-gate.js";
import { Fragmenter } from "./fragmenter.js";
import {
  addressIn,
  bindToDevice,
  GROUP_OPTION,
  IP_OPTION,
  IPV6_V6ONLY,
  membership,
  SOCKADDR,
  socketAddress,
} from "./ip-socket.js";
import {
  checked,
  growReceiveBuffer,
  int32,
  libc,
  MSGHDR,
  openSocket,
  POINTER,
  sendRefusal,
  setOption,
  setPointer,
  SOCK,
  systemCall,
} from "./libc.js";
import { readInTurns } from "./readable.js";
import { atOneTime, realClock } from "./real-clock.js";

const IP_MTU_DISCOVER = 10;
const IP_PMTUDISC_DONT = 0;

/** With a socket that is bound to a device, IPv4 then takes the destination to be on that link. */
const MSG_DONTROUTE = 4;

/** Class selector 6, "network control", which queues favour over data. */
const TRAFFIC_CLASS = 0xc0;

/** About a second of a flood of 10,000 small packets a second, so that a pause does not cost a neighbour's HELLO. */
const RECEIVE_BUFFER = 4 << 20;

const payload = Buffer.allocUnsafeSlow(65_536);
const sender = Buffer.alloc(SOCKADDR.ipv6.size);
const senderLength = new Uint32Array(1);

export interface ManetSocket extends Channel {
  /** The socket goes on thinking itself a member after the interface has forgotten its groups. */
  rejoin(): void;
}

export function openManetSocket(
  { name, index }: HostInterface,
  family: Family,
  transport: Config["transport"],
  receive: Receive,
  known: Limit,
  log: Log,
): ManetSocket {
  const udp = transport === "udp";
  const { domain, start } = SOCKADDR[family];
  const group = prefixParts(LL_MANET_ROUTERS[family]).bytes;
  const local = socketAddress(family, udp ? MANET_UDP_PORT : 0);
  const destination = Buffer.from(local);

  const type = (udp ? SOCK.DGRAM : SOCK.RAW) | SOCK.NONBLOCK;
  const socket = openSocket(domain, type, udp ? 0 : MANET_IP_PROTOCOL, (socket) => {
    bindToDevice(socket, name);
    growReceiveBuffer(socket, RECEIVE_BUFFER);
    if (udp && family === "ipv6") setOption(socket, IP_OPTION.ipv6.level, IPV6_V6ONLY, 1);
    joinRouters(socket, family, index);
    if (udp) checked(libc.bind(socket, local, local.length), `bind UDP port ${MANET_UDP_PORT}`);
  });

  const gate = new FloodGate(realClock, known, (sources) => {
    try {
      filterSources(socket, family, sources);
      if (sources) log("warn", `${name} is flooded from unknown sources; new neighbours must wait until it ends`);
      else log("info", `the flood on ${name} has ended`);
    } catch (error) {
      log("warn", `cannot filter a flood on ${name}: ${messageOf(error)}`);
    }
  });
  const stopWatching = readInTurns(socket, () => {
    senderLength[0] = sender.length;
    const length = libc.recvfrom(socket, payload, payload.length, 0, sender, senderLength);
    if (length < 0) {
      gate.drained();
      return false;
    }
    const source = addressIn(family, sender);
    if (!gate.admits(source)) return true;
    // Only a raw IPv4 socket shows the IP header.
    const header = !udp && family === "ipv4" ? (payload[0]! & 0x0f) * 4 : 0;
    const packet = new Uint8Array(new Uint8Array(payload.buffer, header, length - header));
    atOneTime(() => receive(source, packet));
    return true;
  });
  let pinned: SourceSender | undefined;
  const send: Channel["send"] = (packet, source, neighbor) => {
    destination.set(neighbor === undefined ? group : prefixParts(neighbor).bytes, start);
    const flags = neighbor === undefined ? 0 : MSG_DONTROUTE;
    if (source === undefined)
      return sendRefusal(libc.sendto(socket, packet, packet.length, flags, destination, destination.length));
    if (pinned?.source !== source) pinned = new SourceSender(socket, source, index, destination);
    return sendRefusal(pinned.send(packet, flags));
  };
  let fragmenter: Fragmenter | undefined;
  const warnings = new WarnOnceLog(log);
  return {
    send,
    sendFragments(packet, source, mtu) {
      try {
        fragmenter ??= new Fragmenter(name, family, transport);
      } catch (error) {
        warnings.note(`a neighbour may miss long messages, as fragments need CAP_NET_RAW (${messageOf(error)})`, name);
        return send(packet, source);
      }
      const header = { source, destination: LL_MANET_ROUTERS[family], hopLimit: 1, trafficClass: TRAFFIC_CLASS };
      return fragmenter.send(header, packet, mtu);
    },
    rejoin() {
      const request = membership(LL_MANET_ROUTERS[family], index);
      // Either fails if the interface has gone again, and an event is then on its way.
      for (const option of [GROUP_OPTION[family].leave, GROUP_OPTION[family].join])
        libc.setsockopt(socket, IP_OPTION[family].level, option, request, request.length);
    },
    close() {
      gate.stop();
      fragmenter?.close();
      stopWatching();
      libc.close(socket);
    },
  };
}

/** Multicast has a hop limit of 1 by default, which suits a link-local group (RFC 5498 §5). */
function joinRouters(socket: number, family: Family, index: number): void {
  const { level, trafficClass, hops } = IP_OPTION[family];
  const { join, device, loop } = GROUP_OPTION[family];
  const request = membership(LL_MANET_ROUTERS[family], index);
  setOption(socket, level, join, request);
  setOption(socket, level, device, family === "ipv4" ? request : index);
  setOption(socket, level, loop, 0);
  // Or a router could forward what is sent to a peer, and two that have no link would become neighbours.
  setOption(socket, level, hops, 1);
  setOption(socket, level, trafficClass, TRAFFIC_CLASS);
  // A message that we only forward may have been made for a larger MTU than ours.
  if (family === "ipv4") setOption(socket, level, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
}

// Sends from a given address, for an ICV that covers it (ip(7) and RFC 3542 §6.1).

/** The level and type of IP_PKTINFO and IPV6_PKTINFO. */
const PKTINFO = { ipv4: [0, 8], ipv6: [41, 50] } as const;

/** A struct msghdr, and then its one struct iovec. */
const FIELD = { ...MSGHDR, data: 7, length: 8 };
const FIELDS = 9;
const LENGTH_WORD = (FIELD.length * POINTER) / 4;

const sendmsg = systemCall("long sendmsg(int, const void *, int)");

/** A struct cmsghdr, and then a struct in_pktinfo or in6_pktinfo. */
function packetInfo(source: Address, index: number): Buffer {
  const family = familyOf(source);
  const { bytes } = prefixParts(source);
  const info = family === "ipv4" ? [int32(index), bytes, int32(0)] : [bytes, int32(index)];
  const control = Buffer.concat([Buffer.alloc(POINTER), ...PKTINFO[family].map(int32), ...info]);
  control.writeUInt32LE(control.length);
  return control;
}

/** The structures are laid out once: having koffi convert them for each packet costs as much as the call. */
class SourceSender {
  private readonly header = Buffer.allocUnsafeSlow(FIELDS * POINTER).fill(0);
  private readonly words = new Uint32Array(this.header.buffer);
  /** Held here, since the header's pointers do not keep them alive. */
  private readonly targets: Record<"name" | "control", Buffer>;
  private payload = Buffer.alloc(0);

  /** `destination` is a socket address, which its owner may change between packets. */
  constructor(
    private readonly socket: number,
    readonly source: Address,
    index: number,
    destination: Buffer,
  ) {
    const { header } = this;
    this.targets = { name: destination, control: packetInfo(source, index) };
    for (const field of ["name", "control"] as const) {
      setPointer(header, FIELD[field] * POINTER, this.targets[field]);
      header.writeUInt32LE(this.targets[field].length, FIELD[`${field}Length`] * POINTER);
    }
    setPointer(header, FIELD.parts * POINTER, header.subarray(FIELD.data * POINTER));
    header.writeUInt32LE(1, FIELD.partCount * POINTER);
  }

  send(packet: Uint8Array, flags: number): number {
    const { length } = packet;
    if (length > this.payload.length) {
      this.payload = Buffer.allocUnsafeSlow(2 * length);
      setPointer(this.header, FIELD.data * POINTER, this.payload);
    }
    this.payload.set(packet);
    this.words[LENGTH_WORD] = length;
    return sendmsg(this.socket, this.header, flags);
  }
}
