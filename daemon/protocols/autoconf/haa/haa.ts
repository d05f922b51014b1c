// draft-ikpark-autoconf-haa-03: requests go up a tree to a border router, which keeps a registry and hands out addresses.
import type { Address } from "../../../wire/address.js";
import { HaaIcmpType } from "../../../wire/code-points.js";
import type { IcmpMessage } from "../../../wire/icmp.js";
import { icmpPacket } from "../../../wire/ip-packet.js";
import {
  ALL_NODES,
  ALL_ROUTERS,
  ndPacket,
  NdType,
  readRouterMessage,
  routerAdvertisement,
  routerSolicitation,
} from "../../../wire/neighbor-discovery.js";
import type { Millis } from "../../../wire/time-value.js";
import { ExpiringMap } from "../../common/expiring.js";
import { IPV6_DEFAULT } from "../../host/route-key.js";
import { InterfaceId } from "../common/address-choice.js";
import { AdvertisementTimer, type Hop, Links, uplinkWorks } from "../common/links.js";
import type { Method, Setup } from "../common/method.js";
import type { HaaSettings } from "./config.js";
import { type DefaultNode, DefaultNodes } from "./default-nodes.js";
import { LocalAddresses } from "./local-addresses.js";
import {
  allocationMessage,
  defaultNodeOption,
  readAllocation,
  readDefaultNode,
  readSolicitation,
  solicitationMessage,
} from "./messages.js";
import type { Allocation, Solicitation } from "./messages.js";
import { Registration, Registry } from "./registration.js";

const RETURN_PATH_LIFETIME: Millis = 5000;

type Neighbor = Hop & { node: Address };

export class Haa implements Method {
  readonly views: Method["views"] = {
    "default-nodes": () => this.tree.rows(),
    registry: () => this.registry?.rows() ?? [],
  };
  private readonly identifier: number;
  private readonly id: InterfaceId;
  private readonly links: Links;
  private readonly local: LocalAddresses;
  private readonly tree: DefaultNodes;
  private readonly registration: Registration;
  /** Only a border router has one. */
  private readonly registry: Registry | undefined;
  /** The tree only points upward, so each solicitation leaves a way back. */
  private readonly returnPaths: ExpiringMap<Neighbor>;
  private readonly advertisements: AdvertisementTimer;
  private offered: { hops: number; border: Address } | undefined;
  private announcesDefault = false;
  private confinedTo: string | undefined;

  constructor(
    private readonly setup: Setup,
    private readonly settings: HaaSettings,
  ) {
    const { context, addresses } = setup;
    this.identifier = setup.identifier.readUInt32BE();
    this.id = new InterfaceId(context, settings.request);
    this.links = new Links(context, {
      types: [...Object.values(NdType), ...Object.values(HaaIcmpType)],
      receive: (message, from) => this.receive(message, from),
      opened: () => this.join(),
    });
    this.local = new LocalAddresses(setup, settings, { id: this.id, links: this.links }, (own) =>
      this.relinquishAddress(own),
    );
    this.tree = new DefaultNodes(setup, settings, {
      solicit: () => this.broadcast("rs", ALL_ROUTERS, routerSolicitation()),
      changed: (previous) => this.treeChanged(previous),
    });
    this.registration = new Registration(setup, settings, {
      solicit: () => this.sendUp({ identifier: this.identifier, address: this.local.linkLocal }, settings.hopLimit),
      unanswered: () => this.tree.reject(),
      changed: () => this.publish(),
    });
    this.returnPaths = new ExpiringMap(context.clock, setup.limits.requests);
    this.advertisements = new AdvertisementTimer(context, () => this.advertise(this.offer()));
    if (settings.prefix === undefined) return;
    this.registry = new Registry(setup, settings.prefix, settings.lifetime);
    // §2: nothing MANET-local leaves by the default route.
    addresses.setUnreachable([settings.prefix, settings.localPrefix]);
  }

  status(): ReturnType<Method["status"]> {
    const { registration, tree } = this;
    const asking = registration.full ? "pool-full" : tree.current ? "registering" : "local";
    const state = this.registry ? "border" : registration.confirmed ? "configured" : asking;
    const { hops = null, border = null } = this.offer() ?? {};
    return { state, defaultNode: tree.current?.node ?? null, hops, border };
  }

  devicesChanged(): void {
    const { context, olsrv2 } = this.setup;
    if (this.registry) this.confine();
    if (context.devices().length === 0) return;
    this.links.refresh();
    if (this.local.review()) this.join();
    this.publish();
    const announces = this.registry !== undefined && uplinkWorks(context, this.settings.uplink);
    if (announces !== this.announcesDefault)
      olsrv2?.announce(announces ? [{ prefix: IPV6_DEFAULT, distance: 1, metric: 1 }] : [], "autoconf");
    this.announcesDefault = announces;
  }

  /** All of a node's addresses share the identifier, so all are made anew (§3.1, §3.4). */
  relinquishAddress(address: Address): void {
    const { context } = this.setup;
    if (address !== this.id.within(address)) return;
    context.count("autoconf.conflicts");
    context.log("warn", `autoconf: ${address} is in use; taking a random interface identifier`);
    this.setup.relinquish(this.local.linkLocal, ...this.setup.addresses.held());
    this.id.regenerate();
    this.local.restart();
    // The lease goes first, or the next change would put its address back.
    this.registration.forget();
    this.registration.suspend();
  }

  stop(): void {
    this.registry?.save();
    this.advertise(undefined);
  }

  /** §2: nothing comes in from outside to a MANET-local address. A reload may change what is outside. */
  private confine(): void {
    const { context, addresses } = this.setup;
    const { localPrefix } = this.settings;
    const names = context.devices().map(({ name }) => name);
    if (names.join() === this.confinedTo) return;
    this.confinedTo = names.join();
    const refusal = addresses.system.confine(localPrefix, names);
    if (refusal !== undefined) context.log("warn", `autoconf: outsiders can reach ${localPrefix}: ${refusal}`);
  }

  private join(): void {
    if (!this.local.ready) return;
    this.advertisements.soon();
    if (this.tree.current) this.registration.begin();
    else if (!this.registry) this.tree.search();
  }

  private treeChanged(previous: DefaultNode | undefined): void {
    const { current } = this.tree;
    if (!current) return this.registration.suspend();
    if (current.border !== previous?.border || current.mac !== previous.mac) this.registration.begin();
    this.publish();
  }

  private publish(): void {
    const { prefix } = this.settings;
    const own =
      prefix !== undefined && this.local.ready ? { address: this.id.within(prefix) } : this.registration.lease;
    this.setup.addresses.set([...this.local.assignments(), ...(own ? [own] : [])]);
    if (JSON.stringify(this.offer()) !== JSON.stringify(this.offered)) this.advertisements.soon();
  }

  private offer(): typeof this.offered {
    const [{ prefix }, { current }] = [this.settings, this.tree];
    if (!this.local.ready) return undefined;
    if (prefix !== undefined) return { hops: 0, border: this.id.within(prefix) };
    return current && this.registration.confirmed ? { hops: current.hops + 1, border: current.border } : undefined;
  }

  /** An offer that has ended is withdrawn with a lifetime of 0. */
  private advertise(offer: typeof this.offered): void {
    const told = offer ?? this.offered;
    this.offered = offer;
    if (!told) return;
    const lifetimeSeconds = offer ? Math.floor(this.settings.defaultNodeLifetime / 1000) : 0;
    const option = defaultNodeOption({ ...told, lifetimeSeconds, node: this.local.linkLocal });
    this.broadcast("ra", ALL_NODES, routerAdvertisement([option]));
  }

  private receive(message: IcmpMessage, from: Hop): void {
    const { type, source, hopLimit } = message;
    if (type === HaaIcmpType.GS)
      return this.hearSolicitation(readSolicitation(message), hopLimit, { ...from, node: source });
    if (type === HaaIcmpType.GA) return this.hearAllocation(readAllocation(message), hopLimit);
    if (type === NdType.NS || type === NdType.NA) return this.local.hear(message, from);
    if (type === NdType.RS) {
      readRouterMessage(message);
      return this.advertisements.soon();
    }
    const option = readDefaultNode(message);
    if (option && !this.registry && this.local.ready) this.tree.hear({ ...option, ...from });
  }

  private hearSolicitation(solicitation: Solicitation, hopLimit: number, from: Neighbor): void {
    if (this.registry)
      return this.unicast("ga", allocationMessage(this.registry.allocate(solicitation)), this.settings.hopLimit, from);
    if (solicitation.identifier === this.identifier || this.tree.isCurrent(from)) return this.tree.reject();
    if (hopLimit <= 1) return this.setup.context.count("haa.hopLimitReached");
    if (this.returnPaths.set(String(solicitation.identifier), from, RETURN_PATH_LIFETIME))
      this.sendUp(solicitation, hopLimit - 1);
  }

  private hearAllocation(allocation: Allocation, hopLimit: number): void {
    const { identifier, address, duplicate } = allocation;
    if (identifier === this.identifier) {
      // A late answer may be about an identifier that has been given up.
      if (this.registry || !this.tree.current || address !== this.id.within(address)) return;
      return duplicate ? this.relinquishAddress(address) : this.registration.accept(allocation);
    }
    const back = this.returnPaths.get(String(identifier));
    this.returnPaths.delete(String(identifier));
    if (back && hopLimit > 1) this.unicast("ga", allocationMessage(allocation), hopLimit - 1, back);
  }

  private sendUp(solicitation: Solicitation, hopLimit: number): void {
    if (this.tree.current) this.unicast("gs", solicitationMessage(solicitation), hopLimit, this.tree.current);
  }

  private unicast(name: string, message: Buffer, hopLimit: number, to: Neighbor): void {
    const packet = icmpPacket({ source: this.local.linkLocal, destination: to.node, hopLimit }, message);
    if (this.local.ready && this.links.send(packet, to)) this.setup.context.count(`haa.${name}.sent`);
  }

  private broadcast(name: string, destination: Address, message: Buffer): void {
    const packet = ndPacket(this.local.linkLocal, destination, message);
    if (this.links.broadcast(packet)) this.setup.context.count(`haa.${name}.sent`);
  }
}
