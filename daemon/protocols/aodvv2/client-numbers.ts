// The sequence numbers with which each client is advertised. They are the router's own (§5.4), unless the client has
// come from a router whose numbers were higher: others would refuse ours as stale for MAX_SEQNUM_LIFETIME.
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

  /** Newer than the numbers that routers are known to hold for the client, as in RFC 3561 §6.1. */
  next(client: Prefix, held: readonly number[]): number {
    const own = this.own.next();
    let last = addSequence(own, this.numberings.get(client)?.lead ?? 0);
    for (const one of held) if (one !== UNKNOWN_SEQUENCE && !isNewer(last, one)) last = addSequence(one, 1);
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
