// One radio's ear: whether the medium is busy, and which of the frames that reach it survive. Powers are in milliwatts.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Random } from "../../model/random.js";
import type { WifiSettings } from "../../model/wifi.js";
import { errorsIn, fromDecibels, MICROSECOND, type Mode, type Phy, PHYS, PREAMBLE_SINR } from "./phy.js";

/** It takes this long to notice a frame. So radios whose back-off ends in the same slot collide. */
export const CCA_TIME: Millis = 4 * MICROSECOND;

const LOCKING_SINR = fromDecibels(PREAMBLE_SINR);

/** One transmission, as it is at one receiver. */
export interface Signal {
  power: number;
  /** What it adds to the interference that other signals meet. */
  weight: number;
  mode: Mode;
}

/** "collided" would have been received with the air to itself. "damaged" would not, but was begun. */
export type Fate = "received" | "collided" | "damaged" | "unheard";

export class Receiver {
  /** The signal that it is trying to receive. */
  locked: Signal | undefined;
  private transmitting = false;
  private signals = 0;
  private total = 0;
  private lockedAt: Millis = 0;
  /** Up to then, the locked frame can expect so many errors. */
  private countedTo: Millis = 0;
  private errors = 0;
  private readonly phy: Phy;
  private readonly noise: number;
  private readonly sensitivity: number;

  constructor(
    settings: WifiSettings,
    private readonly random: Random,
  ) {
    this.phy = PHYS[settings.standard];
    this.noise = fromDecibels(settings.noise);
    this.sensitivity = fromDecibels(settings.sensitivity);
  }

  get busy(): boolean {
    return this.transmitting || this.total >= this.sensitivity;
  }

  /** A radio cannot receive while it sends. */
  setTransmitting(transmitting: boolean): void {
    this.transmitting = transmitting;
    this.locked = undefined;
  }

  begin(signal: Signal, now: Millis): void {
    this.countErrors(now);
    this.signals++;
    this.total += signal.weight;
    if (this.transmitting) return;
    // Of preambles that come together it gets the one that stands out, or none. A later frame cannot take its place.
    if (this.locked && now - this.lockedAt < CCA_TIME && this.sinrOf(this.locked) < LOCKING_SINR)
      this.locked = undefined;
    if (this.locked || signal.power < this.sensitivity || this.sinrOf(signal) < LOCKING_SINR) return;
    this.locked = signal;
    this.lockedAt = this.countedTo = now;
    this.errors = 0;
  }

  end(signal: Signal, now: Millis): Fate {
    this.countErrors(now);
    this.total = --this.signals === 0 ? 0 : this.total - signal.weight;
    if (signal !== this.locked)
      return signal.power >= this.sensitivity && signal.power >= LOCKING_SINR * this.noise ? "collided" : "unheard";
    this.locked = undefined;
    const luck = this.errors === 0 ? Infinity : -Math.log(this.random());
    if (luck >= this.errors) return "received";
    return luck < this.errorsSince(this.lockedAt, now, signal, signal.power / this.noise) ? "damaged" : "collided";
  }

  private sinrOf({ power, weight }: Signal): number {
    return power / (this.noise + Math.max(0, this.total - weight));
  }

  private countErrors(now: Millis): void {
    if (!this.locked) return;
    this.errors += this.errorsSince(this.countedTo, now, this.locked, this.sinrOf(this.locked));
    this.countedTo = now;
  }

  /** The preamble and the header are at the lowest rate. */
  private errorsSince(from: Millis, to: Millis, { mode }: Signal, sinr: number): number {
    const lowest = this.phy.modes[0]!;
    const split = Math.max(from, Math.min(to, this.lockedAt + this.phy.preamble));
    return (
      errorsIn(((split - from) * lowest.rate) / 1000, lowest, sinr) +
      errorsIn(((to - split) * mode.rate) / 1000, mode, sinr)
    );
  }
}
