// Ties what radios know of their neighbours to the NHDP links of one family. A radio knows a neighbour by its MAC
// address and need give no other, so the system's neighbour table stands in where it does not.
import { type Address, addressOf } from "../../wire/address.js";
import type { ProtocolContext } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Link } from "../nhdp/tuples.js";
import type { NeighborTables } from "./neighbor-tables.js";
import { type LinkReport, type LostDestination, radioReports } from "./radio-reports.js";

/** DLEP's modems, or the system's own drivers. No interface is served by both. */
export interface Radios {
  /** For counters. */
  readonly name: string;
  /** A smaller relative change of a figure is not passed on. */
  readonly hysteresis: number;
  readonly neighbors: NeighborTables;
  serves(interfaceName: string): boolean;
  /** Whether anything there can say who is in reach. */
  isWatching(interfaceName: string): boolean;
  hasDestinations(interfaceName: string): boolean;
  macAt?(interfaceName: string, address: Address): Mac | undefined;
  /** Nothing for a neighbour that is not in reach. */
  reportOn(interfaceName: string, mac: Mac | undefined): LinkReport | undefined;
}

/** One for each family's links. */
export interface RadioListener {
  destinationUp(interfaceName: string): void;
  destinationDown(destination: LostDestination): void;
  updated(interfaceName: string): void;
}

export class RadioLinks implements RadioListener {
  private readonly macs = new WeakMap<Link, Mac>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly nhdp: Nhdp,
    private readonly radios: Radios,
  ) {
    nhdp.extend({
      inspect:
        (_, { source }) =>
        ({ link }) => {
          if (!radios.serves(link.interfaceName)) return;
          if (!this.reportOn(link)) this.resolve(link, source);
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
      this.context.count(`${this.radios.name}.links.dropped`);
      this.report(link);
      neighborhood.settle(link);
    }
  }

  /** A link that was dropped is NHDP's again once its destination is back, or no radio is there to say. */
  updated(interfaceName: string): void {
    const { neighborhood } = this.nhdp;
    const alone = !this.radios.isWatching(interfaceName);
    for (const link of [...neighborhood.linksOn(interfaceName)]) {
      this.report(link);
      if (!link.unreachable || !(alone || this.reportOn(link))) continue;
      neighborhood.setUnreachable(link, false);
      neighborhood.settle(link);
    }
  }

  private reportOn(link: Link): LinkReport | undefined {
    const { interfaceName, addresses } = link;
    const named = addresses.map((own) => this.radios.macAt?.(interfaceName, addressOf(own))).find(Boolean);
    if (named) this.macs.set(link, named);
    return this.radios.reportOn(interfaceName, this.macs.get(link));
  }

  /** The answer to a solicitation is there for the next HELLO. */
  private resolve(link: Link, source: Address): void {
    if (!this.radios.hasDestinations(link.interfaceName)) return;
    const mac = this.radios.neighbors.resolve(link.interfaceName, source);
    if (mac !== undefined) this.macs.set(link, mac);
  }

  /** A neighbour learns the cost of its link to us from our HELLO, so a change triggers one. */
  private report(link: Link): void {
    const radio = radioReports(this.context);
    const [before, after] = [radio.of(link), this.reportOn(link)];
    const moved = (key: keyof LinkReport): boolean => differs(before?.[key], after?.[key], this.radios.hysteresis);
    if (!moved("receiveRate") && !moved("latency") && !moved("driverRate")) return;
    radio.report(link, after);
    this.nhdp.triggerHello(link.interfaceName);
  }
}

function differs(a: number | undefined, b: number | undefined, hysteresis: number): boolean {
  return a === undefined || b === undefined ? a !== b : Math.max(a, b) > Math.min(a, b) * (1 + hysteresis);
}
