// What must never last, at any time of a run: `{ never: loop, longerThan: 2s }`.
import * as z from "zod";
import type { Millis } from "../../daemon/wire/time-value.js";
import { oneOrMany, span } from "../scenario/notation.js";
import { type Fault, FAULT_KINDS } from "./fault.js";
import { formatSeconds, nounOf } from "./story.js";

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

interface Episode {
  fault: Fault;
  since: Millis;
  /** How much longer it may have lasted than was seen, and how much shorter. */
  longer: Millis;
  shorter: Millis;
}

/** Times how long each pair stays at fault. Times count from the start of the run. */
export class InvariantWatch {
  longest: Millis = 0;
  /** A stall has hidden enough that it may have been broken. */
  inDoubt = false;
  private readonly episodes = new Map<string, Episode>();

  constructor(readonly invariant: Invariant) {}

  /** When the first of the present faults will have lasted too long. */
  get deadline(): Millis {
    let first = Infinity;
    for (const { since, shorter } of this.episodes.values()) first = Math.min(first, since + shorter);
    return first + this.invariant.longerThan;
  }

  /** `faults` are those that there have been since `changedAt`. For `unseen` before that, routes changed unwatched. */
  observe(faults: readonly Fault[], changedAt: Millis, now: Millis, unseen: Millis = 0): Breach | undefined {
    const { never, from, longerThan } = this.invariant;
    if (now < from) return undefined;
    const hidden = Math.min(unseen, now - from);
    this.inDoubt ||= hidden > longerThan;
    const present = new Map(
      faults
        .filter(({ kind, optional }) => never.includes(kind) && !optional)
        .map((fault) => [`${fault.source} ${fault.prefix}`, fault]),
    );
    for (const episode of this.episodes.values()) episode.shorter += hidden;
    for (const [key, fault] of present) {
      const begun = this.episodes.get(key) ?? { since: Math.max(from, changedAt), longer: hidden, shorter: 0 };
      this.episodes.set(key, { ...begun, fault });
    }
    let breach: Breach | undefined;
    for (const [key, { fault, since, longer, shorter }] of this.episodes) {
      const lasted = (present.has(key) ? now : changedAt) - since;
      this.longest = Math.max(this.longest, lasted - shorter);
      if (lasted - shorter > longerThan || (present.has(key) && longerThan === 0)) breach ??= { fault, lasted };
      else if (!present.has(key) && lasted + longer > longerThan) this.inDoubt = true;
      if (!present.has(key)) this.episodes.delete(key);
    }
    return breach;
  }
}
