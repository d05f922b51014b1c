// Clients that move from one router to another. §5.2 has the new router wait MAX_SEQNUM_LIFETIME, until the old one's
// sequence numbers are forgotten. Here it serves at once, and is told by an RREQ's TargSeqNum what number to exceed.
import { addressOf, isDefaultRoute, type Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { isNewer } from "../common/sequence.js";
import { EXPIRED } from "../common/timers.js";
import type { Client } from "./client-set.js";
import { UNKNOWN_SEQUENCE } from "./messages.js";
import type { Parts } from "./parts.js";
import { isSought, NOBODY } from "./prefixes.js";
import { type Attempt, originateRequest } from "./route-messages.js";
import type { LocalRoute } from "./route-set.js";

/** A router that holds a higher number asks at the second, and the routers behind it need a further one. */
const ANNOUNCEMENTS = 4;

export class ClientMoves {
  private served = new Set<Prefix>();
  private readonly refusals = new WeakMap<LocalRoute, { held: number; sequence: number; askedAt: Millis }>();
  private readonly attempt: Attempt;

  constructor(private readonly parts: Parts) {
    this.attempt = { hopLimit: parts.settings.maxHopCount, wait: parts.settings.rreqWaitTime };
  }

  clientsChanged(): void {
    const { context, clients, numbers, neighbors, routes } = this.parts;
    // Neighbours may still route through us to a client that has left, so an older route from them would be a loop.
    for (const [prefix, sequence] of numbers.advertised()) {
      if (clients.serving(prefix)) continue;
      numbers.forget(prefix);
      routes.noteDeparture(prefix, sequence);
    }
    for (const route of routes.all()) if (clients.serving(route.prefix)) routes.abandon(route);

    const before = this.served;
    this.served = new Set(clients.all().map(({ prefix }) => prefix));
    // A router that starts, or that nobody has spoken to, stays silent.
    if (neighbors.all().length === 0) return;
    for (const prefix of this.served)
      if (!before.has(prefix) && !isDefaultRoute(prefix)) context.clock.after(0, () => this.announce(prefix, 0));
  }

  /**
   * Sees each advertisement that has not been taken. One that is stale may be late or replayed, but stale numbers that
   * go on rising are another router's. So that router is asked for the route, with the number that is held here.
   */
  noteRefusal(prefix: Prefix, sequence: number): void {
    const { context, settings, routes } = this.parts;
    const route = routes.get(prefix);
    if (!route || routes.isRecent(route)) return;
    const held = routes.sequenceOf(route);
    if (held === UNKNOWN_SEQUENCE || !isNewer(held, sequence)) return;
    const last = this.refusals.get(route);
    const refusal = { held, sequence, askedAt: last?.askedAt ?? EXPIRED };
    this.refusals.set(route, refusal);
    if (last?.held !== held || !isNewer(sequence, last.sequence)) return;
    const now = context.clock.now();
    const asker = this.ownClient();
    if (!asker || now - refusal.askedAt < settings.rreqWaitTime) return;
    refusal.askedAt = now;
    context.count("aodvv2.moves.suspected");
    originateRequest(this.parts, asker, addressOf(prefix), this.attempt, route);
  }

  /**
   * The old router may be unable to say that its routes lead nowhere, as when its daemon has died. Every RREQ advertises
   * its origin, and one that nobody answers goes everywhere.
   */
  private announce(prefix: Prefix, count: number): void {
    const { context, settings, clients, sequence } = this.parts;
    const client = clients.serving(prefix);
    if (client?.prefix !== prefix || !sequence.trusted) return;
    if (!isSought(settings, addressOf(prefix))) return;
    context.count("aodvv2.moves.announced");
    originateRequest(this.parts, client, NOBODY[context.family], this.attempt);
    if (count + 1 < ANNOUNCEMENTS)
      context.clock.after(settings.rreqWaitTime * 2 ** count, () => this.announce(prefix, count + 1));
  }

  private ownClient(): Client | undefined {
    const { clients, sequence } = this.parts;
    return sequence.trusted && clients.source !== undefined ? clients.serving(clients.source) : undefined;
  }
}
