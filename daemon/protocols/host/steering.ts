// Routing by more than the destination: tables that a packet's DSCP selects, and source routes.
import type { Address, Family } from "../../wire/address.js";
import type { Refusal } from "./packets.js";

/** Of the policy rules: shortly before the main table's, which is 32766. */
export const STEERING_PRIORITY = 32_000;

/** A packet for which the table has nothing better than the main table goes by the main table. */
export interface Selection {
  dscp: number;
  table: number;
  /** Only for packets that enter the MANET here: the router's own, and those from its other interfaces. */
  entering?: boolean;
}

export interface Steering {
  /** Adds to the earlier ones. Throws a MachineError if the system cannot do it. */
  select(family: Family, selections: readonly Selection[]): void;
  /**
   * Has source routes followed on the MANET interfaces, and stopped at all others but `tunnel`. Gives whether the
   * system now follows them. It is to be asked again when the interfaces change. A router with attached networks
   * gives as `gateway` its addresses, at any of which a source route to those may end.
   */
  acceptSourceRoutes(family: Family, tunnel: string, gateway: readonly Address[]): boolean;
  /** Sends a whole packet as if no DSCP selected anything. */
  send(packet: Uint8Array): Refusal;
}

export function dscpOf(trafficClass: number): number {
  return trafficClass >> 2;
}
