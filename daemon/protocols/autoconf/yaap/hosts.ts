// Offers the router's prefix to the hosts on one interface, in ordinary Router Advertisements (RFC 4861 §6.2).
import type { Prefix } from "../../../wire/address.js";
import {
  advertisingAddress,
  ALL_NODES,
  ndPacket,
  NdType,
  prefixInformation,
  readRouterMessage,
  routerAdvertisement,
  sourceLinkAddress,
} from "../../../wire/neighbor-discovery.js";
import type { Device } from "../../host/device.js";
import { AdvertisementTimer, Links } from "../common/links.js";
import type { Setup } from "../common/method.js";

/** Far shorter than on a fixed network, since a router may move away or be renumbered. */
const PERIOD = { minInterval: 10_000, maxInterval: 30_000 };
const SECONDS = { router: 90, preferred: 90, valid: 300 } as const;

export class Hosts {
  private readonly links: Links;
  private readonly timer: AdvertisementTimer;
  private prefix: Prefix | undefined;
  private source: string | undefined;

  constructor(
    private readonly setup: Setup,
    private readonly interfaceName: string,
  ) {
    this.timer = new AdvertisementTimer(setup.context, () => this.advertise(true), PERIOD);
    this.links = new Links(setup.context, {
      devices: () => this.devices(),
      types: [NdType.RS],
      receive: (message) => {
        readRouterMessage(message);
        this.timer.soon();
      },
      opened: () => this.timer.soon(),
    });
  }

  devicesChanged(): void {
    this.links.refresh();
    const source = advertisingAddress(this.devices()[0]?.addresses ?? []);
    if (source !== this.source) this.timer.soon();
    this.source = source;
  }

  /** The hosts are told to stop using the earlier one. */
  offer(prefix: Prefix | undefined): void {
    this.advertise(false);
    this.prefix = prefix;
    this.timer.soon();
  }

  private devices(): Device[] {
    return this.setup.addresses.system.devices().filter(({ name }) => name === this.interfaceName);
  }

  private advertise(usable: boolean): void {
    const { prefix, source } = this;
    if (prefix === undefined || source === undefined) return;
    const { router, valid, preferred } = usable ? SECONDS : { router: 0, valid: 0, preferred: 0 };
    const macs = this.devices().flatMap(({ mac }) => mac ?? []);
    const message = routerAdvertisement(
      [prefixInformation(prefix, valid, preferred), ...macs.map(sourceLinkAddress)],
      router,
    );
    if (this.links.broadcast(ndPacket(source, ALL_NODES, message))) this.setup.context.count("yaap.hosts.advertised");
  }
}
