import type { Prefix } from "../../../daemon/wire/address.js";
import type { Unpacked } from "./replay.js";

export interface FlappingRoute {
  node: string;
  prefix: Prefix;
  /** After it was first installed. One that forwards as before is none. */
  changes: number;
}

/** Those that changed most come first. */
export function flappingRoutes({ nodes, changes, topics, values }: Unpacked, most: number): FlappingRoute[] {
  const isChange = values.map((value) => !(value && "continues" in value));
  const found: FlappingRoute[] = [];
  let least = 1;
  for (const [node, own] of changes.entries()) {
    for (let [at, count] = [1, 0]; at <= own.topics.length; at++) {
      if (own.topics[at] === own.topics[at - 1]) {
        if (isChange[own.values[at]!]) count++;
        continue;
      }
      const topic = topics[own.topics[at - 1]!]!;
      if (count >= least && topic.kind === "route")
        found.push({ node: nodes[node]!.name, prefix: topic.prefix, changes: count });
      count = 0;
    }
    found.sort((a, b) => b.changes - a.changes).splice(most);
    least = (found[most - 1]?.changes ?? 0) + 1;
  }
  return found;
}
