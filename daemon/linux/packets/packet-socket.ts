// Whole Ethernet frames, in and out (packet(7)).
import { attachFilter, type Program } from "../classic-bpf.js";
import { AF, checked, growReceiveBuffer, libc, openSocket, SOCK, systemCall } from "../libc.js";

const ETH_P_ALL = 3;
export const SOL_PACKET = 263;
const PACKET_STATISTICS = 6;
const RECEIVE_BUFFER = 16 << 20;

export const SOCKADDR_LL = { size: 20, protocol: 2, index: 4, addressLength: 11, address: 12 } as const;

const getsockopt = systemCall("int getsockopt(int, int, int, void *, void *)");

export function linkAddress(index: number, protocol = 0): Buffer {
  const address = Buffer.alloc(SOCKADDR_LL.size);
  address.writeUInt16LE(AF.PACKET);
  address.writeUInt16BE(protocol, SOCKADDR_LL.protocol);
  address.writeInt32LE(index, SOCKADDR_LL.index);
  return address;
}

/** Index 0 hears every interface of the namespace. A filter is in place before the first frame. */
export function openPacketSocket(index: number, filter?: Program): number {
  return openSocket(AF.PACKET, SOCK.RAW | SOCK.NONBLOCK, 0, (socket) => {
    growReceiveBuffer(socket, RECEIVE_BUFFER);
    if (filter) attachFilter(socket, filter);
    checked(libc.bind(socket, linkAddress(index, ETH_P_ALL), SOCKADDR_LL.size), "bind a packet socket");
  });
}

/** The frames that found the socket's buffer full since the last call. */
export function takeDropCount(socket: number): number {
  const statistics = new Uint32Array(2);
  checked(
    getsockopt(socket, SOL_PACKET, PACKET_STATISTICS, statistics, Uint32Array.of(statistics.byteLength)),
    "read packet statistics",
  );
  return statistics[1]!;
}
