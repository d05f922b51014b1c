import type { Log } from "../host/context.js";

/** Warns of each problem once, however often it recurs, until something else happens to its subject. */
export class WarnOnceLog {
  private readonly latest = new Map<string, string | undefined>();

  constructor(private readonly log: Log) {}

  /** No problem says that all is well again. A subject opens the line in the log. */
  note(problem: string | undefined, subject = ""): void {
    if (problem !== undefined && problem !== this.latest.get(subject))
      this.log("warn", subject === "" ? problem : `${subject}: ${problem}`);
    this.latest.set(subject, problem);
  }
}
