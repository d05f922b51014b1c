// The veth pairs that join a lab's namespaces.
import { ethtool } from "../../daemon/linux/ethtool.js";
import { IFLA, linkHeader } from "../../daemon/linux/netlink/interfaces.js";
import { attribute, NLM_F, type Request, RTM } from "../../daemon/linux/netlink/message.js";
import { macBytes } from "../../daemon/wire/mac.js";
import type { Namespace } from "./namespace.js";

// Netlink requests that make and remove veth pairs.

export const IFLA_INFO = { KIND: 1, DATA: 2 } as const;
const IFLA_NUM = { TX_QUEUES: 31, RX_QUEUES: 32 } as const;
const VETH_INFO_PEER = 1;

export interface VethEnd {
  name: string;
  mtu: number;
  index?: number;
  mac?: string;
  namespace?: Namespace;
}

export function describeEnd({ name, mtu, index, mac, namespace }: VethEnd): Buffer[] {
  return [
    linkHeader(index),
    attribute(IFLA.IFNAME, name),
    attribute(IFLA.MTU, mtu),
    // The default is a queue for each processor, each of which takes time to make.
    attribute(IFLA_NUM.TX_QUEUES, 1),
    attribute(IFLA_NUM.RX_QUEUES, 1),
    ...(mac ? [attribute(IFLA.ADDRESS, macBytes(mac))] : []),
    ...(namespace ? [attribute(IFLA.NET_NS_FD, namespace.descriptor)] : []),
  ];
}

export function createVeth(end: VethEnd, peer: VethEnd): Request {
  const information = [
    attribute(IFLA_INFO.KIND, "veth"),
    attribute(IFLA_INFO.DATA, [attribute(VETH_INFO_PEER, describeEnd(peer))]),
  ];
  return {
    type: RTM.NEWLINK,
    flags: NLM_F.CREATE | NLM_F.EXCL,
    body: Buffer.concat([...describeEnd(end), attribute(IFLA.LINKINFO, information)]),
  };
}

export function deleteLink(name: string): Request {
  return { type: RTM.DELLINK, flags: 0, body: Buffer.concat([linkHeader(), attribute(IFLA.IFNAME, name)]) };
}

const ETHTOOL_STXCSUM = 0x17;

/**
 * A veth leaves checksums unfilled and passes TCP in 64 KiB pieces, which would make loss, rate and corruption mean
 * something else than on a wire. Without checksum offload it does neither. Call this inside the namespace.
 */
export function disableOffload(interfaceName: string): void {
  const outcome = ethtool(interfaceName, ETHTOOL_STXCSUM, `switch off offload on ${interfaceName}`);
  if (outcome instanceof Error) throw outcome;
}
