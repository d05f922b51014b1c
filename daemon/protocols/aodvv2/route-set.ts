// The Local Route Set (§5.5), and the routes that the kernel has from it.
import { type Address, addressOf, contains, isAddress, type Prefix, prefixParts } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { leastBy } from "../common/collections.js";
import type { Limit } from "../common/limit.js";
import { isNewer } from "../common/sequence.js";
import { Alarm, EXPIRED, Sweep } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { Aodvv2Settings } from "./config.js";
import { HOP_COUNT, UNKNOWN_SEQUENCE } from "./messages.js";
import type { Neighbor } from "./neighbor-set.js";

// One entry of the Local Route Set (§5.5), and whether an advertised route may replace it (§7.7.1).

export interface Way {
  sequence: number;
  metric: number;
  nextHop: Neighbor;
  /** LastSeqNumUpdate. */
  updatedAt: Millis;
}

/**
 * No loop can form as long as a router advertises only its entry, forwards by nothing but its entry, and never makes
 * the entry worse: older, or as new and longer. Each hop then leads to a router with a strictly better one.
 */
export interface LocalRoute extends Way {
  readonly prefix: Prefix;
  /** A valid route is Active or Idle, by when it was used. */
  validity: "unconfirmed" | "valid" | "invalid";
  usedAt: Millis;
  /** The Unconfirmed route that stands beside a valid one. It is never advertised. */
  candidate?: Way;
  /** The neighbours that were handed this route in a discovery (revision 05, §13.3). */
  precursors?: Set<Neighbor>;
}

/** A number is forgotten after MAX_SEQNUM_LIFETIME, so that a router that has lost its own can start again (§7.10.1). */
function sequenceOf(way: Way, now: Millis, lifetime: Millis): number {
  return now - way.updatedAt >= lifetime ? UNKNOWN_SEQUENCE : way.sequence;
}

/** `repairs` says that the held way cannot be used, so that an equal one is worth having. */
function improves(advertised: Way, held: Way, heldSequence: number, repairs: boolean): boolean {
  if (heldSequence === UNKNOWN_SEQUENCE) return true;
  if (advertised.sequence !== heldSequence) return isNewer(advertised.sequence, heldSequence);
  return HOP_COUNT.isLoopFree(advertised.metric, held.metric) && (advertised.metric < held.metric || repairs);
}

// Applying route updates, and expiry (§7.7.2 and §7.10.1).

export type RouteState = "unconfirmed" | "idle" | "active" | "invalid";

/** What became of an advertised route. A "candidate" waits beside a valid route for its link to be confirmed. */
export type Evaluation = "taken" | "candidate" | "no better" | "no room";

export class RouteSet {
  readonly installed: InstalledRoutes;
  /** The longest unchanged first. */
  private readonly entries = new Map<Prefix, LocalRoute>();
  private readonly networks = new Set<LocalRoute>();
  private readonly sweep: Sweep;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Aodvv2Settings,
    private readonly limit: Limit,
    private readonly becameValid: (route: LocalRoute) => void,
  ) {
    this.installed = new InstalledRoutes(context, () => this.all().filter(({ validity }) => validity === "valid"));
    this.sweep = new Sweep(
      context.clock,
      () => this.entries.size,
      () => this.expire(),
    );
  }

  all(): LocalRoute[] {
    return [...this.entries.values()];
  }

  get(prefix: Prefix): LocalRoute | undefined {
    return this.entries.get(prefix);
  }

  /** By longest-prefix match, among the routes of one validity or among all. */
  lookUp(address: Address, validity?: LocalRoute["validity"]): LocalRoute | undefined {
    const fits = (route: LocalRoute): boolean => route.validity === (validity ?? route.validity);
    const exact = this.entries.get(address);
    if (exact && fits(exact)) return exact;
    const covering = [...this.networks].filter((route) => fits(route) && contains(route.prefix, address));
    return leastBy(covering, (a, b) => prefixParts(b.prefix).length - prefixParts(a.prefix).length);
  }

  sequenceOf(way: Way): number {
    return sequenceOf(way, this.context.clock.now(), this.settings.maxSeqNumLifetime);
  }

  /** Whether it is of a discovery that may still be under way. */
  isRecent({ updatedAt }: LocalRoute): boolean {
    return this.context.clock.now() - updatedAt < this.settings.rreqWaitTime;
  }

  /** As of the last `installed.readUse`. */
  stateOf({ validity, usedAt }: LocalRoute): RouteState {
    if (validity !== "valid") return validity;
    return this.context.clock.now() - usedAt < this.settings.activeInterval ? "active" : "idle";
  }

  /** A new entry must leave `spare` places free. */
  learn(prefix: Prefix, way: Way, spare = 0): Evaluation {
    const { confirmed } = way.nextHop;
    let route = this.entries.get(prefix);
    if (route) {
      const { validity, candidate } = route;
      const repairs = validity === "invalid" || (validity === "unconfirmed" && confirmed);
      if (!improves(way, route, this.sequenceOf(route), repairs)) return "no better";
      if (validity === "valid" && !confirmed) {
        if (!candidate || improves(way, candidate, this.sequenceOf(candidate), false)) route.candidate = way;
        return "candidate";
      }
    }
    route ??= this.add(prefix, way, spare);
    if (route) this.adopt(route, way);
    return route ? "taken" : "no room";
  }

  /** Keeps a sequence number that an RERR has told, so that an older route to the prefix is refused (§8.4.2). */
  noteLoss(prefix: Prefix, way: Way): void {
    const route = this.entries.get(prefix) ?? this.add(prefix, way);
    if (route?.validity !== "invalid" || !improves(way, route, this.sequenceOf(route), false)) return;
    this.update(route, way);
  }

  /** Keeps the last number of a client that this router no longer serves. */
  noteDeparture(prefix: Prefix, sequence: number): void {
    const address = addressOf(prefix);
    const nextHop = { interfaceName: "lo", address, confirmed: false, blacklistedUntil: EXPIRED, ackStamp: 0 };
    this.noteLoss(prefix, { sequence, metric: 0, nextHop, updatedAt: this.context.clock.now() });
  }

  invalidate(route: LocalRoute): void {
    if (route.validity === "valid") this.installed.changed();
    route.validity = "invalid";
    route.precursors = undefined;
    if (route.candidate) this.adopt(route, route.candidate);
    else this.sweep.around(this.deadlineOf(route));
  }

  /** No candidate takes its place. */
  abandon(route: LocalRoute): void {
    route.candidate = undefined;
    this.invalidate(route);
  }

  confirmThrough(neighbor: Neighbor): void {
    for (const route of this.all()) {
      if (route.candidate?.nextHop === neighbor) this.adopt(route, route.candidate);
      else if (route.validity === "unconfirmed" && route.nextHop === neighbor) this.adopt(route, route);
    }
  }

  /** Gives the routes that lead through a neighbour, for the caller to invalidate, and drops its other traces. */
  releaseFrom(neighbor: Neighbor): LocalRoute[] {
    return this.all().filter((route) => {
      if (route.candidate?.nextHop === neighbor) route.candidate = undefined;
      route.precursors?.delete(neighbor);
      return route.nextHop === neighbor && route.validity !== "invalid";
    });
  }

  private add(prefix: Prefix, way: Way, spare = 0): LocalRoute | undefined {
    while (!this.limit.allows(this.entries.size + 1 + spare)) if (!this.makeRoom()) return undefined;
    const route: LocalRoute = { ...way, prefix, validity: "invalid", usedAt: EXPIRED };
    if (!isAddress(prefix)) this.networks.add(route);
    this.update(route, way);
    return route;
  }

  private adopt(route: LocalRoute, way: Way): void {
    const wasValid = route.validity === "valid";
    const moves = route.nextHop !== way.nextHop;
    const { candidate } = route;
    route.validity = way.nextHop.confirmed ? "valid" : "unconfirmed";
    this.update(route, way);
    if (candidate && !improves(candidate, way, way.sequence, false)) route.candidate = undefined;
    if (route.validity !== "valid" || (wasValid && !moves)) return;
    this.installed.changed();
    if (!wasValid) this.becameValid(route);
  }

  private update(route: LocalRoute, { sequence, metric, nextHop, updatedAt }: Way): void {
    Object.assign(route, { sequence, metric, nextHop, updatedAt });
    this.entries.delete(route.prefix);
    this.entries.set(route.prefix, route);
    this.sweep.around(this.deadlineOf(route));
  }

  /** Spares what a discovery may still need, and any valid route that has carried a packet. */
  private makeRoom(): boolean {
    const settled = this.context.clock.now() - this.settings.rreqWaitTime;
    this.installed.readUse(this.settings.rreqWaitTime / 2);
    let victim: LocalRoute | undefined;
    for (const route of this.entries.values()) {
      if (route.updatedAt > settled || (victim && victim.validity !== "valid")) break;
      if (route.validity !== "valid" || (!victim && route.usedAt === EXPIRED)) victim = route;
    }
    if (victim) this.expunge(victim);
    return victim !== undefined;
  }

  private expunge(route: LocalRoute): void {
    if (route.validity === "valid") this.installed.changed();
    this.entries.delete(route.prefix);
    this.networks.delete(route);
  }

  private deadlineOf({ validity, usedAt, updatedAt }: LocalRoute): Millis {
    const { activeInterval, maxIdleTime, maxSeqNumLifetime } = this.settings;
    if (validity !== "valid") return updatedAt + maxSeqNumLifetime;
    return Math.max(usedAt + activeInterval, updatedAt) + maxIdleTime;
  }

  private expire(): void {
    const now = this.context.clock.now();
    this.installed.readUse(0);
    for (const route of this.all()) {
      if (route.candidate && this.sequenceOf(route.candidate) === UNKNOWN_SEQUENCE) route.candidate = undefined;
      if (route.validity === "valid" && this.deadlineOf(route) <= now) {
        this.context.count("aodvv2.routes.expired");
        this.invalidate(route);
      }
      if (this.deadlineOf(route) <= now) this.expunge(route);
      else this.sweep.around(this.deadlineOf(route));
    }
  }
}

// The valid routes as the forwarding plane has them, and what it tells of their use (§7.4).

class InstalledRoutes {
  private readonly alarm: Alarm;
  private behind = true;
  private readAt = EXPIRED;

  constructor(
    private readonly context: ProtocolContext,
    private readonly valid: () => LocalRoute[],
  ) {
    this.alarm = new Alarm(context.clock, () => this.flush());
    this.flush();
  }

  /** Changes that come together are installed together. */
  changed(): void {
    this.behind = true;
    this.alarm.noLaterThan(this.context.clock.now());
  }

  /** Must come before a message leaves: a neighbour that acts on it relies on what the kernel here does. */
  flush(): void {
    if (!this.behind) return;
    this.behind = false;
    this.alarm.cancel();
    const { context } = this;
    const routes = this.valid().map(({ prefix, nextHop: { address, interfaceName } }) => {
      return { destination: prefix, nextHop: address, interfaceName };
    });
    const destinations = routes.map(({ destination }) => destination);
    context.facility("forwardingWatch").watchRoutes(context.family, destinations);
    context.setRoutes(routes);
  }

  /** Brings each route's `usedAt` up to date, unless that was done within `tolerance`. */
  readUse(tolerance: Millis): void {
    const { context } = this;
    const now = context.clock.now();
    if (now - this.readAt < tolerance) return;
    this.readAt = now;
    const idleTimes = context.facility("forwardingWatch").idleTimes(context.family);
    for (const route of this.valid()) {
      route.usedAt = Math.max(route.usedAt, now - (idleTimes.get(route.prefix) ?? Infinity));
    }
  }
}
