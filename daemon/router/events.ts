// What happens in a router, for whoever listens: `manetctl events`, SNMP's notifications and tests.
import type { Row } from "../protocols/host/context.js";

/** A kind reads "subject.what", as in "link.status". */
export type RouterEvent = { kind: string } & Row;

/** Called in the middle of a change: note it, and look at the router later. */
export type EventListener = (event: RouterEvent) => void;

export class Events {
  private readonly listeners = new Set<EventListener>();

  /** Gives the function that ends the subscription. */
  subscribe(listener: EventListener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  emit(kind: string, fields: Row = {}): void {
    for (const listener of this.listeners) listener({ kind, ...fields });
  }
}
