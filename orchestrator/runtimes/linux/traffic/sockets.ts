// Sockets in other nodes' namespaces, which Node's own modules cannot open.
import { checked, growReceiveBuffer, libc, openSocket, setOption, SOCK } from "../../../../daemon/linux/libc.js";
import { whenReadable } from "../../../../daemon/linux/readable.js";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import { SOCKADDR, socketAddress } from "../../../../daemon/linux/ip-socket.js";
import { type Address, type Family, familyOf, prefixParts } from "../../../../daemon/wire/address.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { Namespace } from "../../../machine/namespace.js";
import { enableTimestamps, lastTimestamp, wallTime } from "../capture/timestamps.js";

/** The level and number of IP_TOS and of IPV6_TCLASS. */
const TRAFFIC_CLASS = { ipv4: [0, 1], ipv6: [41, 67] } as const;

const RECEIVE_BUFFER = 4 << 20;
const PACKETS_PER_TURN = 256;

const incoming = Buffer.alloc(0x1_0000);

/** A struct sockaddr_in or a struct sockaddr_in6. */
export function endpointOf(address: Address, port: number): Buffer {
  const endpoint = socketAddress(familyOf(address), port);
  endpoint.set(prefixParts(address).bytes, SOCKADDR[familyOf(address)].start);
  return endpoint;
}

/** It does not block. */
export function openIpSocket(family: Family, type: number, protocol = 0): number {
  return openSocket(SOCKADDR[family].domain, type | SOCK.NONBLOCK, protocol, () => undefined);
}

export function bindIn(namespacePath: string, family: Family, type: number, port: number): number {
  const local = socketAddress(family, port);
  const socket = Namespace.visit(namespacePath, () => openIpSocket(family, type));
  checked(libc.bind(socket, local, local.length), `bind port ${port}`);
  return socket;
}

export function setDscp(socket: number, { address, dscp }: { address: Address; dscp?: number }): void {
  const [level, option] = TRAFFIC_CLASS[familyOf(address)];
  if (dscp !== undefined) setOption(socket, level, option, dscp << 2);
}

/** From now on. The octets are good only until `take` returns. */
export function readPackets(socket: number, take: (packet: Buffer) => void): void {
  growReceiveBuffer(socket, RECEIVE_BUFFER);
  whenReadable(socket, () => {
    for (let count = 0; count < PACKETS_PER_TURN; count++) {
      const length = libc.recvfrom(socket, incoming, incoming.length, 0, null, null);
      if (length < 0) return;
      take(incoming.subarray(0, length));
    }
  });
}

/** By the kernel's stamps: the time that a packet waited for this process to be scheduled is no part of its latency. */
export function readTimedPackets(socket: number, take: (packet: Buffer, arrivedAt: Millis) => void): void {
  enableTimestamps(socket);
  readPackets(socket, (packet) => take(packet, lastTimestamp(socket) - wallTime() + realClock.now()));
}
