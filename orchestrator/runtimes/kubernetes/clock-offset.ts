// How far another machine's clock is ahead. No message arrives before it was sent, so each gives a bound.
import type { Millis } from "../../../daemon/wire/time-value.js";

/** Two crystals that nothing corrects differ by up to this share, so old bounds loosen. */
const DRIFT = 1e-4;

export class ClockOffset {
  /** The middle of the bounds, as of the last time that there were both. */
  value: Millis = 0;
  /** The most by which it can be wrong. */
  uncertainty: Millis = Infinity;
  private least = -Infinity;
  private most = Infinity;
  private notedAt: Millis | undefined;

  note(now: Millis, { least = -Infinity, most = Infinity }: { least?: Millis; most?: Millis }): void {
    const drift = DRIFT * (now - (this.notedAt ?? now));
    this.notedAt = now;
    this.least = Math.max(this.least - drift, least);
    this.most = Math.min(this.most + drift, most);
    // One of the clocks has stood still, as while its machine was suspended.
    if (this.least > this.most) [this.least, this.most] = [least, most];
    if (!Number.isFinite(this.most - this.least)) return;
    [this.value, this.uncertainty] = [(this.most + this.least) / 2, (this.most - this.least) / 2];
  }
}
