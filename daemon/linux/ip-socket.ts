// The options of IP sockets, as ip(7) and ipv6(7) number them, and their addresses.
import { type Address, addressAt, type Family, familyOf, type Prefix, prefixParts } from "../wire/address.js";
import { AF, int32, setOption, SOL_SOCKET } from "./libc.js";

const SO_BINDTODEVICE = 25;
export const IPV6_V6ONLY = 26;

/** `told` is the type of the control message that `tell` asks for. */
export const IP_OPTION = {
  ipv4: { level: 0, trafficClass: 1, hops: 2, leastHops: 21, tell: 12, told: 2 },
  ipv6: { level: 41, trafficClass: 67, hops: 16, leastHops: 73, tell: 51, told: 52 },
} as const;

export const GROUP_OPTION = {
  ipv4: { device: 32, hops: 33, loop: 34, join: 35, leave: 36 },
  ipv6: { device: 17, hops: 18, loop: 19, join: 20, leave: 21 },
} as const;

export function bindToDevice(socket: number, name: string): void {
  setOption(socket, SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(`${name}\0`));
}

/** A struct ip_mreqn or ipv6_mreq. */
export function membership(group: Address, index: number): Buffer {
  const anyAddress = familyOf(group) === "ipv4" ? [int32(0)] : [];
  return Buffer.concat([prefixParts(group).bytes, ...anyAddress, int32(index)]);
}

/** Where the address lies in struct sockaddr_in and struct sockaddr_in6. */
export const SOCKADDR = {
  ipv4: { domain: AF.INET, size: 16, start: 4, end: 8 },
  ipv6: { domain: AF.INET6, size: 28, start: 8, end: 24 },
} as const;

export function socketAddress(family: Family, port: number): Buffer {
  const address = Buffer.alloc(SOCKADDR[family].size);
  address.writeUInt16LE(SOCKADDR[family].domain);
  address.writeUInt16BE(port, 2);
  return address;
}

export function addressIn(family: Family, sockaddr: Buffer): Address {
  const { start, end } = SOCKADDR[family];
  return addressAt(sockaddr, start, end - start);
}

/** Nothing for a domain other than IP's. */
export function familyOfDomain(domain: number | undefined): Family | undefined {
  return domain === AF.INET ? "ipv4" : domain === AF.INET6 ? "ipv6" : undefined;
}

export function domainOf(prefix: Prefix): number {
  return SOCKADDR[familyOf(prefix)].domain;
}
