// The kernel's neighbour table (struct ndmsg in rtnetlink(7)).
import type { Mac } from "../../protocols/host/packets.js";
import { type Address, formatAddress, prefixParts } from "../../wire/address.js";
import { formatMac, macBytes } from "../../wire/mac.js";
import { domainOf, familyOfDomain } from "../ip-socket.js";
import { attribute, attributesOf, type NetlinkMessage, NLM_F, type Request } from "./message.js";
import type { NetlinkSocket } from "./socket.js";

const RTM_NEIGH = { NEW: 28, GET: 30 } as const;
const NDMSG = { size: 12, index: 4, state: 8, flags: 10 } as const;
const NDA = { DST: 1, LLADDR: 2, IFINDEX: 8 } as const;

/** Does what sending a packet to the neighbour would. */
const NTF_USE = 1;
const NUD_FAILED = 0x20;
const NUD_PERMANENT = 0x80;

export const NEIGHBOR_GROUP = 0x4;

/** The kernel gives a MAC address only for an entry that is valid. */
export function listNeighbors(netlink: NetlinkSocket, index: number): Map<Address, Mac> {
  const macs = new Map<Address, Mac>();
  const request = Buffer.concat([Buffer.alloc(NDMSG.size), attribute(NDA.IFINDEX, index)]);
  for (const { body } of netlink.dump(RTM_NEIGH.GET, request)) {
    if (!familyOfDomain(body[0]) || body.readInt32LE(NDMSG.index) !== index) continue;
    const attributes = attributesOf(body, NDMSG.size);
    const [address, mac] = [attributes.get(NDA.DST), attributes.get(NDA.LLADDR)];
    if (address && mac) macs.set(formatAddress(address), formatMac(mac));
  }
  return macs;
}

/** A refusal, such as that of a full table, only leaves the neighbour unknown. */
export function solicitNeighbor(netlink: NetlinkSocket, index: number, address: Address): void {
  const body = entryFor(index, address);
  body[NDMSG.flags] = NTF_USE;
  netlink.attempt([{ type: RTM_NEIGH.NEW, flags: NLM_F.CREATE, body }], `look for ${address}`);
}

/** It lasts until the interface goes down. */
export function permanentNeighbor(index: number, address: Address, mac: Mac): Request {
  const body = Buffer.concat([entryFor(index, address), attribute(NDA.LLADDR, macBytes(mac))]);
  body.writeUInt16LE(NUD_PERMANENT, NDMSG.state);
  return { type: RTM_NEIGH.NEW, flags: NLM_F.CREATE | NLM_F.REPLACE, body };
}

function entryFor(index: number, address: Address): Buffer {
  const header = Buffer.alloc(NDMSG.size);
  header[0] = domainOf(address);
  header.writeInt32LE(index, NDMSG.index);
  return Buffer.concat([header, attribute(NDA.DST, prefixParts(address).bytes)]);
}

/** The neighbour that the kernel has given up on, if that is what the event says. */
export function failedNeighborIn({ type, body }: NetlinkMessage): { index: number; address: Address } | undefined {
  if (type !== RTM_NEIGH.NEW || body.readUInt16LE(NDMSG.state) !== NUD_FAILED) return undefined;
  const bytes = attributesOf(body, NDMSG.size).get(NDA.DST);
  return bytes && { index: body.readInt32LE(NDMSG.index), address: formatAddress(bytes) };
}
