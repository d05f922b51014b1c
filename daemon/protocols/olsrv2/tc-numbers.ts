// The ANSN and the message sequence number of TCs (RFC 7181 §9.2 and §21), and what a leap of the ANSN means.
import { addSequence, sequenceDistance } from "../common/sequence.js";
import type { PersistentValue, ProtocolContext, SequenceCounter } from "../host/context.js";
import { sameAdvertisement, type TcContent } from "./messages.js";

/** More than a router's ANSN moves between two TCs that another hears. */
const LEAP = 64;

/**
 * A router with no state file cannot know the numbers of its past, and olsrd2 ignores an older sequence number for nine
 * TCs, and an older ANSN for good. If a first guess is older, then a number this far on is nearly always newer. Any
 * further, and it would seem older than the guess.
 */
const TURN = 0x7800;

/** More TCs of one router than can be on their way at once. */
const MAX_IN_FLIGHT = 64;

/** An ANSN that leaps, or moves with nothing new to say, is from a router that has started or that lacks TCs. */
export function asksForTcs(before: TcContent, { ansn, complete, advertisements }: TcContent): boolean {
  const distance = sequenceDistance(ansn, before.ansn);
  if (distance === 0 || (distance >= TURN && distance < TURN + LEAP)) return false;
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

export class TcNumbers {
  private readonly ansns: SequenceCounter;
  private readonly sequenceNumbers: SequenceCounter;
  private readonly saved: PersistentValue;
  /** The sequence number turns first, so that both values of the ANSN are read. */
  private turns: 0 | 1 | 2;
  /** A state file of version 1 may say in this way that its counters are those of the past. */
  private readonly knowsPast: boolean;
  private lastCounted: number | undefined;

  constructor(context: Pick<ProtocolContext, "persistentCounter" | "persistentValue">) {
    this.ansns = context.persistentCounter("ansn");
    this.sequenceNumbers = context.persistentCounter("tc-sequence");
    this.saved = context.persistentValue("turns");
    const turns = this.saved.load();
    this.turns = turns === 1 || turns === 2 ? turns : 0;
    this.knowsPast = context.persistentValue("slowed").load() === true;
  }

  nextAnsn(leap: boolean): number {
    for (let skipped = 0; leap && skipped < LEAP; skipped++) this.ansns.next();
    return addSequence(this.ansns.next(), this.turns === 2 ? TURN : 0);
  }

  nextSequenceNumber(): number {
    this.lastCounted = this.sequenceNumbers.next();
    return addSequence(this.lastCounted, this.turns > 0 ? TURN : 0);
  }

  wasUsedLately(sequenceNumber: number): boolean {
    const { lastCounted } = this;
    if (lastCounted === undefined) return false;
    return [0, TURN].some((turn) => sequenceDistance(addSequence(lastCounted, turn), sequenceNumber) < MAX_IN_FLIGHT);
  }

  /** Twice in the life of a state file. Returns whether the ANSN has turned, so that the next has to be taken. */
  turn(): boolean {
    if (this.turns === 2 || this.knowsPast) return false;
    this.turns = this.turns === 0 ? 1 : 2;
    this.saved.save(this.turns);
    return this.turns === 2;
  }
}
