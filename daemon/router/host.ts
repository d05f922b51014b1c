// The whole boundary between a router and the world. Linux is one Host, and the simulator is another.
import type { Clock, Log, Route } from "../protocols/host/context.js";
import type { Device } from "../protocols/host/device.js";
import type { FacilityName, OpenFacility } from "../protocols/host/facilities.js";
import type { Limit } from "../protocols/common/limit.js";
import type { Address, Family } from "../wire/address.js";
import type { Key } from "../wire/rfc7182/icv.js";
import type { Millis } from "../wire/time-value.js";
import type { Config } from "./config.js";
import type { PolicyRule } from "./kernel-tables.js";
import type { KeySettings } from "./security/settings.js";

export type HostInterface = Device;

/** The LL-MANET-Routers group on one interface (RFC 5498). */
export interface Channel {
  /**
   * Gives the reason, if the packet could not be sent. Without a `source`, the system picks one. With a `neighbor`, it
   * goes straight there instead of to the group, whatever the routes say.
   */
  send(packet: Uint8Array, source?: Address, neighbor?: Address): string | undefined;
  /** To the group, in IP fragments of at most `mtu` octets, though the interface could send more. */
  sendFragments(packet: Uint8Array, source: Address, mtu: number): string | undefined;
  close(): void;
}

export type Receive = (source: Address, packet: Uint8Array) => void;

export interface RouteChange {
  action: "add" | "replace" | "remove";
  route: Route;
}

/** Our own routes in the forwarding table. Nobody else's can be seen or changed through this. */
export interface Forwarding {
  list(): Route[];
  /** Gives, for each change, the reason why it was refused, if it was. */
  apply(changes: readonly RouteChange[]): (string | undefined)[];
  /** Replaces the earlier ones, and puts them back if something else removes them. */
  keepRules(rules: readonly PolicyRule[]): void;
  /** Something else may have changed our routes. A later listener takes the place of an earlier one. */
  onDisturbed(listener: () => void): void;
}

/** Where each persistent counter may safely start after a restart. */
export type SavedCounters = Record<string, number>;

export interface Host {
  readonly clock: Clock;
  readonly log: Log;
  readonly forwarding: Forwarding;
  /** By name. Routers whose hosts have the same map decode a flooded message once between them. */
  readonly decodeCaches?: Map<string, object>;
  /** From 0 up to, but not including, 1. */
  random(): number;
  /** Since 1970. It may jump, so it serves only for timestamps. */
  wallClock(): Millis;
  /** Reads their files as they are now, and throws an InputError if one cannot be used. */
  loadKeys(settings: readonly KeySettings[]): Key[];
  /** Called before a router starts with these settings. */
  configure(config: Config): void;
  interfaces(): HostInterface[];
  /** For a host whose `interfaces` leaves out those that are not configured. */
  allInterfaces?(): HostInterface[];
  /** A later listener takes the place of an earlier one. */
  onInterfacesChanged(listener: () => void): void;
  /** Throws if the interface cannot be used just now. `sources` bounds the senders that it remembers. */
  openChannel(target: HostInterface, family: Family, receive: Receive, sources: Limit): Channel;
  loadCounters(): SavedCounters;
  saveCounters(counters: SavedCounters): void;
  loadValue(name: string): unknown;
  saveValue(name: string, value: unknown): void;
  openFacility<Name extends FacilityName>(name: Name): OpenFacility<Name>;
  /** A bug of ours, met while reading a packet. A daemon logs it and lives on; a simulation stops. */
  fault(error: unknown): void;
}
