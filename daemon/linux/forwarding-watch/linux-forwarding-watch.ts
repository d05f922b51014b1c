// The ForwardingWatch facility of a real router.
import { MachineError, messageOf } from "../../input/errors.js";
import type { OpenFacility } from "../../protocols/host/facilities.js";
import { type NeighborFailed, probeTiming } from "../../protocols/host/forwarding-watch.js";
import { type Family, familyOf } from "../../wire/address.js";
import type { NetlinkMessage } from "../netlink/message.js";
import { failedNeighborIn, NEIGHBOR_GROUP } from "../netlink/neighbors.js";
import { NetlinkMonitor } from "../netlink/socket.js";
import type { LinuxSystem } from "../system.js";
import { NeighborTimers } from "./neighbor-timers.js";
import { RouteUse } from "./route-use.js";

const TABLE = "manetd_route_use";

function openRouteUse(): RouteUse {
  try {
    return new RouteUse(TABLE);
  } catch (error) {
    throw new MachineError(
      `cannot learn which routes are used (${messageOf(error)}): that takes Linux 5.14 or later, and "modprobe nf_tables"`,
    );
  }
}

export function openForwardingWatch(system: LinuxSystem): OpenFacility<"forwardingWatch"> {
  const use = openRouteUse();
  const watchers = new Map<Family, { timers: NeighborTimers; failed: NeighborFailed }>();
  const orWarn = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      system.log("warn", messageOf(error));
    }
  };
  const tell = (event: NetlinkMessage): void => {
    const lost = failedNeighborIn(event);
    const device = lost && system.interfaces().find(({ index }) => index === lost.index);
    if (device) watchers.get(familyOf(lost.address))?.failed(device.name, lost.address);
  };
  // An event that is lost in an overrun comes again, for the next packet has the kernel ask anew.
  const monitor = new NetlinkMonitor(NEIGHBOR_GROUP, (events) => events.forEach(tell));
  return {
    watchRoutes: (family, destinations) => orWarn(() => use.watch(family, destinations)),
    idleTimes: (family) => use.idleTimes(family),
    watchNeighbors(family, timeout, failed) {
      watchers.set(family, { timers: new NeighborTimers(system.netlink, family, probeTiming(timeout)), failed });
    },
    devicesChanged() {
      const { interfaces, kernel } = system.config();
      const indices = system.interfaces().flatMap(({ name, index }) => (interfaces.get(name)?.manet ? [index] : []));
      if (kernel.sysctls) for (const { timers } of watchers.values()) orWarn(() => timers.apply(indices));
    },
    close() {
      monitor.close();
      use.close();
      for (const { timers } of watchers.values()) timers.restore();
    },
  };
}
