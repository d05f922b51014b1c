// `bitrate: auto`: each neighbour's rate from the Wi-Fi driver, and a cable's from its port.
import type { Millis } from "../../wire/time-value.js";
import type { Protocol, ProtocolContext } from "../host/context.js";
import type { LinkSpeeds } from "../host/link-speeds.js";
import type { Mac } from "../host/packets.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import { NeighborTables } from "./neighbor-tables.js";
import { RadioLinks, type RadioListener, type Radios } from "./radio-links.js";
import type { LinkReport } from "./radio-reports.js";

const POLL_INTERVAL: Millis = 1000;

/** A driver gives the rate of the last frame, which jumps about. The median of so many is steady (RFC 7779 App. C). */
const SAMPLES = 15;

interface Reading {
  /** Each one's latest rates. Absent if the interface is not Wi-Fi. */
  stations?: Map<Mac, number[]>;
  /** On a cable, and through an access point, one rate is every neighbour's. */
  common?: { rate: number | undefined };
}

class Drivers implements Radios {
  readonly name = "stations";
  /** Wide enough that a median between two neighbouring fast rates does not keep changing the metric. */
  readonly hysteresis = 0.2;
  readonly neighbors: NeighborTables;
  readonly listeners: RadioListener[] = [];
  private readonly system: LinkSpeeds;
  private readonly readings = new Map<string, Reading>();

  constructor(
    private readonly context: ProtocolContext,
    readonly serves: (interfaceName: string) => boolean,
  ) {
    this.system = context.facility("linkSpeeds");
    this.neighbors = new NeighborTables(context.clock, this.system);
    this.system.onStation((name, mac, present) => this.stationChanged(name, mac, present));
    this.poll();
  }

  isWatching(interfaceName: string): boolean {
    return this.readings.get(interfaceName)?.stations !== undefined;
  }

  hasDestinations(interfaceName: string): boolean {
    return Boolean(this.readings.get(interfaceName)?.stations?.size);
  }

  reportOn(interfaceName: string, mac: Mac | undefined): LinkReport | undefined {
    const { stations, common } = this.readings.get(interfaceName) ?? {};
    const rates = mac === undefined ? undefined : stations?.get(mac);
    return common ? { driverRate: common.rate } : rates && { driverRate: median(rates) };
  }

  private poll(): void {
    const served = this.context.devices().flatMap(({ name }) => (this.serves(name) ? name : []));
    for (const name of new Set([...served, ...this.readings.keys()])) {
      if (served.includes(name)) this.read(name);
      else this.readings.delete(name);
      for (const listener of this.listeners) listener.updated(name);
    }
    this.context.clock.after(POLL_INTERVAL, () => this.poll());
  }

  private read(name: string): void {
    const wifi = this.system.wifi(name);
    if (!wifi) return void this.readings.set(name, { common: { rate: this.system.cableSpeed(name) } });
    const before = this.readings.get(name)?.stations ?? new Map<Mac, number[]>();
    const stations = new Map<Mac, number[]>();
    for (const [mac, rate] of wifi.stations)
      stations.set(mac, (before.get(mac) ?? []).concat(rate ?? []).slice(-SAMPLES));
    const [accessPoint] = wifi.isClient ? stations.values() : [];
    this.readings.set(name, { stations, common: accessPoint && { rate: median(accessPoint) } });
    for (const mac of before.keys()) if (!stations.has(mac)) this.lose(name, mac);
  }

  private stationChanged(name: string, mac: Mac, present: boolean): void {
    const stations = this.readings.get(name)?.stations;
    if (!present) return void (stations?.delete(mac) && this.lose(name, mac));
    if (!stations || stations.has(mac)) return;
    stations.set(mac, []);
    for (const listener of this.listeners) {
      listener.updated(name);
      listener.destinationUp(name);
    }
  }

  private lose(interfaceName: string, mac: Mac): void {
    const addresses = this.neighbors.addressesOf(interfaceName, mac);
    for (const listener of this.listeners) listener.destinationDown({ interfaceName, mac, addresses });
  }
}

function median(rates: readonly number[]): number | undefined {
  return rates.toSorted((a, b) => a - b)[rates.length >> 1];
}

export function followLinkSpeeds(context: ProtocolContext, nhdp: Nhdp, serves: (name: string) => boolean): Protocol {
  const drivers = context.shared("link speeds", () => new Drivers(context, serves));
  drivers.listeners.push(new RadioLinks(context, nhdp, drivers));
  // A driver serves a device, whichever addresses that has.
  return { views: {}, setInterfaces: () => undefined };
}
