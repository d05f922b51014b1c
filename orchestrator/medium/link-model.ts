// The fate of each frame on one direction of a link. The simulator and the delay line both use it, and it follows
// netem's definitions, so that a setting means the same on every back end.
import type { Millis } from "../../daemon/wire/time-value.js";
import { type LinkSettings, outruns } from "../model/link-settings.js";
import type { Random } from "../model/random.js";

export interface Arrival {
  at: Millis;
  corrupted: boolean;
}

export class LinkModel {
  private inBadState = false;
  /** When each waiting frame will have been sent, in order. */
  private sending: Millis[] = [];
  private sendingRate: number | undefined;

  constructor(
    public settings: LinkSettings,
    private readonly random: Random,
  ) {}

  /** No arrival if the frame is lost, and two if it is duplicated. */
  carry(now: Millis, bytes: number, unicast: boolean): Arrival[] {
    return this.pass(now, bytes, unicast ? 1 + this.settings.retries : 1);
  }

  /** Each copy has so many tries. Without any, its loss has been settled already. */
  pass(now: Millis, bytes: number, tries?: number): Arrival[] {
    const arrivals: Arrival[] = [];
    for (let copies = this.chance(this.settings.duplicate) ? 2 : 1; copies > 0; copies--) {
      let left = tries ?? 1;
      while (tries && left > 0 && this.loses()) left--;
      const sentAt = left > 0 ? this.serialize(now, bytes) : undefined;
      if (sentAt !== undefined)
        arrivals.push({ at: sentAt + this.flightTime(), corrupted: this.chance(this.settings.corrupt) });
    }
    return arrivals;
  }

  loses(): boolean {
    const { enter, leave, good, bad } = this.settings.loss;
    const lost = this.chance(this.inBadState ? bad : good);
    this.inBadState = this.inBadState ? !this.chance(leave) : this.chance(enter);
    return lost;
  }

  /** Gives nothing if the queue is full. */
  private serialize(now: Millis, bytes: number): Millis | undefined {
    const { rate, queue } = this.settings;
    // Waiting frames keep the times that they were given, but must not hold up a link that is no longer that slow.
    if (outruns(rate, this.sendingRate)) this.sending = [];
    this.sendingRate = rate;
    if (rate === undefined) return now;
    while (this.sending.length > 0 && this.sending[0]! <= now) this.sending.shift();
    if (this.sending.length >= queue) return undefined;
    const done = (this.sending.at(-1) ?? now) + (bytes * 8000) / rate;
    this.sending.push(done);
    return done;
  }

  private flightTime(): Millis {
    const { delay, jitter, reorder } = this.settings;
    if (this.chance(reorder)) return 0;
    return jitter === 0 ? delay : delay + (2 * this.random() - 1) * jitter;
  }

  private chance(probability: number): boolean {
    return probability > 0 && this.random() < probability;
  }
}
