// What the system knows of the packets that it forwards by itself: which routes they take, and which next hops have
// stopped answering.
import type { Address, Family, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";

export type NeighborFailed = (interfaceName: string, address: Address) => void;

export interface ForwardingWatch {
  /** Replaces the family's earlier list. A packet counts for the longest of them that holds its destination. */
  watchRoutes(family: Family, destinations: readonly Prefix[]): void;
  /** How long ago a packet left by each. One that none has taken since it was first listed is absent. */
  idleTimes(family: Family): Map<Prefix, Millis>;
  /**
   * The system asks after a neighbour only while it has packets for it. It is set to give up on one that is silent
   * within about `timeout`, on every MANET interface.
   */
  watchNeighbors(family: Family, timeout: Millis, failed: NeighborFailed): void;
  /** So that an interface that is new is set too. */
  devicesChanged(): void;
}

export interface ProbeTiming {
  /** An answer is trusted for between half and one and a half times this. */
  trusted: Millis;
  /** From the first packet after that to the first probe. */
  delay: Millis;
  probes: number;
  interval: Millis;
}

/**
 * The terms of RFC 4861 §7.3, which Linux applies to ARP too. Many probes keep a lossy link from seeming broken. The
 * delay is below a quarter of `trusted`, or two IPv6 neighbours' answers would keep each other probing for ever.
 */
export function probeTiming(timeout: Millis): ProbeTiming {
  return { trusted: 0.4 * timeout, delay: 0.05 * timeout, probes: 8, interval: 0.04 * timeout };
}
