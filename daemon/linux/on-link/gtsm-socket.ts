// Sockets that are tied to one interface, and send with a hop limit of 255 (RFC 5082 §3).
import { type Endpoint, GTSM_HOP_LIMIT } from "../../protocols/host/on-link.js";
import { type Family, familyOf, prefixParts } from "../../wire/address.js";
import { bindToDevice, IP_OPTION, IPV6_V6ONLY } from "../ip-socket.js";
import { checked, libc, openSocket, setOption, SOCK, SOL_SOCKET, systemCall } from "../libc.js";
import { addressIn, SOCKADDR, socketAddress } from "../socket-address.js";

const SO_REUSEADDR = 2;

const nameToIndex = systemCall("unsigned int if_nametoindex(const void *)");

/** 0 if there is no such interface. */
export function indexOf(interfaceName: string): number {
  return nameToIndex(Buffer.from(`${interfaceName}\0`));
}

/** A link-local address needs no scope, since the socket has its interface. */
export function addressFor({ address, port }: Endpoint): Buffer {
  const bytes = socketAddress(familyOf(address), port);
  bytes.set(prefixParts(address).bytes, SOCKADDR[familyOf(address)].start);
  return bytes;
}

export function endpointIn(family: Family, sockaddr: Buffer): Endpoint {
  return { address: addressIn(family, sockaddr), port: sockaddr.readUInt16BE(2) };
}

export function openGtsmSocket(
  interfaceName: string,
  family: Family,
  type: number,
  setUp: (socket: number) => void,
): number {
  if (indexOf(interfaceName) === 0) throw new Error(`there is no interface ${interfaceName}`);
  const { level, hops } = IP_OPTION[family];
  return openSocket(SOCKADDR[family].domain, type | SOCK.NONBLOCK, 0, (socket) => {
    bindToDevice(socket, interfaceName);
    setOption(socket, level, hops, GTSM_HOP_LIMIT);
    if (family === "ipv6") setOption(socket, level, IPV6_V6ONLY, 1);
    setUp(socket);
  });
}

export function bindPort(socket: number, family: Family, port: number): void {
  const local = socketAddress(family, port);
  setOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  checked(libc.bind(socket, local, local.length), `bind port ${port}`);
}
