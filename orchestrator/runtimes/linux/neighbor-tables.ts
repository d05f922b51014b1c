// How often the kernel's neighbour tables, which all namespaces share, have been full.
import { familyOfDomain } from "../../../daemon/linux/ip-socket.js";
import { attributesOf } from "../../../daemon/linux/netlink/message.js";
import type { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { FAMILY_NAME } from "../../../daemon/wire/address.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";

/** RTM_GETNEIGHTBL in rtnetlink(7). Unlike /proc, it shows these in a container too. */
const NEIGHTBL = { get: 66, header: 4, threshold: 4, statistics: 7, timesFull: 80 } as const;

/** The dump also lists each interface of the socket's namespace, so one that has few is best. */
export function readNeighborTables(netlink: NetlinkSocket): NeighborTable[] {
  return netlink.dump(NEIGHTBL.get, Buffer.alloc(NEIGHTBL.header)).flatMap(({ body }) => {
    const attributes = attributesOf(body, NEIGHTBL.header);
    const [family, statistics] = [familyOfDomain(body[0]), attributes.get(NEIGHTBL.statistics)];
    if (!family || !statistics) return [];
    return {
      name: `${FAMILY_NAME[family]} neighbour table`,
      timesFull: Number(statistics.readBigUInt64LE(NEIGHTBL.timesFull)),
      limit: attributes.get(NEIGHTBL.threshold)!.readUInt32LE(),
    };
  });
}
