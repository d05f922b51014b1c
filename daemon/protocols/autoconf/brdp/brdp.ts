// draft-boot-autoconf-brdp-02: border routers are made known hop by hop in Router Advertisements, and each router makes
// itself an address under the best. Source-specific routes take each packet to the border router that owns its source.
import { type Address, contains, networkOf, type Prefix } from "../../../wire/address.js";
import type { IcmpMessage } from "../../../wire/icmp.js";
import { IP_HEADER, MIN_MTU } from "../../../wire/ip-packet.js";
import {
  advertisingAddress,
  ALL_NODES,
  ALL_ROUTERS,
  ndPacket,
  NdType,
  readRouterMessage,
  routerSolicitation,
} from "../../../wire/neighbor-discovery.js";
import type { Millis } from "../../../wire/time-value.js";
import { Alarm } from "../../common/timers.js";
import type { Row } from "../../host/context.js";
import { InterfaceId } from "../common/address-choice.js";
import { AdvertisementTimer, type Hop, Links } from "../common/links.js";
import type { Method, Setup } from "../common/method.js";
import { Cache, forAdvertising, type Path, Relay } from "./cache.js";
import type { BrdpSettings } from "./config.js";
import { brdpAdvertisement, brioOption, flagLetters, readBrdp } from "./messages.js";
import { Origin } from "./origin.js";
import { defaultRoutes, Handover, rankBorders, subnetOf } from "./selection.js";

/** Lets a burst of advertisements cost one selection. */
const UPDATE_DELAY: Millis = 20;

/** An address lasts for one or two of these in the kernel, so that it does not long outlive a daemon that has died. */
const LEASE_STEP: Millis = 300_000;

/** Less the headers, this fits every IPv6 link. */
const ROOM_FOR_OPTIONS = MIN_MTU.ipv6 - IP_HEADER.ipv6 - 24;
const UNIQUE_LOCAL: Prefix = "fc00::/7";

export class Brdp implements Method {
  readonly views: Method["views"] = { borders: () => this.rows() };
  private readonly id: InterfaceId;
  private readonly links: Links;
  private readonly cache: Cache;
  private readonly relay = new Relay();
  private readonly handover: Handover;
  /** Only a border router has one. */
  private readonly origin: Origin | undefined;
  private readonly advertisements: AdvertisementTimer;
  private readonly updating: Alarm;
  private best = new Map<Address, Path>();
  private selected: Path | undefined;
  private routes = "[]";

  constructor(
    private readonly setup: Setup,
    private readonly settings: BrdpSettings,
  ) {
    const { context } = setup;
    this.id = new InterfaceId(context, settings.request);
    this.links = new Links(context, {
      types: [NdType.RS, NdType.RA],
      receive: (message, from) => this.receive(message, from),
      opened: () => {
        this.broadcast("rs", ALL_ROUTERS, routerSolicitation());
        this.advertisements.soon();
      },
    });
    this.cache = new Cache(setup, settings, (key) => this.relay.uses(key) || key === this.selected?.key);
    this.handover = new Handover(settings);
    this.advertisements = new AdvertisementTimer(context, () => this.advertise(), settings);
    this.updating = new Alarm(context.clock, () => this.update());
    setup.olsrv2?.extend({ routesComputed: () => this.updateSoon() });
    if (settings.prefix === undefined) return;
    this.origin = new Origin(context, settings, settings.prefix, this.id);
    setup.addresses.setUnreachable([settings.prefix, settings.localPrefix]);
  }

  status(): ReturnType<Method["status"]> {
    const { origin, selected } = this;
    const state = origin ? (origin.floating ? "floating" : "border") : selected ? "configured" : "local";
    return { state, border: selected?.brio.border ?? null, upm: selected?.upm ?? null, hops: selected?.hops ?? null };
  }

  devicesChanged(): void {
    this.links.refresh();
    if (this.origin?.review()) this.advertisements.soon();
    this.updateSoon();
  }

  relinquishAddress(address: Address): void {
    if (address !== this.id.within(address) && !this.origin?.addresses().includes(address)) return;
    this.setup.context.count("autoconf.conflicts");
    this.setup.relinquish(...this.setup.addresses.held());
    this.id.regenerate();
    this.update();
  }

  stop(): void {
    this.origin?.float(true);
    if (this.origin) this.advertise();
  }

  private receive(message: IcmpMessage, { interfaceName }: Hop): void {
    if (message.type === NdType.RS) {
      readRouterMessage(message);
      return this.advertisements.soon();
    }
    const { brios, interval } = readBrdp(message);
    for (const brio of brios) {
      if (!this.setup.addresses.owns(brio.border))
        this.cache.record(brio, { interfaceName, neighbor: message.source }, interval);
    }
    if (brios.length > 0) this.updateSoon();
  }

  private advertise(): void {
    const { maxOptions, maxInterval } = this.settings;
    this.update(false);
    const own = this.origin?.advertise() ?? [];
    const brios = [...forAdvertising(own, maxOptions), ...this.relay.advertise(this.cache.paths(), this.roomToRelay())];
    this.cache.clean();
    const options = brios.map(brioOption);
    while (options.length > 0) {
      let room = ROOM_FOR_OPTIONS;
      const fitting = options.filter(({ length }) => (room -= length) >= 0).length;
      this.broadcast("ra", ALL_NODES, brdpAdvertisement(options.splice(0, fitting), maxInterval));
    }
  }

  /** A border router always has room for one other's, which may be the only one for emergencies. */
  private roomToRelay(): number {
    const own = this.origin?.floating === false ? this.origin.addresses().length : 0;
    return Math.max(1, this.settings.maxOptions - own);
  }

  private broadcast(name: string, destination: Address, message: Buffer): void {
    for (const { name: interfaceName, addresses, up } of this.setup.context.devices()) {
      const source = advertisingAddress(addresses);
      if (!up || source === undefined) continue;
      const packet = ndPacket(source, destination, message);
      if (this.links.send(packet, { interfaceName })) this.setup.context.count(`brdp.${name}.sent`);
    }
  }

  private updateSoon(): void {
    this.updating.noLaterThan(this.setup.context.clock.now() + UPDATE_DELAY);
  }

  private update(mayTrigger = true): void {
    const { context } = this.setup;
    const { origin, handover } = this;
    if (context.devices().length === 0) return;
    this.best = this.relay.best(this.cache.paths());
    const ranked = rankBorders(this.best.values(), this.settings, handover.preferred);
    const subnets =
      origin?.floating === false ? [networkOf(origin.prefix, 64)] : ranked.map(({ brio }) => subnetOf(brio));
    const before = handover.preferred;
    this.updating.setAt(handover.update([...new Set(subnets)], context.clock.now()));
    this.selected =
      origin?.floating === false ? undefined : ranked.find(({ brio }) => subnetOf(brio) === handover.preferred);
    if (before !== handover.preferred) {
      context.log(
        "info",
        `autoconf: ${handover.preferred ? `using the border router of ${handover.preferred}` : "no border router"}`,
      );
      context.event("border.changed", { prefix: handover.preferred ?? null });
      if (before !== undefined && handover.preferred !== undefined) context.count("brdp.handovers");
    }
    this.publishRoutes();
    this.publishAddresses();
    if (mayTrigger && this.relay.hasChanges(this.best, this.roomToRelay())) this.advertisements.soon();
  }

  private publishAddresses(): void {
    const { id, origin } = this;
    const { preferred } = this.handover;
    const expiresAt = LEASE_STEP * (Math.floor(this.setup.context.clock.now() / LEASE_STEP) + 2);
    const subnets = this.handover.subnets().filter((subnet) => !origin || subnet !== networkOf(origin.prefix, 64));
    this.setup.addresses.set([
      // The kernel keeps unique local and global addresses apart (RFC 6724), but could take one ULA for another.
      {
        address: id.within(this.settings.localPrefix),
        deprecated: preferred !== undefined && contains(UNIQUE_LOCAL, preferred),
      },
      ...(origin?.addresses().map((address) => ({ address, deprecated: origin.floating })) ?? []),
      ...subnets.map((subnet) => ({ address: id.within(subnet), deprecated: subnet !== preferred, expiresAt })),
    ]);
  }

  private publishRoutes(): void {
    const { context, olsrv2 } = this.setup;
    const { origin, selected } = this;
    const ownPrefix = origin?.floating === false ? origin.prefix : undefined;
    const wanted = defaultRoutes({
      paths: [...this.best.values()],
      selected,
      routed: olsrv2?.bases.routes ?? [],
      ownPrefix,
    });
    if (JSON.stringify(wanted) !== this.routes) context.setRoutes(wanted);
    this.routes = JSON.stringify(wanted);
  }

  private rows(): Row[] {
    return this.cache.paths().map(({ key, brio, neighbor, interfaceName, upm, hops }) => ({
      border: `${brio.border}/${brio.prefixLength}`,
      neighbor,
      interface: interfaceName,
      upm,
      hops,
      sequence: brio.sequence,
      flags: flagLetters(brio.flags),
      service: brio.service ?? null,
      use: key === this.selected?.key ? "selected" : this.best.get(brio.border)?.key === key ? "best" : null,
    }));
  }
}
