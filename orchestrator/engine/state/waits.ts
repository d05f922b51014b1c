// Waits in the testbed's own time. Each throws the signal's reason as soon as the run ends.
import type { Clock, Timer } from "../../../daemon/protocols/host/context.js";
import type { Millis } from "../../../daemon/wire/time-value.js";

export class Waits {
  private readonly changeListeners = new Set<() => void>();

  /** There is a clock only once the testbed has been made. */
  constructor(
    private readonly clock: () => Clock,
    private readonly signal: () => AbortSignal,
  ) {}

  noteChange(): void {
    for (const listener of this.changeListeners) listener();
  }

  /** With `ifChanged`, the first change brings the deadline forward to that. */
  forTime(deadline: Millis, ifChanged?: Millis): Promise<void> {
    const { changeListeners } = this;
    const [clock, signal] = [this.clock(), this.signal()];
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      let timer: Timer | undefined;
      const end = (): void => {
        timer?.cancel();
        changeListeners.delete(onChange);
        signal.removeEventListener("abort", end);
        if (signal.aborted) reject(signal.reason as Error);
        else resolve();
      };
      const endAt = (time: Millis): void => {
        timer?.cancel();
        if (time !== Infinity) timer = clock.after(Math.max(0, time - clock.now()), end);
      };
      const onChange = (): void => {
        changeListeners.delete(onChange);
        endAt(Math.min(deadline, ifChanged!));
      };
      endAt(deadline);
      signal.addEventListener("abort", end);
      if (ifChanged !== undefined) changeListeners.add(onChange);
    });
  }

  forWork<T>(work: Promise<T>): Promise<T> {
    const signal = this.signal();
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(signal.reason as Error);
      if (signal.aborted) giveUp();
      signal.addEventListener("abort", giveUp);
      void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
    });
  }
}
