// The Neighbor Set (§5.3 and §7.3).
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Limit } from "../common/limit.js";
import { SEQUENCE_SPACE } from "../common/sequence.js";
import { EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";

export type NeighborState = "heard" | "confirmed" | "blacklisted";

export interface Neighbor {
  readonly interfaceName: string;
  readonly address: Address;
  confirmed: boolean;
  blacklistedUntil: Millis;
  /** AckSeqNum. */
  ackStamp: number;
  /** HeardRERRSeqNum, and when it was heard. */
  lastError?: { stamp: number; at: Millis };
}

export interface NeighborListener {
  confirmed(neighbor: Neighbor): void;
  /** It is blacklisted, out of reach, or forgotten. */
  lost(neighbor: Neighbor): void;
  /** Those that must not be forgotten to make room. */
  inUse(): ReadonlySet<Neighbor>;
  /** Whether something other than AODVv2 knows that the link works both ways (§7.2). */
  isSymmetric(interfaceName: string, address: Address): boolean;
}

const keyOf = (interfaceName: string, address: Address): string => `${interfaceName} ${address}`;

export class Neighbors {
  /** The longest silent first. */
  private readonly entries = new Map<string, Neighbor>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly blacklistTime: Millis,
    private readonly limit: Limit,
    private readonly listener: NeighborListener,
  ) {}

  all(): Neighbor[] {
    return [...this.entries.values()];
  }

  find(interfaceName: string, address: Address): Neighbor | undefined {
    return this.entries.get(keyOf(interfaceName, address));
  }

  stateOf({ confirmed, blacklistedUntil }: Neighbor): NeighborState {
    return confirmed ? "confirmed" : blacklistedUntil > this.context.clock.now() ? "blacklisted" : "heard";
  }

  /** The sender of a message. Nothing, if it is new and there is no room. */
  hear(interfaceName: string, address: Address): Neighbor | undefined {
    const key = keyOf(interfaceName, address);
    const known = this.entries.get(key);
    if (!known && !this.limit.allows(this.entries.size + 1) && !this.forgetOne()) return undefined;
    const neighbor = known ?? {
      interfaceName,
      address,
      confirmed: false,
      blacklistedUntil: EXPIRED,
      ackStamp: Math.floor(this.context.random() * SEQUENCE_SPACE),
    };
    this.entries.delete(key);
    this.entries.set(key, neighbor);
    if (!known && this.listener.isSymmetric(interfaceName, address)) this.confirm(neighbor);
    return neighbor;
  }

  confirm(neighbor: Neighbor): void {
    if (neighbor.confirmed) return;
    neighbor.confirmed = true;
    neighbor.blacklistedUntil = EXPIRED;
    this.tell(neighbor, "confirmed");
    this.listener.confirmed(neighbor);
  }

  blacklist(neighbor: Neighbor): void {
    neighbor.confirmed = false;
    neighbor.blacklistedUntil = this.context.clock.now() + this.blacklistTime;
    this.tell(neighbor, "blacklisted");
    this.listener.lost(neighbor);
  }

  /** §7.3 removes the entry. It stays here as if newly heard, or the neighbour's old RERRs could be replayed. */
  lose(neighbor: Neighbor): void {
    if (neighbor.confirmed) this.tell(neighbor, "lost");
    neighbor.confirmed = false;
    this.listener.lost(neighbor);
  }

  private forgetOne(): boolean {
    const inUse = this.listener.inUse();
    for (const [key, neighbor] of this.entries) {
      if (inUse.has(neighbor)) continue;
      this.entries.delete(key);
      neighbor.confirmed = false;
      this.listener.lost(neighbor);
      return true;
    }
    return false;
  }

  private tell({ interfaceName, address }: Neighbor, what: "confirmed" | "blacklisted" | "lost"): void {
    this.context.count(`aodvv2.neighbors.${what}`);
    this.context.event(`neighbor.${what}`, { address, interface: interfaceName });
    this.context.log(what === "confirmed" ? "debug" : "info", `neighbour ${address} on ${interfaceName} is ${what}`);
  }
}
