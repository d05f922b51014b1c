// The lab's emulated radios. Each is a DLEP modem at the far end of a cable from its node, and all follow the medium.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { limitsOf } from "../../../daemon/protocols/common/limit.js";
import { isGroupMac, NO_PREFIXES, type PrefixLists } from "../../../daemon/protocols/dlep/destinations.js";
import { Modem, type Radio, type RadioLink } from "../../../daemon/protocols/dlep/modem.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { OnLink } from "../../../daemon/protocols/host/on-link.js";
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import type { Metrics } from "../../../daemon/wire/dlep/model.js";
import { portName } from "../../medium/ports.js";
import { deliveryRatio, type LinkSettings, PERFECT_LINK } from "../../model/link-settings.js";
import type { LinkUpdate, ModemSettings, PlannedInterface } from "../../model/topology.js";
import type { KernelView } from "../../oracle/observation.js";

const LIMITS = { sessions: 8, destinations: 65_536, addresses: 1024 };

/** All that a radio knows of another. */
export interface FarRadio {
  up: boolean;
  prefixes: PrefixLists;
}

export class Radios implements Air {
  readonly modems = new Map<PlannedInterface, Modem>();
  /** For the radios of other machines, to which it must be passed on. */
  onRoutersChanged: ((own: PlannedInterface) => void) | undefined;
  private readonly elsewhere = new Map<PlannedInterface, FarRadio>();
  private readonly outgoing = new Map<PlannedInterface, Map<PlannedInterface, LinkSettings>>();
  private readonly contacts = new Map<PlannedInterface, Map<Mac, Contact>>();

  /** `onLink` knows each cable by the name of its interface's port. */
  constructor(
    private readonly testbed: { node(name: string): { kernel: KernelView } },
    private readonly clock: Clock,
    private readonly onLink: OnLink,
    private readonly warn: (message: string) => void,
  ) {}

  switchOn(own: PlannedInterface): void {
    const { settings, modem } = own.modem!;
    const context = { clock: this.clock, count: (): void => undefined };
    const log = (_: string, message: string): void => this.warn(`the modem of ${own.node}: ${message}`);
    const limits = limitsOf({ ...context, log }, "modem", LIMITS);
    const options = {
      ...context,
      ...settings,
      tls: settings.tls,
      interfaceName: portName(own),
      addresses: modem.addresses,
      peerType: { description: "manetlab radio", securedMedium: false },
      // The lab may stall for a while, and must not then blame the router.
      missedHeartbeats: 4,
      sessionLimit: limits.sessions,
      destinationLimit: limits.destinations,
      prefixLimit: limits.addresses,
    };
    this.modems.set(own, new Modem(this.onLink, options, new EmulatedRadio(own, settings, this)));
  }

  /** Only its DLEP: frames still cross. */
  switchOff(own: PlannedInterface): void {
    this.modems.get(own)?.close();
    this.modems.delete(own);
  }

  setLinks(updates: readonly LinkUpdate[]): void {
    for (const { from, to, settings } of updates) {
      const links = entryOf(this.outgoing, from, () => new Map<PlannedInterface, LinkSettings>());
      if (settings && deliveryRatio(settings) > 0) links.set(to, settings);
      else links.delete(to);
    }
    this.refresh(updates.flatMap(({ from, to }) => [from, to]));
  }

  interfacesChanged(interfaces: readonly PlannedInterface[]): void {
    this.refresh(interfaces.flatMap((own) => [own, ...(this.outgoing.get(own)?.keys() ?? [])]));
  }

  /** Of an interface on another machine. It must be told of before any link to it is. */
  learn(far: PlannedInterface, news: Partial<FarRadio>): void {
    this.elsewhere.set(far, { up: true, prefixes: NO_PREFIXES, ...this.elsewhere.get(far), ...news });
    this.interfacesChanged([far]);
  }

  routersChanged(own: PlannedInterface): void {
    this.onRoutersChanged?.(own);
    for (const { far } of this.contactsOf(own).values()) this.modems.get(far)?.refresh();
  }

  contactsOf(own: PlannedInterface): ReadonlyMap<Mac, Contact> {
    return entryOf(this.contacts, own, () => {
      const contacts = new Map<Mac, Contact>();
      for (const [far, outward] of (this.isUp(own) && this.outgoing.get(own)) || []) {
        const inward = this.outgoing.get(far)?.get(own);
        if (inward && this.isUp(far)) contacts.set(far.mac, { far, outward, inward });
      }
      return contacts;
    });
  }

  prefixesOf(far: PlannedInterface): PrefixLists {
    if (this.elsewhere.has(far)) return this.elsewhere.get(far)!.prefixes;
    const sessions = this.modems.get(far)?.sessions() ?? [];
    return sessions.findLast(({ state }) => state === "in-session")?.peerPrefixes.lists() ?? NO_PREFIXES;
  }

  close(): void {
    const modems = [...this.modems.values()];
    this.modems.clear();
    for (const modem of modems) modem.close();
  }

  private refresh(touched: readonly PlannedInterface[]): void {
    if (this.modems.size === 0) return this.contacts.clear();
    for (const own of touched) this.contacts.delete(own);
    for (const own of new Set(touched)) this.modems.get(own)?.refresh();
  }

  private isUp(port: PlannedInterface): boolean {
    const { node, name } = port;
    if (this.elsewhere.has(port)) return this.elsewhere.get(port)!.up;
    return this.testbed.node(node).kernel.interfaces.some((own) => own.name === name && own.up);
  }
}

// What one node's radio knows: the scenario's settings for each of its links, and what the router at the far end
// has told its own radio.

export interface Contact {
  far: PlannedInterface;
  outward: LinkSettings;
  inward: LinkSettings;
}

export interface Air {
  /** By MAC address: the interfaces that frames can both reach and come from. */
  contactsOf(own: PlannedInterface): ReadonlyMap<Mac, Contact>;
  prefixesOf(far: PlannedInterface): PrefixLists;
  routersChanged(own: PlannedInterface): void;
}

class EmulatedRadio implements Radio {
  readonly defaults: Metrics;

  constructor(
    private readonly own: PlannedInterface,
    private readonly settings: ModemSettings,
    private readonly air: Air,
  ) {
    this.defaults = this.metricsOf({ far: own, outward: PERFECT_LINK, inward: PERFECT_LINK });
  }

  neighbors(): Mac[] {
    return [...this.air.contactsOf(this.own).keys()];
  }

  /** A group is reached as well as the worst neighbour is. */
  linkTo(mac: Mac): RadioLink | undefined {
    const contacts = this.air.contactsOf(this.own);
    if (isGroupMac(mac)) {
      const all = [...contacts.values()].map((contact) => this.metricsOf(contact));
      return all.length > 0 ? { ...NO_PREFIXES, metrics: worstOf(all) } : undefined;
    }
    const contact = contacts.get(mac);
    if (!contact) return undefined;
    const prefixes = this.settings.addresses ? this.air.prefixesOf(contact.far) : NO_PREFIXES;
    return { ...prefixes, metrics: this.metricsOf(contact) };
  }

  /** The scenario alone sets what a link does, so only what it already does can be granted. */
  grant(mac: Mac, { receiveRate = 0, transmitRate = 0, latency = Infinity }: Metrics): boolean {
    const has = this.linkTo(mac)?.metrics;
    return !!has && has.receiveRate! >= receiveRate && has.transmitRate! >= transmitRate && has.latency! <= latency;
  }

  routersChanged(): void {
    this.air.routersChanged(this.own);
  }

  /** DLEP has one latency for both directions, so it is their mean. */
  private metricsOf({ far, outward, inward }: Contact): Metrics {
    const [receiveRate, transmitRate] = [inward, outward].map(({ rate }) => Math.ceil(rate ?? this.settings.rate));
    return {
      maxReceiveRate: receiveRate,
      maxTransmitRate: transmitRate,
      receiveRate,
      transmitRate,
      latency: Math.round((1000 * (outward.delay + inward.delay)) / 2),
      receiveQuality: Math.round(100 * deliveryRatio(inward)),
      transmitQuality: Math.round(100 * deliveryRatio(outward)),
      mtu: Math.min(this.own.mtu, far.mtu),
    };
  }
}

function worstOf(all: readonly Metrics[]): Metrics {
  const names = Object.keys(all[0]!) as (keyof Metrics)[];
  return Object.fromEntries(
    names.map((name) => [name, (name === "latency" ? Math.max : Math.min)(...all.map((metrics) => metrics[name]!))]),
  );
}
