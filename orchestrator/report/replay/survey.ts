// The oracle's verdict on one moment, cut down to what a page can show.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { FaultKind } from "../../model/faults.js";
import type { Fault } from "../../oracle/fault.js";
import type { Oracle } from "../../oracle/oracle.js";

const EXAMPLES_PER_KIND = 500;

/** These are wrong whether or not any traffic meets them. */
const ALWAYS_WRONG: readonly FaultKind[] = ["duplicate-address", "interface-down", "no-address", "loop"];

export interface Survey {
  kinds: Map<FaultKind, { count: number; examples: Fault[] }>;
  /** The nodes whose tables are at fault. */
  blamed: Set<string>;
  /** Every fault of packets that start at one of the chosen nodes. */
  chosen: Fault[];
}

export function pairKey(source: string, target: Prefix): string {
  return `${source} ${target}`;
}

/** With `pairs`, by `pairKey`, no other is asked to be delivered. */
export function survey(oracle: Oracle, sources: readonly string[], pairs?: readonly string[]): Survey {
  const found: Survey = { kinds: new Map(), blamed: new Set(), chosen: [] };
  const judged = pairs && new Set(pairs);
  for (const fault of oracle.faults()) {
    if (judged && !ALWAYS_WRONG.includes(fault.kind) && !judged.has(pairKey(fault.source, fault.prefix))) continue;
    let kind = found.kinds.get(fault.kind);
    if (!kind) found.kinds.set(fault.kind, (kind = { count: 0, examples: [] }));
    if (++kind.count <= EXAMPLES_PER_KIND) kind.examples.push(fault);
    found.blamed.add(fault.node);
    if (sources.includes(fault.source)) found.chosen.push(fault);
  }
  return found;
}
