// The oracle's verdict on one moment, cut down to what a page can show.
import type { FaultKind } from "../../model/faults.js";
import type { Fault } from "../../oracle/fault.js";
import type { Oracle } from "../../oracle/oracle.js";

const EXAMPLES_PER_KIND = 40;

export interface Survey {
  kinds: Map<FaultKind, { count: number; examples: Fault[] }>;
  /** The nodes whose tables are at fault. */
  blamed: Set<string>;
  /** Every fault of packets that start at one of the chosen nodes. */
  chosen: Fault[];
}

export function survey(oracle: Oracle, sources: readonly string[]): Survey {
  const found: Survey = { kinds: new Map(), blamed: new Set(), chosen: [] };
  for (const fault of oracle.faults()) {
    let kind = found.kinds.get(fault.kind);
    if (!kind) found.kinds.set(fault.kind, (kind = { count: 0, examples: [] }));
    if (++kind.count <= EXAMPLES_PER_KIND) kind.examples.push(fault);
    found.blamed.add(fault.node);
    if (sources.includes(fault.source)) found.chosen.push(fault);
  }
  return found;
}
