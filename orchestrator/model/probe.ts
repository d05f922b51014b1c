// A real packet that confirms what the routes promise.
import type { Address } from "../../daemon/wire/address.js";

export interface Probe {
  source: string;
  address: Address;
  dscp: number | undefined;
  /** The nodes at which it has arrived. One that has the address must also take it in. */
  ends: readonly string[];
  /** The routes lead back too, so the answer must arrive as well. */
  answered: boolean;
  /** Where a node has several next hops, its hash would always pick the same. These say which to take. */
  steering: readonly { at: string; to: string; interfaceName: string }[];
}

export interface ProbeLoss {
  node: string;
  reason: string;
}

export interface ProbeFate {
  /** The nodes that it was seen to visit. */
  trail: string[];
  /** Unless it arrived. It asks the kernels, and so is called only for a loss that is reported. */
  loss?: () => Promise<ProbeLoss>;
}
