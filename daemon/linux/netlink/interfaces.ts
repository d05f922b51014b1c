// Links and their addresses (struct ifinfomsg and struct ifaddrmsg).
import type { Device } from "../../protocols/host/device.js";
import { type Family, familyOf, formatAddress, networkOf, type Prefix, prefixParts } from "../../wire/address.js";
import { formatMac, MAC_LENGTH } from "../../wire/mac.js";
import { familyOfDomain } from "../ip-socket.js";
import { AF } from "../libc.js";
import { attribute, attributesOf, NLM_F, type Request, RTM, textOf } from "./message.js";
import type { NetlinkSocket } from "./socket.js";

const IFINFOMSG = 16;
const IFADDRMSG = 8;
export const IFLA = { ADDRESS: 1, IFNAME: 3, MTU: 4, MASTER: 10, TXQLEN: 13, LINKINFO: 18, NET_NS_FD: 28 } as const;
const IFLA_INFO_SLAVE_KIND = 4;
/** The masters that take over their ports' frames. A VRF and batman-adv leave IP to the port. */
const TAKES_FRAMES = ["bridge", "bond", "team", "openvswitch"];
const IFF = { UP: 0x1, LOWER_UP: 0x10000 } as const;
export const IFA = { ADDRESS: 1, LOCAL: 2, CACHEINFO: 6, FLAGS: 8, PROTO: 11 } as const;
export const IFA_F = { NODAD: 0x02, OPTIMISTIC: 0x04, DADFAILED: 0x08, DEPRECATED: 0x20, TENTATIVE: 0x40 } as const;

export type KernelInterface = Device;

export function listInterfaces(netlink: NetlinkSocket): KernelInterface[] {
  const interfaces = new Map<number, KernelInterface>();
  const ports: { index: number; master: number; kind: string }[] = [];
  for (const { body } of netlink.dump(RTM.GETLINK, Buffer.alloc(IFINFOMSG))) {
    const attributes = attributesOf(body, IFINFOMSG);
    const index = body.readInt32LE(4);
    // IFF_RUNNING can trail the carrier by a second; IFF_LOWER_UP is the carrier itself.
    const up = (~body.readUInt32LE(8) & (IFF.UP | IFF.LOWER_UP)) === 0;
    const mtu = attributes.get(IFLA.MTU)?.readUInt32LE() ?? 0;
    const name = textOf(attributes.get(IFLA.IFNAME)) ?? "";
    const hardware = attributes.get(IFLA.ADDRESS);
    const mac = hardware?.length === MAC_LENGTH ? formatMac(hardware) : undefined;
    interfaces.set(index, { name, index, up, mtu, mac, addresses: [] });
    const [master, info] = [attributes.get(IFLA.MASTER)?.readUInt32LE(), attributes.get(IFLA.LINKINFO)];
    const kind = master && info && textOf(attributesOf(info, 0).get(IFLA_INFO_SLAVE_KIND));
    if (kind && TAKES_FRAMES.includes(kind)) ports.push({ index, master, kind });
  }
  for (const { index, master, kind } of ports)
    interfaces.get(index)!.portOf = { name: interfaces.get(master)?.name ?? `#${master}`, kind };
  for (const { index, bytes, length, flags } of listAddresses(netlink)) {
    const [device, address] = [interfaces.get(index), formatAddress(bytes)];
    if (!device || flags & IFA_F.DADFAILED || device.addresses.includes(address)) continue;
    if (flags & IFA_F.TENTATIVE && !(flags & IFA_F.OPTIMISTIC)) {
      (device.tentative ??= []).push(address);
      continue;
    }
    device.addresses.push(address);
    if (length < 8 * bytes.length) (device.subnets ??= []).push(networkOf(address, length));
    if (flags & IFA_F.DEPRECATED) (device.deprecated ??= []).push(address);
  }
  return [...interfaces.values()];
}

export interface KernelAddress {
  family: Family;
  index: number;
  bytes: Uint8Array;
  length: number;
  flags: number;
  /** 0 is global, 253 the link and 254 the host. */
  scope: number;
  /** Who added it, where the kernel keeps that. */
  protocol: number | undefined;
}

/** Usable or not. */
export function listAddresses(netlink: NetlinkSocket): KernelAddress[] {
  return netlink.dump(RTM.GETADDR, Buffer.alloc(IFADDRMSG)).flatMap(({ body }) => {
    const [domain, length = 0, flags = 0, scope = 0] = body;
    const family = familyOfDomain(domain);
    const attributes = attributesOf(body, IFADDRMSG);
    // Where both are present, IFA_ADDRESS is the far end of a point-to-point link.
    const bytes = attributes.get(IFA.LOCAL) ?? attributes.get(IFA.ADDRESS);
    const protocol = attributes.get(IFA.PROTO)?.[0];
    return family && bytes ? { family, index: body.readUInt32LE(4), bytes, length, flags, scope, protocol } : [];
  });
}

// Requests that change a link or its addresses.

export function linkHeader(index = 0, flags = 0, change = 0): Buffer {
  const header = Buffer.alloc(IFINFOMSG);
  header.writeInt32LE(index, 4);
  header.writeUInt32LE(flags, 8);
  header.writeUInt32LE(change, 12);
  return header;
}

export function setLinkUp(name: string, up: boolean, more: Buffer[] = []): Request {
  return {
    type: RTM.NEWLINK,
    flags: 0,
    body: Buffer.concat([linkHeader(0, up ? IFF.UP : 0, IFF.UP), attribute(IFLA.IFNAME, name), ...more]),
  };
}

/** An IPv6 address is added without duplicate detection. */
export function changeAddress(action: "add" | "remove", index: number, address: Prefix): Request {
  const { bytes, length } = prefixParts(address);
  const header = Buffer.alloc(IFADDRMSG);
  header.set(familyOf(address) === "ipv4" ? [AF.INET, length] : [AF.INET6, length, IFA_F.NODAD]);
  header.writeUInt32LE(index, 4);
  const body = Buffer.concat([header, attribute(IFA.LOCAL, bytes)]);
  return action === "add"
    ? { type: RTM.NEWADDR, flags: NLM_F.CREATE | NLM_F.EXCL, body }
    : { type: RTM.DELADDR, flags: 0, body };
}
