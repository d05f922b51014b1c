// The sequence numbers with which each client is advertised. They are the router's own (§5.4), unless the client has
// come from another router: others might refuse ours as stale for MAX_SEQNUM_LIFETIME.
import type { Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { ExpiringMap } from "../common/expiring.js";
import type { Limit } from "../common/limit.js";
import { addSequence, isNewer, sequenceDistance } from "../common/sequence.js";
import type { Clock } from "../host/context.js";
import { UNKNOWN_SEQUENCE } from "./messages.js";
import type { OwnSequence } from "./sequence-number.js";

interface Numbering {
  /** Over the router's own number. That one must not leap: after two leaps its other clients would look stale. */
  lead: number;
  last: number;
}

export class ClientNumbers {
  private readonly numberings: ExpiringMap<Numbering>;

  constructor(
    clock: Clock,
    private readonly own: OwnSequence,
    private readonly lifetime: Millis,
    limit: Limit,
  ) {
    this.numberings = new ExpiringMap(clock, limit);
  }

  /**
   * Newer than `held`, which another router holds for the client, as in RFC 3561 §6.1. A new client goes on from
   * `former`, its last router's number: leaps at every move would take it round the number space, back to older routes.
   */
  next(client: Prefix, former: number, held: number): number {
    const own = this.own.next();
    const lead = this.numberings.get(client)?.lead;
    let last = lead === undefined && former !== UNKNOWN_SEQUENCE ? addSequence(former, 1) : addSequence(own, lead ?? 0);
    if (held !== UNKNOWN_SEQUENCE && !isNewer(last, held)) last = addSequence(held, 1);
    if (last === UNKNOWN_SEQUENCE) last++;
    this.numberings.set(client, { lead: sequenceDistance(last, own), last }, this.lifetime);
    return last;
  }

  /** Each client for which other routers may still hold a number, with the latest. */
  advertised(): [client: Prefix, sequence: number][] {
    return this.numberings.entries().map(([client, { last }]) => [client, last]);
  }

  forget(client: Prefix): void {
    this.numberings.delete(client);
  }
}
