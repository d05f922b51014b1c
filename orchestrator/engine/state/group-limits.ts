// What can be expected of a multicast flow beyond what can of any other.
import type { FlowFigures } from "../../model/flow.js";
import { breaches, describeFigures, describeLimits, type Limits } from "./limits.js";

export interface GroupDemands {
  /** The receivers that the limits hold for. Without a list, all. */
  receivers?: string[];
  /** The nodes that put the flow's packets on the air, the sender too: these and no others. */
  transmitters?: string[];
}

const listed = (names: readonly string[]): string => names.toSorted().join(", ") || "no node";

export function describeDemands(limits: Limits, transmitters: readonly string[] | undefined): string {
  return [describeLimits(limits), transmitters && `transmitted by ${listed(transmitters)}`].filter(Boolean).join(", ");
}

/** Each receiver must meet the limits by itself. */
export function groupBreaches(limits: Limits, demands: GroupDemands, figures: FlowFigures): string[] {
  const { receivers, transmitters } = figures.group!;
  const { transmissions, ...each } = limits;
  const wrong = (demands.receivers ?? Object.keys(receivers)).flatMap((node) =>
    breaches(each, receivers[node]!).map((breach) => `at ${node}, ${breach}`),
  );
  if (transmissions) wrong.push(...breaches({ transmissions }, figures));
  const seen = listed(Object.keys(transmitters));
  const wanted = demands.transmitters && listed([...new Set(demands.transmitters)]);
  if (wanted !== undefined && seen !== wanted) wrong.push(`it was transmitted by ${seen}, and should be by ${wanted}`);
  return wrong;
}

export function describeGroupFigures(figures: FlowFigures): string {
  const { receivers, transmitters } = figures.group!;
  const count = Object.keys(receivers).length;
  const perPacket = Number(figures.transmissionsPerPacket!.toFixed(2));
  const reach = count === 1 ? "" : `to all ${count} receivers, `;
  return `${reach}${describeFigures(figures)}; ${perPacket} transmissions a packet, by ${listed(Object.keys(transmitters))}`;
}
