// The `smf` section.
import * as z from "zod";
import { refuse } from "../../input/values.js";
import type { Prefix } from "../../wire/address.js";
import { groupsSchema } from "../multicast/config.js";

/** Each one's code is its index (RFC 6621 Table 13). */
export const RELAY_ALGORITHMS = ["cf", "s-mpr", "e-cds", "mpr-cds"] as const;
export type RelayAlgorithm = (typeof RELAY_ALGORITHMS)[number];

export interface SmfSettings {
  relay: RelayAlgorithm;
  groups?: Prefix[];
  /** Without one: the degree for E-CDS, and 64 for the others. */
  priority?: number | "degree";
  /** Who selects the MPRs. */
  mprs: "smf" | "olsrv2";
}

export function usesMprs(algorithm: RelayAlgorithm | undefined): boolean {
  return algorithm === "s-mpr" || algorithm === "mpr-cds";
}

export function smfSchema(): z.ZodType<SmfSettings> {
  return z
    .strictObject({
      relay: z.enum(RELAY_ALGORITHMS).default("e-cds"),
      groups: groupsSchema().optional(),
      priority: z.union([z.int().min(0).max(127), z.literal("degree")]).optional(),
      mprs: z.enum(["smf", "olsrv2"]).default("smf"),
    })
    .superRefine(({ relay, mprs }, context) => {
      if (mprs === "olsrv2" && !usesMprs(relay))
        refuse(context, `${relay} uses no MPRs; choose the relay s-mpr or mpr-cds`, "mprs");
    });
}
