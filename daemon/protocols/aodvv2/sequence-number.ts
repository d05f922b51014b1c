// The router's sequence number (§5.4), and what a start must wait for (§7.1).
import { formatDuration } from "../../input/values.js";
import type { Millis } from "../../wire/time-value.js";
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext, SequenceCounter } from "../host/context.js";
import type { Aodvv2Settings } from "./config.js";
import { UNKNOWN_SEQUENCE } from "./messages.js";

export class OwnSequence {
  last = UNKNOWN_SEQUENCE;
  /** Until then, other routers may hold higher numbers of ours, so no RREQ or RREP is originated. */
  readonly trustedFrom: Millis;
  /**
   * Neighbours may still route through this router, which has forgotten that. An advertisement of theirs that is on
   * its way would close a loop, so others' discoveries are ignored until any such has died out.
   */
  readonly relaysFrom: Millis;
  private readonly counter: SequenceCounter;

  constructor(
    private readonly context: ProtocolContext,
    { firstBoot, maxSeqNumLifetime, rreqWaitTime }: Aodvv2Settings,
  ) {
    const now = context.clock.now();
    const mark = context.persistentValue("sequenceTrusted");
    const kept = mark.load() === true;
    this.counter = context.persistentCounter("sequence");
    this.trustedFrom = kept || firstBoot ? EXPIRED : now + maxSeqNumLifetime;
    this.relaysFrom = !kept && firstBoot ? EXPIRED : now + rreqWaitTime;
    // The first number costs a write to disk, which no packet should wait for.
    this.next();
    if (this.trusted) {
      mark.save(true);
      return;
    }
    context.log(
      "warn",
      `AODVv2 has no saved sequence number, so it only relays for ${formatDuration(maxSeqNumLifetime)}; on a new router, set "firstBoot: true"`,
    );
    context.clock.after(maxSeqNumLifetime, () => mark.save(true));
  }

  get trusted(): boolean {
    return this.context.clock.now() >= this.trustedFrom;
  }

  get relays(): boolean {
    return this.context.clock.now() >= this.relaysFrom;
  }

  next(): number {
    do this.last = this.counter.next();
    while (this.last === UNKNOWN_SEQUENCE);
    return this.last;
  }
}
