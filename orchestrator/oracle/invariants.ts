// What must never last, at any time of a run: `{ never: loop, longerThan: 2s }`.
import * as z from "zod";
import type { Millis } from "../../daemon/wire/time-value.js";
import { oneOrMany, span } from "../scenario/notation.js";
import type { Fault } from "./oracle.js";
import { formatSeconds, nounOf } from "./story.js";
import { FAULT_KINDS } from "./walk.js";

export const invariantSchema = z
  .strictObject({ never: oneOrMany(z.enum(FAULT_KINDS)), longerThan: span.default(0), from: span.default(0) })
  .refine(({ never }) => never.length > 0, "name at least one kind of fault")
  .transform((invariant) => {
    const { never, longerThan, from } = invariant;
    const limits = `${longerThan > 0 ? ` for more than ${formatSeconds(longerThan)}` : ""}${from > 0 ? `, from ${formatSeconds(from)} on` : ""}`;
    return { ...invariant, title: `never ${never.map(nounOf).join(" or ")}${limits}` };
  });

export type Invariant = z.output<typeof invariantSchema>;

export interface Breach {
  fault: Fault;
  lasted: Millis;
}

/** Times how long each pair stays at fault. Times count from the start of the run. */
export class InvariantWatch {
  longest: Millis = 0;
  private since = new Map<string, { fault: Fault; time: Millis }>();

  constructor(readonly invariant: Invariant) {}

  /** When the oldest present fault will have lasted too long. */
  get deadline(): Millis {
    const oldest = this.since.values().next().value;
    return oldest ? oldest.time + this.invariant.longerThan : Infinity;
  }

  /** `faults` are those that there have been since `changedAt`. */
  observe(faults: readonly Fault[], changedAt: Millis, now: Millis): Breach | undefined {
    const { never, from, longerThan } = this.invariant;
    if (now < from) return undefined;
    const present = new Map(
      faults.filter(({ kind }) => never.includes(kind)).map((fault) => [`${fault.source} ${fault.prefix}`, fault]),
    );
    let breach: Breach | undefined;
    for (const [key, fault] of present) {
      this.since.set(key, { fault, time: this.since.get(key)?.time ?? Math.max(from, changedAt) });
    }
    for (const [key, { fault, time }] of this.since) {
      const lasted = (present.has(key) ? now : changedAt) - time;
      this.longest = Math.max(this.longest, lasted);
      if (lasted > longerThan || (present.has(key) && longerThan === 0)) breach ??= { fault, lasted };
      if (!present.has(key)) this.since.delete(key);
    }
    return breach;
  }
}
