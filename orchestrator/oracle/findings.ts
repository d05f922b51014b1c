// Faults as data, for result.json and for whatever compares one failure with another.
import { entryOf } from "../../daemon/protocols/core/collections.js";
import type { FaultKind, StepFault } from "../api/faults.js";
import type { Fault } from "./oracle.js";
import { GRAVEST_FIRST } from "./story.js";

export interface Finding {
  message: string;
  fault: StepFault;
}

const KEPT_OF_EACH_KIND = 5;

export function stepFault({ kind, family, source, destination, prefix, node, walk }: Fault): StepFault {
  return { kind, family, source, destination, prefix, node, walk };
}

/** The gravest kinds first, and of each the few with the shortest walks, which are the easiest to follow. */
export function sampleFaults(faults: Iterable<Fault>): StepFault[] {
  const kinds = new Map<FaultKind, Fault[]>();
  for (const fault of faults) {
    const kept = entryOf(kinds, fault.kind, () => []);
    kept.splice(kept.findLastIndex(({ walk }) => walk.length <= fault.walk.length) + 1, 0, fault);
    kept.splice(KEPT_OF_EACH_KIND);
  }
  return GRAVEST_FIRST.flatMap((kind) => kinds.get(kind) ?? []).map(stepFault);
}
