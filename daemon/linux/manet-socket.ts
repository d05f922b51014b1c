// The RFC 5498 transport on one interface. Node's dgram cannot bind to a device, without which the packets of
// two interfaces cannot be told apart, and it has no raw sockets.
import { messageOf } from "../input/errors.js";
import type { Limit } from "../protocols/common/limit.js";
import type { Log } from "../protocols/host/context.js";
import type { Config } from "../router/config.js";
import type { Channel, HostInterface, Receive } from "../router/host.js";
import { type Family, prefixParts } from "../wire/address.js";
import { LL_MANET_ROUTERS, MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../wire/code-points.js";
import { ipv4HeaderLength } from "../wire/ip-packet.js";
import { FloodGate } from "./flood-gate.js";
import { bindToDevice, GROUP_OPTION, IP_OPTION, IPV6_V6ONLY, membership } from "./ip-socket.js";
import { checked, growReceiveBuffer, libc, openSocket, sendRefusal, setOption, SOCK } from "./libc.js";
import { readInTurns } from "./readable.js";
import { atOneTime, realClock } from "./real-clock.js";
import { SourceSender } from "./send-from.js";
import { addressIn, SOCKADDR, socketAddress } from "./socket-address.js";
import { filterSources } from "./source-filter.js";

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
    const header = !udp && family === "ipv4" ? ipv4HeaderLength(payload) : 0;
    const packet = new Uint8Array(new Uint8Array(payload.buffer, header, length - header));
    atOneTime(() => receive(source, packet));
    return true;
  });
  let pinned: SourceSender | undefined;
  return {
    send(packet, source, neighbor) {
      destination.set(neighbor === undefined ? group : prefixParts(neighbor).bytes, start);
      const flags = neighbor === undefined ? 0 : MSG_DONTROUTE;
      if (source === undefined)
        return sendRefusal(libc.sendto(socket, packet, packet.length, flags, destination, destination.length));
      if (pinned?.source !== source) pinned = new SourceSender(socket, source, index, destination);
      return sendRefusal(pinned.send(packet, flags));
    },
    rejoin() {
      const request = membership(LL_MANET_ROUTERS[family], index);
      // Either fails if the interface has gone again, and an event is then on its way.
      for (const option of [GROUP_OPTION[family].leave, GROUP_OPTION[family].join])
        libc.setsockopt(socket, IP_OPTION[family].level, option, request, request.length);
    },
    close() {
      gate.stop();
      stopWatching();
      libc.close(socket);
    },
  };
}

/** Multicast has a hop limit of 1 by default, which suits a link-local group (RFC 5498 §5). */
function joinRouters(socket: number, family: Family, index: number): void {
  const { level, trafficClass } = IP_OPTION[family];
  const { join, device, loop } = GROUP_OPTION[family];
  const request = membership(LL_MANET_ROUTERS[family], index);
  setOption(socket, level, join, request);
  setOption(socket, level, device, family === "ipv4" ? request : index);
  setOption(socket, level, loop, 0);
  setOption(socket, level, trafficClass, TRAFFIC_CLASS);
  // A message that we only forward may have been made for a larger MTU than ours.
  if (family === "ipv4") setOption(socket, level, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
}
