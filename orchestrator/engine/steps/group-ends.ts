// The ends of a multicast flow, as a step writes them.
import * as z from "zod";
import {
  type Address,
  type Family,
  FAMILY_NAME,
  familyOf,
  isAddress,
  isLinkLocalGroup,
  isMulticast,
  parsePrefix,
} from "../../../daemon/wire/address.js";
import type { FlowType } from "../../model/flow.js";
import type { PlannedNode } from "../../model/topology.js";
import type { GroupTarget } from "../state/group-target.js";
import type { Reading } from "./step.js";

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
