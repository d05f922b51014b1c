// Radios on real kernels. All live in one namespace and in the lab's own process, each on a veth to its node.
import { messageOf } from "../../../daemon/input/errors.js";
import { changeAddress, setLinkUp } from "../../../daemon/linux/netlink/interfaces.js";
import { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { openOnLink } from "../../../daemon/linux/on-link/linux-on-link.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import { Sysctls } from "../../../daemon/linux/sysctls.js";
import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { createVeth, disableOffload } from "../../machine/veth.js";
import { Namespace } from "../../machine/namespace.js";
import { portIndex, portName } from "../../medium/ports.js";
import type { PlannedInterface } from "../../model/topology.js";
import { Radios } from "../common/radios.js";
import type { TestbedEvents } from "../common/testbed.js";
import { type CaptureTarget, KernelCapture } from "./capture/kernel-capture.js";
import type { KernelNodes } from "./kernel-node.js";

const CABLE_MTU = 1500;

const SYSCTLS: [string, string][] = [
  ["net/ipv6/conf/default/disable_ipv6", "0"],
  ["net/ipv6/conf/default/accept_dad", "0"],
  ["net/ipv6/conf/default/accept_ra", "0"],
  // So that a refusal passes the router's TTL check too.
  ["net/ipv4/ip_default_ttl", "255"],
  ["net/ipv6/conf/default/hop_limit", "255"],
];

export class KernelRadios extends Radios {
  capture: KernelCapture | undefined;

  private constructor(
    private readonly kernels: KernelNodes,
    private readonly events: TestbedEvents,
    readonly namespace: Namespace,
    private readonly netlink: NetlinkSocket,
    private readonly facility: OpenFacility<"onLink">,
  ) {
    super(kernels, realClock, facility, (message) => events.warn(message));
  }

  static create(testbed: KernelNodes, events: TestbedEvents): KernelRadios {
    const namespace = Namespace.create();
    const netlink = namespace.enter(() => {
      new Sysctls((_, message) => events.warn(message)).require(SYSCTLS);
      return new NetlinkSocket();
    });
    const fault = (error: unknown): void => events.failed(`a modem has failed: ${messageOf(error)}`);
    return new KernelRadios(testbed, events, namespace, netlink, openOnLink({ netlink, fault }));
  }

  async build(interfaces: readonly PlannedInterface[], captureTo: CaptureTarget | undefined): Promise<void> {
    if (captureTo !== undefined) {
      const cables = interfaces.map((own) => ({ ...own, name: own.modem!.via, mtu: CABLE_MTU }));
      this.capture = new KernelCapture(this.namespace, captureTo, cables, this.events);
      await this.capture.started;
    }
    for (const own of interfaces) {
      this.layCable(own);
      this.switchOn(own);
    }
  }

  /** A modem opens all its sockets as it starts. */
  override switchOn(own: PlannedInterface): void {
    this.namespace.enter(() => super.switchOn(own));
  }

  override close(): void {
    super.close();
    this.facility.close();
    this.netlink.close();
    this.namespace.close();
  }

  private layCable(own: PlannedInterface): void {
    const { via, router, modem } = own.modem!;
    const { network } = this.kernels.node(own.node);
    const [name, index] = [portName(own), portIndex(own.port)];
    const cable = createVeth(
      { name, index, mac: modem.mac, mtu: CABLE_MTU },
      { name: via, mac: router.mac, mtu: CABLE_MTU, namespace: network.namespace },
    );
    const addresses = modem.assigned.map((address) => changeAddress("add", index, address));
    this.netlink.perform([cable, ...addresses, setLinkUp(name, true)], `attach the modem of ${own.node}`);
    this.namespace.enter(() => disableOffload(name));
    network.configure({ ...own, name: via, addresses: router.assigned });
  }
}
