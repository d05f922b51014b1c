// The ends of traffic or of a path, as a step writes them.
import * as z from "zod";
import { network } from "../../../daemon/input/values.js";
import {
  type Address,
  type Family,
  FAMILY_NAME,
  familyOf,
  isAddress,
  isLinkLocalGroup,
  isMulticast,
  parsePrefix,
  type Prefix,
} from "../../../daemon/wire/address.js";
import type { FlowType } from "../../model/flow.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Pair } from "../../oracle/pairs.js";
import type { GroupTarget } from "../state/flow-target.js";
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

// The ends of a multicast flow, as a step writes them.

const DEFAULT_TTL = 64;

export interface WrittenGroupEnds {
  type: FlowType;
  from: PlannedNode;
  to: string;
  family?: Family;
  receivers?: PlannedNode[];
  ttl?: number;
  identical?: boolean;
}

export function groupEndsShape(node: z.ZodType<PlannedNode>): {
  receivers: z.ZodOptional<z.ZodType<PlannedNode[]>>;
  ttl: z.ZodOptional<z.ZodInt>;
  identical: z.ZodOptional<z.ZodBoolean>;
} {
  return {
    receivers: z.array(node).min(1).optional(),
    ttl: z.int().min(1).max(255).optional(),
    identical: z.boolean().optional(),
  };
}

/** Nothing, for a flow that does not go to a group. */
export function readGroupEnds(flow: WrittenGroupEnds, reading: Reading): GroupTarget | undefined {
  const { type, from, to, ttl = DEFAULT_TTL } = flow;
  const group: Address | undefined = parsePrefix(to);
  // A link-local group reaches only neighbours, so it makes no sense to expect it everywhere.
  if (group === undefined || !isMulticast(group) || (isLinkLocalGroup(group) && !flow.receivers)) {
    for (const key of ["receivers", "ttl", "identical"] as const)
      if (flow[key] !== undefined) reading.fail(`only a flow to a multicast group has "${key}"`, "flow", key);
    return undefined;
  }
  const family = familyOf(group);
  if (!isAddress(group)) reading.fail("name one group, with no length", "flow", "to");
  if (type !== "udp") reading.fail("a flow to a multicast group has the type udp", "flow", "type");
  if ((flow.family ?? family) !== family) reading.fail(`${group} is ${FAMILY_NAME[family]}`, "flow", "family");
  const others = [...reading.references.topology.nodes.values()].filter((node) => node !== from);
  const receivers = [...new Set(flow.receivers ?? others.filter(({ families }) => families.includes(family)))];
  if (receivers.includes(from)) reading.fail(`"${from.name}" is the sender; name other nodes`, "flow", "receivers");
  if (receivers.length === 0) reading.fail(`no other node could receive ${group}`, "flow", "to");
  const lacking = [from, ...receivers].find(({ families }) => !families.includes(family));
  if (lacking) reading.fail(`"${lacking.name}" has no ${FAMILY_NAME[family]}`, "flow", "to");
  return { group, receivers: receivers.map(({ name }) => name), ttl };
}
