// What radios say of their links. DLEP and the drivers write here; metrics and routing protocols read.
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { ProtocolContext } from "../host/context.js";
import type { Mac } from "../host/packets.js";
import type { Link } from "../nhdp/tuples.js";

export interface LinkReport {
  /** From the neighbour to this router, in bits per second. */
  receiveRate?: number;
  latency?: Millis;
  /** As `receiveRate`, but from the system, and only for a metric that asks for it. */
  driverRate?: number;
}

export interface LostDestination {
  interfaceName: string;
  mac: Mac;
  /** Of both families: those that the modem gave, and those that the system has resolved to this MAC address. */
  addresses: Address[];
}

export class RadioReports {
  private readonly reports = new WeakMap<Link, LinkReport>();
  private readonly changeListeners: ((link: Link) => void)[] = [];
  private readonly lossListeners: ((destination: LostDestination) => void)[] = [];

  of(link: Link): LinkReport | undefined {
    return this.reports.get(link);
  }

  onChange(interfaceName: string, listener: () => void): void {
    this.changeListeners.push((link) => link.interfaceName === interfaceName && listener());
  }

  /** Called when a modem says that a neighbour is out of reach. The end of a session says no such thing. */
  onDestinationDown(listener: (destination: LostDestination) => void): void {
    this.lossListeners.push(listener);
  }

  report(link: Link, report: LinkReport | undefined): void {
    if (report) this.reports.set(link, report);
    else this.reports.delete(link);
    for (const listener of this.changeListeners) listener(link);
  }

  destinationDown(destination: LostDestination): void {
    for (const listener of this.lossListeners) listener(destination);
  }
}

export function radioReports(context: Pick<ProtocolContext, "shared">): RadioReports {
  return context.shared("radio reports", () => new RadioReports());
}
