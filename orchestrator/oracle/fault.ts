// What the oracle finds wrong.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import type { Family, Prefix } from "../../daemon/wire/address.js";
import type { FaultKind, StepFault } from "../model/faults.js";
import type { Cause } from "./fib.js";
import type { Vertex } from "./graph.js";
import type { InstalledRoute } from "./route-table.js";
import type { Failure, Traffic } from "./walk.js";

/** The gravest first. */
export const FAULT_KINDS = [
  "duplicate-address",
  "interface-down",
  "no-address",
  "loop",
  "dead-link",
  "one-way-link",
  "black-hole",
  "hop-limit",
  "unroutable-source",
  "stale-route",
  "no-route",
] as const satisfies FaultKind[];

export interface Fault {
  kind: FaultKind;
  family: Family;
  source: string;
  /** A node's name, or a network. */
  destination: string;
  prefix: Prefix;
  walk: string[];
  /** The node whose table is at fault. */
  node: string;
  route: InstalledRoute | undefined;
  /** The node that the route leads to. */
  toward: string | undefined;
  reason: string | undefined;
  rule?: string;
  cause?: Cause;
  /** Of packets with a DSCP, or from some sources only. */
  traffic?: Traffic;
  /** The pair is not required. It counts only because too few of the optional ones are delivered. */
  optional?: true;
}

export function describeFault(
  family: Family,
  { label, prefix }: { label: string; prefix: Prefix },
  walk: readonly Vertex[],
  { kind, at, route, toward, reason, ...more }: Failure,
): Fault {
  const source = walk[0]!;
  return {
    // To a source whose packet went some way, a missing route further on is a black hole.
    kind: kind === "no-route" && at !== source ? "black-hole" : kind,
    family,
    source: source.name,
    destination: label,
    prefix,
    walk: walk.map(({ name }) => name),
    node: at.name,
    route,
    toward: toward?.name,
    reason,
    ...more,
  };
}

// Faults as data, for result.json and for whatever compares one failure with another.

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
