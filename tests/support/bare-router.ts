// The daemon's reconciler and netlink code by themselves, over the table of a namespace that has one link.
import { KernelForwarding } from "#daemon/linux/kernel-forwarding.js";
import { listInterfaces } from "#daemon/linux/netlink/interfaces.js";
import { setLinkUp } from "#daemon/linux/netlink/link-requests.js";
import { listRoutes } from "#daemon/linux/netlink/routes.js";
import { NetlinkSocket } from "#daemon/linux/netlink/socket.js";
import { realClock } from "#daemon/linux/real-clock.js";
import { Reconciler } from "#daemon/router/reconciler.js";
import { Statistics } from "#daemon/router/statistics.js";
import { createVeth } from "#orchestrator/machine/link-requests.js";
import { Namespace } from "#orchestrator/machine/namespace.js";

export const KERNEL_SETTINGS = { table: 254, protocol: 100, metric: 2 };

const DESTINATIONS = {
  ipv4: (at) => `10.${1 + (at >> 16)}.${(at >> 8) & 255}.${at & 255}`,
  ipv6: (at) => `fd00::${1 + (at >> 16)}:${(at & 0xffff).toString(16)}`,
};

export const GATEWAYS = { ipv4: ["10.0.0.1", "10.0.0.2"], ipv6: ["fe80::1", "fe80::2"] };

export function hostRoutes(family, length, nextHop) {
  return Array.from({ length }, (_, at) => ({ destination: DESTINATIONS[family](at), nextHop, interfaceName: "eth0" }));
}

export function bareRouter() {
  const namespace = Namespace.create();
  return namespace.enter(() => {
    const netlink = new NetlinkSocket();
    const pair = createVeth({ name: "eth0", mtu: 1500 }, { name: "eth1", mtu: 1500 });
    netlink.perform([pair, ...["lo", "eth0", "eth1"].map((name) => setLinkUp(name, true))], "make a link");
    const interfaces = listInterfaces(netlink);
    const forwarding = new KernelForwarding(netlink, KERNEL_SETTINGS, () => interfaces);
    return {
      namespace,
      forwarding,
      reconciler: new Reconciler({ forwarding, log: () => {} }, realClock, new Statistics()),
      /** As the kernel has them. */
      installed: () => listRoutes(netlink).filter(({ protocol }) => protocol === KERNEL_SETTINGS.protocol),
      close() {
        for (const held of [forwarding, netlink, namespace]) held.close();
      },
    };
  });
}
