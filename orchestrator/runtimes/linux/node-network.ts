// One node's network namespace, as the lab sets it up and changes it from outside.

import { changeAddress, setLinkUp } from "../../../daemon/linux/netlink/link-requests.js";
import { NLM_F, RTM } from "../../../daemon/linux/netlink/message.js";
import { routeRequest } from "../../../daemon/linux/netlink/routes.js";
import { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import { addressOf, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import { indexOfName, type Namespace } from "../../machine/namespace.js";
import { disableOffload } from "../../machine/offload.js";
import type { PlannedInterface, PlannedNode, StaticRoute } from "../../model/topology.js";
import { BOOT_PROTOCOL } from "../../oracle/route-table.js";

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
  }

  setUp(interfaceName: string, up: boolean): void {
    this.netlink.perform([setLinkUp(interfaceName, up)], `bring ${interfaceName} ${up ? "up" : "down"}`);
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

  close(): void {
    this.netlink.close();
  }

  private indexOf(interfaceName: string): number {
    const index = this.namespace.enter(() => indexOfName(Buffer.from(`${interfaceName}\0`)));
    if (index === 0) throw new Error(`${interfaceName} has been removed`);
    return index;
  }
}
