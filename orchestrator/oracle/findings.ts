// Faults as data, for result.json and for whatever compares one failure with another.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { FaultKind, StepFault } from "../model/faults.js";
import { type Fault, FAULT_KINDS } from "./fault.js";

export interface Finding {
  message: string;
  fault: StepFault;
}

const KEPT_OF_EACH_KIND = 5;

export function stepFault({ kind, family, source, destination, prefix, node, walk }: Fault): StepFault {
  return { kind, family, source, destination, prefix, node, walk };
}

export interface Sample {
  count: number;
  /** The first that was found, which is the one that is told. Then those with the shortest walks, which are the easiest to follow. */
  examples: Fault[];
}

/** The gravest kind first. Every report takes its examples from here, so that all name the same culprit. */
export function sampleByKind(faults: Iterable<Fault>, kept = KEPT_OF_EACH_KIND): Sample[] {
  const kinds = new Map<FaultKind, Sample>();
  for (const fault of faults) {
    const sample = entryOf(kinds, fault.kind, (): Sample => ({ count: 0, examples: [] }));
    const { examples } = sample;
    sample.count++;
    const before = examples.findLastIndex(({ walk }, index) => index === 0 || walk.length <= fault.walk.length);
    examples.splice(before + 1, 0, fault);
    examples.splice(kept);
  }
  return FAULT_KINDS.flatMap((kind) => kinds.get(kind) ?? []);
}

export function sampleFaults(faults: Iterable<Fault>): StepFault[] {
  return sampleByKind(faults).flatMap(({ examples }) => examples.map(stepFault));
}
