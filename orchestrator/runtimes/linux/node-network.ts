// One node's network namespace, as the lab sets it up and changes it from outside.
import { writeFileSync } from "node:fs";
import { codeOf, MachineError, messageOf } from "../../../daemon/input/errors.js";
import { changeAddress, setLinkUp } from "../../../daemon/linux/netlink/interfaces.js";
import { NLM_F, RTM } from "../../../daemon/linux/netlink/message.js";
import { listNeighbors, permanentNeighbor } from "../../../daemon/linux/netlink/neighbors.js";
import { routeRequest } from "../../../daemon/linux/netlink/routes.js";
import { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { sourceRouteSysctls } from "../../../daemon/linux/steering/source-route-sysctls.js";
import { readSysctl, routerSysctls } from "../../../daemon/linux/sysctls.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import { type Address, addressOf, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import { indexOfName, type Namespace } from "../../machine/namespace.js";
import { disableOffload } from "../../machine/veth.js";
import { linkLocalOf } from "../../model/addressing.js";
import type { PlannedInterface, PlannedNode, StaticRoute } from "../../model/topology.js";
import { BOOT_PROTOCOL } from "../../oracle/route-table.js";
import type { TestbedEvents } from "../common/testbed.js";

/** Any protocol, in a request to remove a route. */
const UNSPECIFIED_PROTOCOL = 0;

export class NodeNetwork {
  readonly netlink: NetlinkSocket;

  constructor(
    readonly plan: PlannedNode,
    readonly namespace: Namespace,
  ) {
    this.netlink = namespace.enter(() => new NetlinkSocket());
    this.setUp("lo", true);
  }

  /** For an interface that the hub has just made. */
  configure({ name, addresses }: PlannedInterface): void {
    this.namespace.enter(() => disableOffload(name));
    const index = this.indexOf(name);
    this.netlink.perform(
      [...addresses.map((address) => changeAddress("add", index, address)), setLinkUp(name, true)],
      `set up ${name} of ${this.plan.name}`,
    );
    this.pinPeers(name);
  }

  setUp(interfaceName: string, up: boolean): void {
    this.netlink.perform([setLinkUp(interfaceName, up)], `bring ${interfaceName} ${up ? "up" : "down"}`);
    if (up) this.pinPeers(interfaceName);
  }

  /** A removal goes by the address alone, whatever length it was given with. */
  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): void {
    const index = this.indexOf(interfaceName);
    const attempt = (forms: Prefix[]): (Error | undefined)[] =>
      this.netlink.attempt(
        forms.map((form) => changeAddress(action, index, form)),
        `${action} ${address}`,
      );
    const [error] = attempt([address]);
    if (!error) return;
    // IPv6 insists on the length, which is sooner tried than looked up.
    const lengths = action === "remove" && familyOf(address) === "ipv6" ? 129 : 0;
    if (attempt(Array.from({ length: lengths }, (_, length) => `${addressOf(address)}/${length}`)).every(Boolean))
      throw error;
  }

  changeRoute(action: "add" | "remove", { destination, via, metric }: StaticRoute): void {
    const place = { destination, metric, table: RT_TABLE.main };
    const request =
      action === "add"
        ? routeRequest(RTM.NEWROUTE, NLM_F.CREATE | NLM_F.REPLACE, {
            ...place,
            protocol: BOOT_PROTOCOL,
            ...(via && { gateway: via.gateway, index: this.indexOf(via.interfaceName) }),
          })
        : routeRequest(RTM.DELROUTE, 0, { ...place, protocol: UNSPECIFIED_PROTOCOL });
    this.netlink.perform([request], `${action} the route to ${destination}`);
  }

  hasResolved(interfaceName: string, address: Address): boolean {
    const index = this.namespace.enter(() => indexOfName(Buffer.from(`${interfaceName}\0`)));
    return listNeighbors(this.netlink, index).has(address);
  }

  filtersReversePath(interfaceName: string): boolean {
    return this.namespace.enter(() =>
      ["all", interfaceName].some((scope) => Number(readSysctl(`net/ipv4/conf/${scope}/rp_filter`)) > 0),
    );
  }

  close(): void {
    this.netlink.close();
  }

  /** A tunnel needs no ARP or neighbour discovery, and without multicast neither would work. */
  private pinPeers(interfaceName: string): void {
    const { interfaces, families } = this.plan;
    const requests = interfaces
      .find(({ name }) => name === interfaceName)
      ?.peers?.flatMap(({ mac, addresses }) =>
        [...addresses.map(addressOf), linkLocalOf(mac)]
          .filter((address) => families.includes(familyOf(address)))
          .map((address) => permanentNeighbor(this.indexOf(interfaceName), address, mac)),
      );
    if (requests) this.netlink.perform(requests, `give ${interfaceName} its peers`);
  }

  private indexOf(interfaceName: string): number {
    const index = this.namespace.enter(() => indexOfName(Buffer.from(`${interfaceName}\0`)));
    if (index === 0) throw new Error(`${interfaceName} has been removed`);
    return index;
  }
}

// The kernel settings that a node starts with.

export type Setting = [path: string, value: string];

/** A new namespace inherits some of the host's settings, and Docker changes others. A lab must not depend on either. */
export function baselineSysctls({ families }: PlannedNode): Setting[] {
  const disabled = families.includes("ipv6") ? "0" : "1";
  return ["all", "default"].flatMap((scope): Setting[] => [
    [`net/ipv4/conf/${scope}/forwarding`, "0"],
    [`net/ipv4/conf/${scope}/rp_filter`, "0"],
    [`net/ipv4/conf/${scope}/arp_ignore`, "0"],
    [`net/ipv4/conf/${scope}/accept_source_route`, scope === "all" ? "0" : "1"],
    [`net/ipv4/conf/${scope}/promote_secondaries`, "1"],
    [`net/ipv6/conf/${scope}/disable_ipv6`, disabled],
    [`net/ipv6/conf/${scope}/accept_dad`, "0"],
    [`net/ipv6/conf/${scope}/accept_ra`, "0"],
    [`net/ipv6/conf/${scope}/keep_addr_on_down`, "1"],
  ]);
}

/** What the lab sets to make a node a router, where its daemon will not or cannot. */
export function forwardingSysctls(node: PlannedNode, multipath: boolean, interfaceNames: readonly string[]): Setting[] {
  return [
    ...node.families.flatMap((family) => routerSysctls(family, interfaceNames)),
    ...(multipath ? node.families.flatMap((family) => sourceRouteSysctls(family, interfaceNames)) : []),
  ];
}

/**
 * For the new namespaces of one lab. They all begin alike, so only the first to get some settings is asked what
 * differs: each read under /proc/sys/net takes longer the more namespaces there are.
 */
export class NodeSysctls {
  private readonly needed = new Map<string, Setting[]>();

  constructor(private readonly events: Pick<TestbedEvents, "warn">) {}

  apply(node: string, namespace: Namespace, settings: readonly Setting[]): void {
    const key = settings.join();
    const known = this.needed.get(key);
    const written: Setting[] = [];
    namespace.enter(() => {
      for (const [path, value] of known ?? settings) {
        // One write can change other settings, so each is read only in its turn.
        if (!known && (readSysctl(path) ?? value) === value) continue;
        written.push([path, value]);
        try {
          writeFileSync(`/proc/sys/${path}`, value);
        } catch (error) {
          if (codeOf(error) === "EROFS")
            throw new MachineError(
              "/proc/sys is read-only, so no node can be set up; in a container, use a privileged one, or else --runtime sim",
            );
          this.events.warn(`${node}: cannot set ${path} to ${value} (${codeOf(error) ?? messageOf(error)})`);
        }
      }
    });
    this.needed.set(key, written);
  }
}
