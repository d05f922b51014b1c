// What the lab is sending or judging, and has been: a report shows these where the other pairs' routes mean nothing.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { FlowFigures } from "../../model/flow.js";
import type { Subject } from "../history/format.js";

const SUBJECTS_KEPT = 2000;

/** Tries that follow each other this closely are of one expectation. */
const RETRY_GAP: Millis = 1000;

export class Subjects {
  /** By when they began. */
  readonly all: Subject[] = [];
  readonly active = new Set<Subject>();
  onChange: (() => void) | undefined;

  constructor(private readonly elapsed: () => Millis) {}

  /** Gives the function that ends it. */
  begin(about: Omit<Subject, "from" | "to" | "figures">): (figures?: FlowFigures) => void {
    const { all } = this;
    const from = Math.round(this.elapsed());
    const tried = all.findLast(({ source, target }) => source === about.source && target === about.target);
    const isRetry = about.receivers && !about.name && !tried?.name && from - (tried?.to ?? -Infinity) <= RETRY_GAP;
    const subject = isRetry ? Object.assign(tried!, about, { to: undefined }) : { ...about, from };
    if (!isRetry && all.push(subject) > SUBJECTS_KEPT) all.shift();
    this.active.add(subject);
    this.onChange?.();
    return (figures) => {
      Object.assign(subject, { to: Math.round(this.elapsed()), figures });
      this.active.delete(subject);
      this.onChange?.();
    };
  }

  withFigures(figures: FlowFigures | undefined): Subject | undefined {
    return figures && this.all.findLast((subject) => subject.figures === figures);
  }
}
