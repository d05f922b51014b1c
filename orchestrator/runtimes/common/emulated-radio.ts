// What one node's radio knows: the scenario's settings for each of its links, and what the router at the far end
// has told its own radio.
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import { isGroupMac, NO_PREFIXES, type PrefixLists } from "../../../daemon/protocols/dlep/destinations.js";
import type { Radio, RadioLink } from "../../../daemon/protocols/dlep/modem.js";
import type { Metrics } from "../../../daemon/wire/dlep/model.js";
import { deliveryRatio, type LinkSettings, PERFECT_LINK } from "../../model/link-settings.js";
import type { ModemSettings, PlannedInterface } from "../../model/topology.js";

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

export class EmulatedRadio implements Radio {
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
