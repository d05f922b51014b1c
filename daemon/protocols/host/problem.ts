import type { Family } from "../../wire/address.js";

/** Something lasting that harms routing, and that only the operator can put right. */
export interface Problem {
  kind:
    | "bridge-port"
    | "no-link-local"
    | "global-peers"
    | "shared-address"
    | "duplicate-address"
    | "duplicate-originator"
    | "metric-scale";
  /** Tells one problem from another, so it must not change while the problem lasts. */
  message: string;
  family?: Family;
  /** The interface that it puts out of use. */
  interface?: string;
}
