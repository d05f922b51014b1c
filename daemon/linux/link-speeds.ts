// The LinkSpeeds facility of a real router.
import type { OpenFacility } from "../protocols/host/facilities.js";
import type { LinkSpeeds } from "../protocols/host/link-speeds.js";
import { cableSpeed } from "./ethtool.js";
import { listNeighbors, solicitNeighbor } from "./netlink/neighbors.js";
import { findNl80211, NETLINK_GENERIC, type Nl80211, stationEventIn, wifiState } from "./netlink/nl80211.js";
import { NetlinkMonitor, NetlinkSocket } from "./netlink/socket.js";
import type { LinuxSystem } from "./system.js";

export function openLinkSpeeds(system: LinuxSystem): OpenFacility<"linkSpeeds"> {
  const generic = new NetlinkSocket(NETLINK_GENERIC);
  const listeners: Parameters<LinkSpeeds["onStation"]>[0][] = [];
  const indexOf = (name: string): number => system.interfaces().find((one) => one.name === name)?.index ?? 0;
  // What an overrun loses, the next reading of the stations finds.
  const monitor = new NetlinkMonitor(
    0,
    (events) => {
      for (const { index, mac, present } of events.flatMap((event) => stationEventIn(event) ?? [])) {
        const device = system.interfaces().find((one) => one.index === index);
        if (device) for (const listener of listeners) listener(device.name, mac, present);
      }
    },
    NETLINK_GENERIC,
  );

  /** A Wi-Fi driver may have been loaded since an interface last came. */
  const seen = new Set<number>();
  let nl80211: Nl80211 | undefined;
  function nl80211For(index: number): Nl80211 | undefined {
    if (seen.has(index)) return nl80211;
    seen.add(index);
    nl80211 = findNl80211(generic);
    if (nl80211) monitor.join(nl80211.mlme);
    return nl80211;
  }

  return {
    wifi(name) {
      const family = nl80211For(indexOf(name));
      return family && wifiState(generic, family, indexOf(name));
    },
    cableSpeed,
    onStation: (listener) => void listeners.push(listener),
    neighbors: (name) => listNeighbors(system.netlink, indexOf(name)),
    solicit: (name, address) => solicitNeighbor(system.netlink, indexOf(name), address),
    close() {
      monitor.close();
      generic.close();
    },
  };
}
