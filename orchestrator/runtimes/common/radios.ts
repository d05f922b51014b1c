// The lab's emulated radios. Each is a DLEP modem at the far end of a cable from its node, and all follow the medium.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Clock } from "../../../daemon/protocols/host/context.js";
import { limitsOf } from "../../../daemon/protocols/common/limit.js";
import type { OnLink } from "../../../daemon/protocols/host/on-link.js";
import type { Mac } from "../../../daemon/protocols/host/packets.js";
import { Modem } from "../../../daemon/protocols/dlep/modem.js";
import { NO_PREFIXES, type PrefixLists } from "../../../daemon/protocols/dlep/destinations.js";
import { portName } from "../../medium/ports.js";
import { deliveryRatio, type LinkSettings } from "../../model/link-settings.js";
import type { LinkUpdate, PlannedInterface } from "../../model/topology.js";
import type { KernelView } from "../../oracle/observation.js";
import { type Air, type Contact, EmulatedRadio } from "./emulated-radio.js";

const LIMITS = { sessions: 8, destinations: 65_536, addresses: 1024 };

export class Radios implements Air {
  readonly modems = new Map<PlannedInterface, Modem>();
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

  routersChanged(own: PlannedInterface): void {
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

  private isUp({ node, name }: PlannedInterface): boolean {
    return this.testbed.node(node).kernel.interfaces.some((own) => own.name === name && own.up);
  }
}
