// The Advertised Neighbor Sequence Number (RFC 7181 §9.2 and §21), and what a leap in it means.
import { addSequence, sequenceDistance } from "../common/sequence.js";
import type { PersistentValue, ProtocolContext, SequenceCounter } from "../host/context.js";
import { sameAdvertisement, type TcContent } from "./messages.js";

/** More than a router's ANSN moves between two TCs that another hears. */
const LEAP = 64;

/**
 * A router with no state file cannot know the ANSN of its past, and a peer may ignore an older one for good. If the
 * first guess is older than that past, then a number this far on is nearly always newer.
 */
const NEARLY_HALF = 0x7800;

/** An ANSN that leaps, or moves with nothing new to say, is from a router that has started or that lacks TCs. */
export function asksForTcs(before: TcContent, { ansn, complete, advertisements }: TcContent): boolean {
  if (ansn === before.ansn) return false;
  return (
    sequenceDistance(ansn, before.ansn) >= LEAP ||
    (complete &&
      before.complete &&
      advertisements.length === before.advertisements.length &&
      advertisements.every(
        (one, at) =>
          one.address === before.advertisements[at]!.address && sameAdvertisement(before.advertisements[at], one),
      ))
  );
}

export class Ansns {
  private readonly counter: SequenceCounter;
  private readonly saved: PersistentValue;
  private hasTurned: boolean;
  /** A state file of version 1 may say in this way that its counter is that of the past. */
  private readonly knowsPast: boolean;

  constructor(context: Pick<ProtocolContext, "persistentCounter" | "persistentValue">) {
    this.counter = context.persistentCounter("ansn");
    this.saved = context.persistentValue("ansn-turned");
    this.hasTurned = this.saved.load() === true;
    this.knowsPast = context.persistentValue("slowed").load() === true;
  }

  next(leap: boolean): number {
    for (let skipped = 0; leap && skipped < LEAP; skipped++) this.counter.next();
    return addSequence(this.counter.next(), this.hasTurned ? NEARLY_HALF : 0);
  }

  /** Once in the life of a state file. Returns whether it did, so that the next number has to be taken. */
  turn(): boolean {
    if (this.hasTurned || this.knowsPast) return false;
    this.saved.save((this.hasTurned = true));
    return true;
  }
}
