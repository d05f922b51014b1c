// The Advertised Neighbor Sequence Number (RFC 7181 §9.2 and §21), and what a leap in it means.
import { addSequence, sequenceDistance } from "../common/sequence.js";
import type { PersistentValue, ProtocolContext, SequenceCounter } from "../host/context.js";
import { sameAdvertisement, type TcContent } from "./messages.js";

/** More than a router's ANSN moves between two TCs that another hears. */
const LEAP = 64;

/**
 * A router with no state file cannot know the ANSN of its past, and a peer may ignore an older one for good. So it turns
 * its own through more than the whole range, in steps of under half. Any three in a row have one that is newer.
 */
const TURN = { step: 0x6000, times: 3 } as const;

/** An ANSN that leaps, or moves with nothing new to say, is from a router that has started or that lacks TCs. */
export function asksForTcs(before: TcContent, { ansn, complete, advertisements }: TcContent): boolean {
  const distance = sequenceDistance(ansn, before.ansn);
  if (distance === 0 || (distance >= TURN.step && distance < TURN.step + LEAP)) return false;
  return (
    distance >= LEAP ||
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
  private turns: number;
  /** A state file of version 1 may say in this way that its counter is that of the past. */
  private readonly knowsPast: boolean;

  constructor(context: Pick<ProtocolContext, "persistentCounter" | "persistentValue">) {
    this.counter = context.persistentCounter("ansn");
    this.saved = context.persistentValue("ansn-turns");
    const turns = this.saved.load();
    this.turns = typeof turns === "number" && Number.isInteger(turns) && turns > 0 ? Math.min(turns, TURN.times) : 0;
    this.knowsPast = context.persistentValue("slowed").load() === true;
  }

  next(leap: boolean): number {
    for (let skipped = 0; leap && skipped < LEAP; skipped++) this.counter.next();
    return addSequence(this.counter.next(), this.turns * TURN.step);
  }

  /** Returns whether a turn was left, so that the next number has to be taken. */
  turn(): boolean {
    if (this.turns === TURN.times || this.knowsPast) return false;
    this.saved.save(++this.turns);
    return true;
  }
}
