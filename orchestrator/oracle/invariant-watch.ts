// What must never last, at any time of a run: `{ never: loop, longerThan: 2s }`.
import type { Millis } from "../../daemon/wire/time-value.js";
import type { FaultKind } from "../model/faults.js";
import type { Fault } from "./fault.js";

export interface Invariant {
  title: string;
  never: FaultKind[];
  longerThan: Millis;
  from: Millis;
}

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
