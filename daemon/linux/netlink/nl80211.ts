// Wi-Fi stations, over generic netlink (linux/genetlink.h and linux/nl80211.h).
import type { WifiState } from "../../protocols/host/link-speeds.js";
import type { Mac } from "../../protocols/host/packets.js";
import { formatMac } from "../../wire/mac.js";
import { SystemError } from "../libc.js";
import { attribute, attributeList, attributesOf, type NetlinkMessage, textOf } from "./message.js";
import type { NetlinkSocket } from "./socket.js";

export const NETLINK_GENERIC = 16;

const GENL_HEADER = 4;
const CONTROLLER = { id: 16, GETFAMILY: 3 } as const;
const CTRL_ATTR = { FAMILY_ID: 1, FAMILY_NAME: 2, MCAST_GROUPS: 7 } as const;
const MCAST_GRP = { NAME: 1, ID: 2 } as const;
const CMD = { GET_INTERFACE: 5, GET_STATION: 17, NEW_STATION: 19, DEL_STATION: 20 } as const;
const ATTR = { IFINDEX: 3, IFTYPE: 5, MAC: 6, STA_INFO: 21 } as const;
const IFTYPE_STATION = 2;
const STA_INFO = { TX_BITRATE: 8, RX_BITRATE: 14 } as const;
const RATE_INFO_BITRATE32 = 5;
const RATE_UNIT = 100_000;

export interface Nl80211 {
  family: number;
  /** The group that tells of stations. */
  mlme: number;
}

function dump(netlink: NetlinkSocket, family: number, command: number, ...more: Buffer[]): Map<number, Buffer>[] {
  const request = Buffer.concat([Uint8Array.of(command, 1, 0, 0), ...more]);
  return netlink.dump(family, request).map(({ body }) => attributesOf(body, GENL_HEADER));
}

/** Nothing until a Wi-Fi driver has been loaded. Asking for it by name would have the kernel load the module. */
export function findNl80211(netlink: NetlinkSocket): Nl80211 | undefined {
  const families = dump(netlink, CONTROLLER.id, CONTROLLER.GETFAMILY);
  const found = families.find((family) => textOf(family.get(CTRL_ATTR.FAMILY_NAME)) === "nl80211");
  if (!found) return undefined;
  const groups = attributeList(found.get(CTRL_ATTR.MCAST_GROUPS)!, 0).map(([, group]) => attributesOf(group, 0));
  const mlme = groups.find((group) => textOf(group.get(MCAST_GRP.NAME)) === "mlme")!;
  return { family: found.get(CTRL_ATTR.FAMILY_ID)!.readUInt16LE(), mlme: mlme.get(MCAST_GRP.ID)!.readUInt32LE() };
}

export function wifiState(netlink: NetlinkSocket, { family }: Nl80211, index: number): WifiState | undefined {
  try {
    const own = dump(netlink, family, CMD.GET_INTERFACE).find((one) => one.get(ATTR.IFINDEX)?.readUInt32LE() === index);
    if (!own) return undefined;
    const stations = dump(netlink, family, CMD.GET_STATION, attribute(ATTR.IFINDEX, index));
    return {
      isClient: own.get(ATTR.IFTYPE)?.readUInt32LE() === IFTYPE_STATION,
      stations: new Map(stations.map((one) => [formatMac(one.get(ATTR.MAC)!), rateIn(one.get(ATTR.STA_INFO))])),
    };
  } catch (error) {
    // The interface or its driver has just gone, or the driver keeps no list of stations.
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}

/** A station has no receive rate until it has sent us a unicast frame, and the other direction is the best guess. */
function rateIn(stationInfo: Buffer | undefined): number | undefined {
  const info = stationInfo && attributesOf(stationInfo, 0);
  const rate = info?.get(STA_INFO.RX_BITRATE) ?? info?.get(STA_INFO.TX_BITRATE);
  const units = rate && attributesOf(rate, 0).get(RATE_INFO_BITRATE32)?.readUInt32LE();
  return units ? units * RATE_UNIT : undefined;
}

export function stationEventIn({ body }: NetlinkMessage): { index: number; mac: Mac; present: boolean } | undefined {
  if (body[0] !== CMD.NEW_STATION && body[0] !== CMD.DEL_STATION) return undefined;
  const attributes = attributesOf(body, GENL_HEADER);
  const [index, mac] = [attributes.get(ATTR.IFINDEX)!.readUInt32LE(), formatMac(attributes.get(ATTR.MAC)!)];
  return { index, mac, present: body[0] === CMD.NEW_STATION };
}
