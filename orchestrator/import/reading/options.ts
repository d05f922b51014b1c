import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";

export const COST_UNITS = ["etx", "etx1024", "dat", "cost", "none"] as const;

export type CostUnit = (typeof COST_UNITS)[number];

export interface ImportOptions {
  largestComponent?: boolean;
  /** A node, or a pair. */
  around?: string | string[];
  hops?: number;
  maxNodes?: number;
  /** False keeps no node for the sake of a path through it. */
  detours?: boolean;
  timeline?: boolean;
  worst?: boolean;
  /** Between dumps, in place of their timestamps. */
  every?: Millis;
  linkType?: string[];
  keepOffline?: boolean;
  bothWays?: boolean;
  anonymize?: boolean;
  /** In metres. */
  range?: number;
  /** The path loss at which nothing arrives, in dB. */
  linkBudget?: number;
  family?: Family;
  costUnit?: CostUnit;
  /** For bare numbers, by what they measure: `{ loss: "%" }`. */
  unit?: Record<string, string>;
}
