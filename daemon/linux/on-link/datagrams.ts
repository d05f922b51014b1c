// UDP with the hop limit of each datagram, which Node's dgram does not give.
import {
  type DatagramOptions,
  type DatagramReceiver,
  type DatagramSocket,
  GTSM_HOP_LIMIT,
} from "../../protocols/host/on-link.js";
import { GROUP_OPTION, IP_OPTION, membership } from "../ip-socket.js";
import { libc, POINTER, sendRefusal, setOption, setPointer, SOCK, systemCall } from "../libc.js";
import { readInTurns } from "../readable.js";
import { SOCKADDR } from "../socket-address.js";
import { addressFor, bindPort, endpointIn, indexOf, openGtsmSocket } from "./gtsm-socket.js";

const recvmsg = systemCall("long recvmsg(int, void *, int)");

const payload = Buffer.allocUnsafeSlow(65_536);
const sender = Buffer.allocUnsafeSlow(SOCKADDR.ipv6.size);
const control = Buffer.allocUnsafeSlow(64);
const part = Buffer.allocUnsafeSlow(2 * POINTER).fill(0);
setPointer(part, 0, payload);
part.writeUInt32LE(payload.length, POINTER);

/** A struct msghdr: three pairs of a pointer and a length, and the flags. */
function messageHeader(): Buffer {
  const header = Buffer.alloc(7 * POINTER);
  for (const [index, target] of [sender, part, control.fill(0)].entries()) {
    setPointer(header, 2 * index * POINTER, target);
    header.writeUInt32LE(target === part ? 1 : target.length, (2 * index + 1) * POINTER);
  }
  return header;
}

export function openDatagrams(
  { interfaceName, family, serves }: DatagramOptions,
  receive: DatagramReceiver,
): DatagramSocket {
  const { level, tell, told } = IP_OPTION[family];
  const { hops, loop, join } = GROUP_OPTION[family];
  const socket = openGtsmSocket(interfaceName, family, SOCK.DGRAM, (socket) => {
    setOption(socket, level, hops, GTSM_HOP_LIMIT);
    setOption(socket, level, loop, 0);
    setOption(socket, level, tell, 1);
    if (!serves) return;
    setOption(socket, level, join, membership(serves.address, indexOf(interfaceName)));
    bindPort(socket, family, serves.port);
  });
  const stopWatching = readInTurns(socket, () => {
    const length = recvmsg(socket, messageHeader(), 0);
    if (length < 0) return false;
    // The only control message: after its length come its level, its type and its value.
    const hopLimit = control.readInt32LE(POINTER + 4) === told ? control.readInt32LE(POINTER + 8) : 0;
    receive(new Uint8Array(payload.subarray(0, length)), endpointIn(family, sender), hopLimit);
    return true;
  });
  return {
    send(bytes, to) {
      const destination = addressFor(to);
      const sent = libc.sendto(socket, bytes, bytes.length, 0, destination, destination.length);
      return sendRefusal(sent);
    },
    close() {
      stopWatching();
      libc.close(socket);
    },
  };
}
