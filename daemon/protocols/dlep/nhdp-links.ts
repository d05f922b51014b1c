// Ties the modems' destinations to the NHDP links of one family. A modem knows a neighbour by its MAC address and
// need give no other, so the system's neighbour table stands in where it does not.
import { type Address, addressOf } from "../../wire/address.js";
import type { ProtocolContext } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import { type LinkReport, type LostDestination, radioReports } from "../metrics/radio-reports.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Link } from "../nhdp/tuples.js";
import type { Destination } from "./destinations.js";
import type { ModemListener, Modems } from "./modems.js";

export class NhdpLinks implements ModemListener {
  private readonly macs = new WeakMap<Link, Mac>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    private readonly modems: Modems,
  ) {
    nhdp.extend({
      inspect:
        (_, { source }) =>
        ({ link }) => {
          if (!this.destinationOf(link)) this.resolve(link, source);
          this.report(link);
        },
    });
  }

  destinationUp(interfaceName: string): void {
    this.nhdp.triggerHello(interfaceName);
  }

  /** As link quality would (RFC 6130 §14.3), so that a HELLO that was still on its way does not bring it back. */
  destinationDown({ interfaceName, mac, addresses }: LostDestination): void {
    const { neighborhood } = this.nhdp;
    for (const link of [...neighborhood.linksOn(interfaceName)]) {
      if (this.macs.get(link) !== mac && !link.addresses.some((own) => addresses.includes(addressOf(own)))) continue;
      this.macs.set(link, mac);
      neighborhood.setUnreachable(link, true);
      this.context.count("dlep.links.dropped");
      this.report(link);
      neighborhood.settle(link);
    }
  }

  /** A link that was dropped is NHDP's again once its destination is back, or no modem is there to say. */
  updated(interfaceName: string): void {
    const { neighborhood } = this.nhdp;
    const alone = this.modems.sessionsOn(interfaceName).every(({ state }) => state !== "in-session");
    for (const link of [...neighborhood.linksOn(interfaceName)]) {
      this.report(link);
      if (!link.unreachable || !(alone || this.destinationOf(link))) continue;
      neighborhood.setUnreachable(link, false);
      neighborhood.settle(link);
    }
  }

  private destinationOf(link: Link): Destination | undefined {
    for (const { destinations } of this.modems.sessionsOn(link.interfaceName)) {
      const named = link.addresses.map((own) => destinations.at(addressOf(own))).find(Boolean);
      if (named) this.macs.set(link, named.mac);
      const destination = destinations.get(this.macs.get(link) ?? "");
      if (destination) return destination;
    }
    return undefined;
  }

  /** The answer to a solicitation is there for the next HELLO. */
  private resolve(link: Link, source: Address): void {
    const { interfaceName } = link;
    const { modems } = this;
    if (modems.sessionsOn(interfaceName).every(({ destinations }) => destinations.size === 0)) return;
    const mac = modems.neighbors.macOf(interfaceName, source);
    if (mac === undefined) modems.onLink.solicit(interfaceName, source);
    else this.macs.set(link, mac);
  }

  /** A neighbour learns the cost of its link to us from our HELLO, so a change triggers one. */
  private report(link: Link): void {
    const radio = radioReports(this.context);
    const before = radio.of(link);
    const after = reportOn(this.destinationOf(link));
    const { hysteresis } = this.modems.settings;
    const moved = (key: keyof LinkReport): boolean => differs(before?.[key], after?.[key], hysteresis);
    if (!moved("receiveRate") && !moved("latency")) return;
    radio.report(link, after);
    this.nhdp.triggerHello(link.interfaceName);
  }
}

/** A modem that does not know a rate has to send one all the same, and sends 0. */
function reportOn(destination: Destination | undefined): LinkReport | undefined {
  if (!destination) return undefined;
  const { receiveRate, maxReceiveRate, latency } = destination.metrics;
  return { receiveRate: receiveRate || maxReceiveRate || undefined, latency: latency! / 1000 };
}

function differs(a: number | undefined, b: number | undefined, hysteresis: number): boolean {
  return a === undefined || b === undefined ? a !== b : Math.max(a, b) > Math.min(a, b) * (1 + hysteresis);
}
