import TinyQueue from "tinyqueue";
import type { Clock, Timer } from "../../daemon/protocols/host/context.js";
import type { Millis } from "../../daemon/wire/time-value.js";

interface Event {
  at: Millis;
  /** Events of one instant happen in the order in which they were set. */
  order: number;
  action: (() => void) | undefined;
}

export class VirtualClock implements Clock {
  private time: Millis = 0;
  private scheduled = 0;
  private readonly events = new TinyQueue<Event>([], (a, b) => a.at - b.at || a.order - b.order);

  now(): Millis {
    return this.time;
  }

  after(delay: Millis, action: () => void): Timer {
    const event: Event = { at: this.time + Math.max(0, delay), order: this.scheduled++, action };
    this.events.push(event);
    return { cancel: () => void (event.action = undefined) };
  }

  /** No event is earlier. */
  nextAt(): Millis {
    return this.events.peek()?.at ?? Infinity;
  }

  /** Runs the next event, if there is one by that time. */
  step(notAfter: Millis = Infinity): boolean {
    while (this.events.length > 0 && this.events.peek()!.at <= notAfter) {
      const { at, action } = this.events.pop()!;
      if (!action) continue;
      this.time = at;
      action();
      return true;
    }
    return false;
  }

  advance(duration: Millis): void {
    const end = this.time + duration;
    while (this.step(end));
    this.time = end;
  }
}
