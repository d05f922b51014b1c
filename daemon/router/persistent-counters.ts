// Sequence numbers that peers remember must not go back after a crash. Each save reserves a stretch of numbers
// ahead, so that flash memory is written seldom, and a restart goes on from the end of the stretch.
import { addSequence, SEQUENCE_SPACE } from "../protocols/common/sequence.js";
import type { SequenceCounter } from "../protocols/host/context.js";
import type { Host, SavedCounters } from "./host.js";

/** Small beside half the number space, so that a number is still newer after many quick restarts. */
const STRETCH = 1024;

export class PersistentCounters {
  private readonly reservedUntil: SavedCounters;

  constructor(private readonly host: Host) {
    this.reservedUntil = { ...host.loadCounters() };
  }

  counter(name: string): SequenceCounter {
    let upcoming = (this.reservedUntil[name] ??= Math.floor(this.host.random() * SEQUENCE_SPACE));
    return {
      next: () => {
        const number = upcoming;
        if (number === this.reservedUntil[name]) {
          this.reservedUntil[name] = addSequence(number, STRETCH);
          this.host.saveCounters({ ...this.reservedUntil });
        }
        upcoming = addSequence(number, 1);
        return number;
      },
    };
  }
}
