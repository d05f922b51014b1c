// All of a router's modems. A session speaks of both families, so there is one of these for both.
import type { Address } from "../../wire/address.js";
import { metricsIn } from "../../wire/dlep/model.js";
import { groupMac, isMac } from "../../wire/mac.js";
import { type Limit, limitsOf } from "../common/limit.js";
import type { ProtocolContext } from "../host/context.js";
import type { OnLink } from "../host/on-link.js";
import type { Mac } from "../host/packets.js";
import { NeighborTables } from "../metrics/neighbor-tables.js";
import type { RadioListener, Radios } from "../metrics/radio-links.js";
import { type LinkReport, radioReports } from "../metrics/radio-reports.js";
import type { DlepSettings } from "./config.js";
import { type Destination, isGroupMac } from "./destinations.js";
import { ModemLink } from "./modem-link.js";
import type { RouterParticipant, RouterSession } from "./router-session.js";

export class Modems implements Radios {
  readonly name = "dlep";
  /** By the MANET interface whose traffic they carry. */
  readonly links = new Map<string, ModemLink>();
  readonly onLink: OnLink;
  readonly neighbors: NeighborTables;
  private readonly listeners: RadioListener[] = [];
  private readonly established = new Set<RouterSession>();
  private readonly limits: Record<keyof DlepSettings["limits"], Limit>;

  constructor(
    readonly context: ProtocolContext,
    readonly settings: DlepSettings,
  ) {
    this.onLink = context.facility("onLink");
    this.neighbors = new NeighborTables(context.clock, this.onLink);
    this.limits = limitsOf(context, "dlep", settings.limits);
  }

  listen(listener: RadioListener): void {
    this.listeners.push(listener);
  }

  devicesChanged(): void {
    const { interfaces } = this.settings;
    const present = this.context.devices().map(({ name }) => name);
    const served = present.filter((name) => !interfaces || Object.hasOwn(interfaces, name));
    for (const [name, link] of this.links) {
      if (served.includes(name)) continue;
      link.close();
      this.links.delete(name);
    }
    for (const name of served) {
      if (!this.links.has(name)) this.links.set(name, this.open(name));
      for (const session of this.sessionsOn(name)) session.addressesChanged();
    }
  }

  sessionsOn(interfaceName: string): RouterSession[] {
    return [...(this.links.get(interfaceName)?.connections.keys() ?? [])];
  }

  get hysteresis(): number {
    return this.settings.hysteresis;
  }

  serves(interfaceName: string): boolean {
    return this.links.has(interfaceName);
  }

  isWatching(interfaceName: string): boolean {
    return this.sessionsOn(interfaceName).some(({ state }) => state === "in-session");
  }

  hasDestinations(interfaceName: string): boolean {
    return this.sessionsOn(interfaceName).some(({ destinations }) => destinations.size > 0);
  }

  macAt(interfaceName: string, address: Address): Mac | undefined {
    return this.sessionsOn(interfaceName)
      .map(({ destinations }) => destinations.at(address)?.mac)
      .find(Boolean);
  }

  /** A modem that does not know a rate has to send one all the same, and sends 0. */
  reportOn(interfaceName: string, mac: Mac = ""): LinkReport | undefined {
    const [destination] = this.sessionsOn(interfaceName).flatMap(({ destinations }) => destinations.get(mac) ?? []);
    if (!destination) return undefined;
    const { receiveRate, maxReceiveRate, latency } = destination.metrics;
    return { receiveRate: receiveRate || maxReceiveRate || undefined, latency: latency! / 1000 };
  }

  /** Tells each modem. */
  stop(): void {
    for (const link of this.links.values()) link.close();
    this.links.clear();
  }

  private open(name: string): ModemLink {
    const { context, onLink, settings, listeners } = this;
    const link = { peers: [], ...settings.interfaces?.[name], via: settings.interfaces?.[name]?.via ?? name };
    const updated = (): void => listeners.forEach((listener) => listener.updated(name));
    return new ModemLink({
      context,
      onLink,
      settings,
      link,
      self: this.participant(name),
      modemLimit: this.limits.modems,
      events: {
        stateChanged: (session) => {
          this.noteState(name, session);
          updated();
        },
        destinationUp: (destination) => this.destinationUp(name, destination),
        destinationDown: (destination) => this.destinationDown(name, destination),
        updated,
      },
    });
  }

  private participant(interfaceName: string): RouterParticipant {
    const { context, settings, limits } = this;
    const { heartbeatInterval, missedHeartbeats, extensions, request } = settings;
    return {
      clock: context.clock,
      count: (counter) => context.count(counter),
      peerType: { description: settings.peerType, securedMedium: false },
      heartbeatInterval,
      missedHeartbeats,
      extensions,
      prefixLimit: limits.addresses,
      destinationLimit: limits.destinations,
      addresses: () => context.devices().find(({ name }) => name === interfaceName)?.addresses ?? [],
      interests: settings.announce.map((one) => (isMac(one) ? { mac: one } : { address: one, mac: groupMac(one) })),
      requested: request && metricsIn({ ...request, latency: request.latency && 1000 * request.latency }),
    };
  }

  /** A session is over when it begins to terminate, however long its modem then takes to answer. */
  private noteState(interfaceName: string, session: RouterSession): void {
    const { state, peer, reason } = session;
    const up = state === "in-session";
    if (up) this.established.add(session);
    else if (!this.established.delete(session)) return;
    const modem = peer!.peerType.description;
    this.context.count(up ? "dlep.sessions.opened" : "dlep.sessions.closed");
    this.context.event(up ? "session.up" : "session.down", { interface: interfaceName, modem, reason: reason ?? null });
    this.context.log("info", `DLEP session with "${modem}" for ${interfaceName} ${up ? "is up" : `ended: ${reason}`}`);
  }

  private destinationUp(interfaceName: string, { mac }: Destination): void {
    this.noteDestination("up", interfaceName, mac);
    if (!isGroupMac(mac)) for (const listener of this.listeners) listener.destinationUp(interfaceName);
  }

  private destinationDown(interfaceName: string, { mac, prefixes }: Destination): void {
    this.noteDestination("down", interfaceName, mac);
    if (isGroupMac(mac)) return;
    if (this.sessionsOn(interfaceName).some(({ destinations }) => destinations.get(mac)))
      return this.listeners.forEach((listener) => listener.updated(interfaceName));
    const addresses = new Set<Address>([...prefixes.addresses, ...this.neighbors.addressesOf(interfaceName, mac)]);
    const lost = { interfaceName, mac, addresses: [...addresses] };
    for (const listener of this.listeners) listener.destinationDown(lost);
    radioReports(this.context).destinationDown(lost);
  }

  private noteDestination(change: "up" | "down", interfaceName: string, mac: Mac): void {
    this.context.count(`dlep.destinations.${change}`);
    this.context.event(`destination.${change}`, { interface: interfaceName, mac });
  }
}
