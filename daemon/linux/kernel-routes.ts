// Other programs' routes, in every table and over every interface.
import type { OpenFacility } from "../protocols/host/facilities.js";
import { listInterfaces } from "./netlink/interfaces.js";
import { type NetlinkMessage, RTM } from "./netlink/message.js";
import { type KernelRoute, listRoutes, routeIn } from "./netlink/routes.js";
import { NetlinkMonitor, RTMGRP } from "./netlink/socket.js";
import type { LinuxSystem } from "./system.js";

/** IPv4 routes go without an event of their own when their interface goes down or loses its address. */
const GROUPS = Object.values(RTMGRP).reduce((all: number, group) => all | group, 0);

export function openKernelRoutes(system: LinuxSystem): OpenFacility<"kernelRoutes"> {
  const { netlink } = system;
  const listeners: (() => void)[] = [];
  const isForeign = (route: KernelRoute | undefined): boolean =>
    route !== undefined && !route.selective && route.protocol !== system.config().kernel.protocol;
  const matters = (event: NetlinkMessage): boolean =>
    (event.type !== RTM.NEWROUTE && event.type !== RTM.DELROUTE) ||
    (event.port !== netlink.port && isForeign(routeIn(event)));
  const monitor = new NetlinkMonitor(GROUPS, (events, overrun) => {
    if (overrun || events.some(matters)) for (const listener of listeners) listener();
  });
  return {
    list() {
      const working = new Map(listInterfaces(netlink).flatMap(({ index, name, up }) => (up ? [[index, name]] : [])));
      return listRoutes(netlink)
        .filter(isForeign)
        .map(({ destination, table, protocol, type, nextHops }) => {
          const interfaces = nextHops.flatMap(({ index }) => working.get(index) ?? []);
          return { destination, table, protocol, type, interfaces };
        });
    },
    onChange: (listener) => void listeners.push(listener),
    close: () => monitor.close(),
  };
}
