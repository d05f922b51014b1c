// The numbered messages that this router has lately originated, to tell them from another router's when they come back.
import { ExpiringSet } from "../protocols/common/expiring.js";
import type { Clock } from "../protocols/host/context.js";
import type { MessageHeader } from "../wire/rfc5444/model.js";
import type { Millis } from "../wire/time-value.js";

/** A router that was stalled relays what has waited in its socket. */
const HOLD_TIME: Millis = 600_000;

export class OriginatedMessages {
  private readonly recent: ExpiringSet<number>;

  constructor(clock: Clock) {
    this.recent = new ExpiringSet(clock, HOLD_TIME);
  }

  note(header: MessageHeader, bytes: Uint8Array): void {
    if (header.sequenceNumber !== undefined) this.recent.add(keyOf(header, bytes));
  }

  has(header: MessageHeader, bytes: Uint8Array): boolean {
    return this.recent.has(keyOf(header, bytes));
  }
}

/** Routers that were cloned with their state file use the same numbers, so the length counts too. */
function keyOf({ type, sequenceNumber = 0 }: MessageHeader, { length }: Uint8Array): number {
  return (type * 2 ** 16 + sequenceNumber) * 2 ** 16 + length;
}
