// MPR flooding (RFC 7181 §14), for any message type.
import type { Address } from "../../wire/address.js";
import { forwardedCopy } from "../../wire/rfc5444/encode.js";
import type { RawMessage } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import { RateLimiter } from "../common/rate-limiter.js";
import { type Clock, InvalidMessageError, type ProtocolContext, type Reception } from "../host/context.js";
import type { Olsrv2Settings } from "./config.js";
import type { DualStack } from "./dual-stack.js";
import { Duplicates, type Seen } from "./duplicates.js";
import type { LocalRouter } from "./local-router.js";
import type { NeighborStates } from "./neighbor-state.js";
import { type Flooded, Retransmission, Urgency } from "./retransmission.js";
import type { Topology } from "./topology.js";

export interface FloodingEvents {
  /** A message bears this router's originator address. */
  ownMessage(sequenceNumber: number, message: RawMessage): void;
  forwarded(interfaceName: string, messageType: number, size: number): void;
}

/** How a message is to be relayed. */
export interface Handling {
  urgency: Urgency;
  /** The most jitter that its own times allow, if they are known to (RFC 7181 §14.3). */
  patience?: Millis;
  /** No router is waiting for it. */
  routine?: boolean;
  /** Called if this router relays it. */
  relayed?: () => void;
}

export const AS_NEWS: Handling = { urgency: Urgency.NEWS };

/** Further out none waits longer than usual, so that the waits stay well within the time for which a duplicate is known. */
const MOST_WAITS = 8;

/** Among routers that move there is always another message to come, and so much more jitter has them share packets. */
const CHURN_JITTER = 2.5;

export class Flooding {
  readonly duplicates: Duplicates;
  readonly retransmission: Retransmission;
  private readonly rateLimiter: FloodRateLimiter;

  constructor(
    private readonly context: ProtocolContext,
    private settings: Olsrv2Settings,
    private readonly router: LocalRouter,
    private readonly states: NeighborStates,
    private readonly dualStack: DualStack,
    private readonly topology: Pick<Topology, "limits" | "reach" | "admits">,
    private readonly events: FloodingEvents,
  ) {
    this.rateLimiter = new FloodRateLimiter(context.clock, topology);
    this.retransmission = new Retransmission(context.clock, states, dualStack);
    this.duplicates = new Duplicates(context.clock, settings, topology.limits.duplicates);
  }

  reconfigure(settings: Olsrv2Settings): void {
    this.settings = settings;
    this.duplicates.setHoldTimes(settings);
  }

  originate(message: Flooded, interfaceNames: readonly string[]): void {
    for (const name of interfaceNames) this.dualStack.send(name, message.bytes, message.hopLimit, 0);
    this.retransmission.noteSent(message, 0);
  }

  /** `process` sees each message once, and may say how to relay it. A copy that `read` throws out is not forwarded, nor does it shut out a good one. */
  carry<T>(
    type: number,
    read: (message: RawMessage) => T,
    process: (content: T, message: RawMessage, reception: Reception) => Handling | void,
  ): void {
    const { context, duplicates, retransmission, router } = this;
    context.onMessage(type, (message, reception) => {
      const { originator, sequenceNumber } = message.header;
      if (originator === undefined || sequenceNumber === undefined)
        throw new InvalidMessageError("no originator or sequence number");
      if (!retransmission.isIdle) retransmission.noteHeard(originator, sequenceNumber, reception);
      if (originator === router.originator) return this.events.ownMessage(sequenceNumber, message);
      const seen = duplicates.find(type, originator, sequenceNumber);
      if (seen !== undefined && duplicates.isProcessed(seen)) {
        context.count("flooding.duplicates");
        if (!duplicates.isReceived(seen, reception.interfaceName))
          this.consider(seen, message, reception, AS_NEWS, read);
        return;
      }
      if (router.isOriginator(originator) || !this.topology.admits(originator, duplicates.size)) return;
      if (!this.rateLimiter.take(originator, message.bytes.length)) return;
      const handling = process(read(message), message, reception) ?? AS_NEWS;
      const processed = duplicates.noteProcessed(type, originator, sequenceNumber);
      if (!duplicates.isReceived(processed, reception.interfaceName))
        this.consider(processed, message, reception, handling);
    });
  }

  /** §14.3. That an earlier copy was sound says nothing of this one (RFC 5444 §5.5), so a duplicate comes with a `check`. */
  private consider(
    seen: Seen,
    message: RawMessage,
    reception: Reception,
    handling: Handling,
    check?: (copy: RawMessage) => void,
  ): void {
    const { hopLimit = 0, hopCount } = message.header;
    if (hopLimit <= 1 || hopCount === 255) return;
    const links = this.dualStack.symmetricLinksFrom(reception);
    if (links.length === 0) return;
    check?.(message);
    this.duplicates.noteReceived(seen, reception.interfaceName);
    if (this.duplicates.isForwarded(seen) || !links.some((link) => this.states.ofLink(link).floodingSelector)) return;
    this.duplicates.noteForwarded(seen);
    this.forward(message, reception, handling);
  }

  private forward(message: RawMessage, reception: Reception, handling: Handling): void {
    const { context, states, dualStack } = this;
    const { urgency } = handling;
    const { type, originator, sequenceNumber, hopLimit } = message.header;
    const bytes = forwardedCopy(message);
    const copy = { originator: originator!, sequenceNumber: sequenceNumber!, bytes, hopLimit: hopLimit! - 1, urgency };
    let latest = 0;
    for (const { name, manet } of states.neighborhood.local.interfaces) {
      if (!manet) continue;
      const delay = this.delayOn(name, message, reception, handling);
      latest = Math.max(latest, delay);
      dualStack.send(name, bytes, copy.hopLimit, delay);
      this.events.forwarded(name, type, bytes.length);
    }
    this.retransmission.noteSent(copy, latest, dualStack.symmetricLinksFrom(reception));
    context.count("flooding.forwarded");
    handling.relayed?.();
  }

  /** A packet costs every neighbour a wake-up. So a routine message waits for the next HELLO, and leaves in its packet. */
  private delayOn(interfaceName: string, { header }: RawMessage, { jitter }: Reception, handling: Handling): Millis {
    const { patience = 0, routine } = handling;
    const { forwardJitter } = this.settings;
    if ((header.hopCount ?? Infinity) >= MOST_WAITS) return jitter * forwardJitter;
    const { interval } = this.states.neighborhood.settingsOf(interfaceName).timing;
    if (routine && interval <= patience) return interval;
    const stretched = this.retransmission.isChurning ? Math.min(CHURN_JITTER * forwardJitter, patience / 2) : 0;
    return jitter * Math.max(forwardJitter, stretched);
  }
}

// How many octets of flooded messages are decoded and relayed in a second.

/** The shortest message costs about as much as this many octets more. */
const COST_OF_A_MESSAGE = 64;

class FloodRateLimiter {
  private readonly each: RateLimiter;
  private readonly unknownSources: RateLimiter;

  constructor(
    clock: Clock,
    private readonly topology: Pick<Topology, "limits" | "reach">,
  ) {
    this.each = new RateLimiter(clock, topology.limits.floodRate);
    this.unknownSources = new RateLimiter(clock, topology.limits.strangerRate);
  }

  take(originator: Address, octets: number): boolean {
    const cost = COST_OF_A_MESSAGE + octets;
    if (!this.each.remains(originator)) return false;
    // All count as unknown sources at first, so that a quiet network never needs to ask who is within reach.
    const exempt = this.unknownSources.isSpent() && this.topology.reach.has(originator);
    return (exempt || this.unknownSources.take("", cost)) && this.each.take(originator, cost);
  }
}
