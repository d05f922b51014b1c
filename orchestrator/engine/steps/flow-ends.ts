// The two ends of some traffic or of a path, as a step writes them.
import { network } from "../../../daemon/input/values.js";
import { type Family, FAMILY_NAME, familyOf, parsePrefix, type Prefix } from "../../../daemon/wire/address.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Pair } from "../../oracle/pairs.js";
import type { Reading } from "./step.js";

export interface WrittenEnds {
  from: PlannedNode;
  /** A node, an address or a network. */
  to: string;
  family?: Family;
}

/** A node's name wins over an address that reads the same. `path` leads from the step to `to`. */
export function readFarEnd(to: string, reading: Reading, ...path: PropertyKey[]): PlannedNode | Prefix {
  const { references, source } = reading;
  const schema = references.topology.nodes.has(to) || !parsePrefix(to) ? references.node : network;
  return source.parse<PlannedNode | Prefix>(schema, to, [...reading.path, ...path]);
}

/** It has at least one family. */
export function pairOf(
  from: PlannedNode,
  named: PlannedNode | Prefix,
  only: Family | undefined,
  reading: Reading,
  ...path: PropertyKey[]
): Pair {
  const offered = typeof named === "string" ? [familyOf(named)] : named.families;
  const families = from.families.filter((own) => offered.includes(own) && (only ?? own) === own);
  if (families.length === 0)
    reading.fail(`the two ends do not both have ${only ? FAMILY_NAME[only] : "one address family"}`, ...path);
  return { source: from.name, target: typeof named === "string" ? { prefix: named } : { node: named.name }, families };
}

export function readEnds({ from, to, family }: WrittenEnds, reading: Reading, ...path: PropertyKey[]): Pair {
  const named = readFarEnd(to, reading, ...path);
  if (named === from) reading.fail(`"${from.name}" is at both ends; name another node`, ...path);
  return pairOf(from, named, family, reading, ...path);
}
