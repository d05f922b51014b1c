// A kernel's nexthop objects and groups (struct nhmsg). Routes change with them, and may send no event of their own.
import { attributesOf } from "../../../daemon/linux/netlink/message.js";
import type { NextHop } from "../../../daemon/linux/netlink/routes.js";
import type { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { formatAddress } from "../../../daemon/wire/address.js";

/** RTNLGRP_NEXTHOP. */
export const NEXTHOP_GROUP = 1 << 31;

const RTM_GETNEXTHOP = 106;
const NHMSG = 8;
const NHA = { ID: 1, GROUP: 2, BLACKHOLE: 4, OIF: 5, GATEWAY: 6 } as const;
const GROUP_MEMBER = 8;

/** By id, with groups resolved. A black hole has no hop. */
export function readNexthops(netlink: NetlinkSocket): Map<number, NextHop[]> {
  const objects = new Map(
    netlink
      .dump(RTM_GETNEXTHOP, Buffer.alloc(NHMSG))
      .map(({ body }) => attributesOf(body, NHMSG))
      .map((attributes) => [attributes.get(NHA.ID)!.readUInt32LE(), attributes]),
  );
  const hopsOf = (id: number): NextHop[] => {
    const attributes = objects.get(id);
    if (!attributes || attributes.has(NHA.BLACKHOLE)) return [];
    const [group, gateway] = [attributes.get(NHA.GROUP), attributes.get(NHA.GATEWAY)];
    if (!group)
      return [{ gateway: gateway && formatAddress(gateway), index: attributes.get(NHA.OIF)?.readInt32LE() ?? 0 }];
    return Array.from({ length: group.length / GROUP_MEMBER }, (_, at) =>
      group.readUInt32LE(at * GROUP_MEMBER),
    ).flatMap(hopsOf);
  };
  return new Map([...objects.keys()].map((id) => [id, hopsOf(id)]));
}
