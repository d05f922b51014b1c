// The lab's watch on itself. While it is not running, kernels' events only queue up: it then learns how the routes
// ended, but not what they were meanwhile, nor for how long.
import type { Millis } from "../../../daemon/wire/time-value.js";
import { formatSeconds } from "../../oracle/story.js";

/** A daemon's timers were probably as late as the lab's, and this is half of a HELLO interval. */
export const TOLERABLE_LAG: Millis = 1000;

export const HEARTBEAT: Millis = 200;

/** Any timer may be this late, so entries that are closer together cannot be kept apart. */
const ORDINARY_LAG: Millis = 250;

export class Stalls {
  /** The most that the heartbeat was late. */
  worstLag: Millis = 0;
  /** The sum of the stalls in which some kernel changed. */
  unseen: Millis = 0;
  /** What was first played too late for the run to be the one that the scenario describes. */
  missed: string | undefined;
  /** Infinite until the watch begins, and so for ever in the simulator. */
  private awakeAt: Millis = Infinity;
  private changedInStall = false;

  begin(now: Millis): void {
    this.awakeAt = now;
  }

  /** A kernel has reported a change. */
  noteChange(now: Millis): void {
    this.changedInStall ||= now - this.awakeAt > HEARTBEAT + TOLERABLE_LAG;
  }

  /** Every event from before `asked` has been read by `now`. */
  caughtUp(asked: Millis, now: Millis): void {
    if (this.awakeAt === Infinity) return;
    if (this.changedInStall) this.unseen += now - this.awakeAt;
    this.awakeAt = this.changedInStall ? now : Math.max(this.awakeAt, asked);
    this.changedInStall = false;
  }

  /** `gap` is the time from when it was due to when the next thing is. */
  notePlayed(what: string, late: Millis, gap: Millis = Infinity): void {
    if (late > Math.min(TOLERABLE_LAG, Math.max(ORDINARY_LAG, gap)))
      this.missed ??= `the lab was stalled, and played ${what} ${formatSeconds(late)} late`;
  }
}

export function tellUnseen(unseen: Millis, watching: string): string {
  return `the lab was stalled for ${formatSeconds(unseen)} while routes changed, and could not watch ${watching}`;
}
