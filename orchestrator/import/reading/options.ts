import type { Family } from "../../../daemon/wire/address.js";

export const COST_UNITS = ["etx", "etx1024", "dat", "cost", "none"] as const;

export type CostUnit = (typeof COST_UNITS)[number];

export interface ImportOptions {
  largestComponent?: boolean;
  around?: string;
  hops?: number;
  linkType?: string[];
  keepOffline?: boolean;
  bothWays?: boolean;
  anonymize?: boolean;
  /** In metres. */
  range?: number;
  family?: Family;
  costUnit?: CostUnit;
  /** For bare numbers, by what they measure: `{ loss: "%" }`. */
  unit?: Record<string, string>;
}
