// A plan has a link between each two members of a segment, but these fail together, with their switch or cable.
import { isRecord } from "../../../daemon/input/records.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Edge, Vertex } from "../../oracle/graph.js";
import { endpointNotation } from "../../scenario/notation.js";
import type { Plan } from "../../scenario/plan.js";
import { endName, type TwoWayLink } from "./links.js";

export interface Segment {
  ends: string[];
  members: Vertex[];
  links: TwoWayLink[];
}

function writtenSegments({ recipe: { scenario } }: Plan): string[][] {
  return (Array.isArray(scenario.links) ? (scenario.links as unknown[]) : []).flatMap((entry) => {
    const [, ends] = Object.entries(isRecord(entry) ? entry : {}).find(([key]) => /^segment$/i.test(key)) ?? [];
    const { data = [] } = endpointNotation.array().safeParse(ends);
    return data.length > 2 ? [data.map(({ node, interfaceName }) => endName(node, interfaceName))] : [];
  });
}

const senderOf = ({ from, interfaceName }: Edge): string => endName(from.name, interfaceName);

/** Those on which every relay reaches every member. No link is in two of them: the larger segment has it. */
export function segmentsOf(plan: Plan, links: readonly TwoWayLink[], relays: readonly boolean[]): Segment[] {
  const written = writtenSegments(plan).sort((a, b) => b.length - a.length);
  if (written.length === 0) return [];
  const free = new Map<string, Map<string, TwoWayLink>>();
  for (const link of links)
    entryOf(free, senderOf(link.edges[0]), () => new Map<string, TwoWayLink>()).set(senderOf(link.edges[1]), link);
  return written.flatMap((ends) => {
    const own = ends.flatMap((from) => ends.flatMap((to) => free.get(from)?.get(to) ?? []));
    const members = [...new Set(own.flatMap(({ edges }) => edges.map(({ from }) => from)))];
    const relaying = members.filter(({ index }) => relays[index]).length;
    const needed = (relaying * (relaying - 1)) / 2 + relaying * (members.length - relaying);
    const present = own.filter(({ edges }) => edges.some(({ from }) => relays[from.index])).length;
    if (members.length < 3 || present < needed) return [];
    for (const { edges } of own) free.get(senderOf(edges[0]))!.delete(senderOf(edges[1]));
    return { ends, members, links: own };
  });
}
