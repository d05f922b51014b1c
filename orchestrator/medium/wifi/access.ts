// When one radio may send: the back-off of the Distributed Coordination Function (IEEE 802.11-2020 §10.3).
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Random } from "../../model/random.js";
import { MAX_WINDOW, type Phy } from "./phy.js";
import { CCA_TIME } from "./receiver.js";

export class ChannelAccess {
  private readonly difs: Millis;
  private window: number;
  /** Those that were left at `countsFrom`. */
  private slots = 0;
  /** When the medium will have been idle for long enough to count them. Infinity while it is busy. */
  private countsFrom: Millis = 0;
  /** The network allocation vector, or the part of an EIFS that is more than a DIFS. */
  private reservedUntil: Millis = -Infinity;
  private wanted = false;
  private timer: Timer | undefined;

  constructor(
    private readonly phy: Phy,
    private readonly clock: Clock,
    private readonly random: Random,
    private readonly granted: () => void,
  ) {
    this.difs = phy.sifs + 2 * phy.slot;
    this.window = phy.minWindow;
  }

  /** With `atOnce`, a radio that has no back-off left needs none if the medium is idle. */
  request(atOnce: boolean): void {
    const now = this.clock.now();
    this.countDown(now);
    if (this.slots === 0 && (!atOnce || this.countsFrom > now + this.difs + CCA_TIME)) this.drawSlots();
    this.resume();
  }

  /** After every try, whether or not a frame waits. */
  backOff(retrying: boolean): void {
    this.window = retrying ? Math.min(MAX_WINDOW, 2 * this.window + 1) : this.phy.minWindow;
    this.countsFrom = Math.max(this.countsFrom, this.clock.now() + this.difs);
    this.drawSlots();
  }

  /** With the slots that are drawn already, as after `backOff`. */
  resume(): void {
    this.wanted = true;
    this.schedule();
  }

  reserve(until: Millis): void {
    this.reservedUntil = Math.max(this.reservedUntil, until);
  }

  noteBusy(now: Millis): void {
    const unnoticed = this.countsFrom + this.slots * this.phy.slot < now + CCA_TIME;
    this.countDown(now + CCA_TIME);
    this.countsFrom = Infinity;
    if (!unnoticed) this.timer?.cancel();
  }

  noteIdle(now: Millis): void {
    this.countsFrom = Math.max(now, this.reservedUntil) + this.difs;
    this.schedule();
  }

  private drawSlots(): void {
    this.slots = Math.floor(this.random() * (this.window + 1));
  }

  /** Only whole slots count, so that radios which hear the same frames stay in step. */
  private countDown(now: Millis): void {
    const passed = Math.floor((now - this.countsFrom) / this.phy.slot);
    if (passed <= 0) return;
    this.slots = Math.max(0, this.slots - passed);
    this.countsFrom += passed * this.phy.slot;
  }

  private schedule(): void {
    if (!this.wanted || this.countsFrom === Infinity) return;
    this.timer?.cancel();
    this.timer = this.clock.after(this.countsFrom + this.slots * this.phy.slot - this.clock.now(), this.expire);
  }

  private readonly expire = (): void => {
    this.wanted = false;
    this.granted();
  };
}
