// Path cost against the optimum. A link costs what the scenario says, or else its expected number of transmissions.
import TinyQueue from "tinyqueue";
import { FAMILY_NAME } from "../../daemon/wire/address.js";
import { type Finding, stepFault } from "./findings.js";
import type { Graph, Vertex } from "./graph.js";
import type { Oracle } from "./oracle.js";
import { type Narrator, tellFault } from "./story.js";

const ROUNDING = 1e-9;

interface Best {
  vertex: Vertex;
  cost: number;
  next: Best | undefined;
}

/** Over the links that a protocol is required to use. */
function cheapestPaths({ vertices }: Graph, owners: readonly Vertex[]): (Best | undefined)[] {
  const best = new Array<Best | undefined>(vertices.length);
  const start = owners.filter(({ alive }) => alive).map((vertex): Best => ({ vertex, cost: 0, next: undefined }));
  const queue = new TinyQueue(start, (a, b) => a.cost - b.cost);
  for (let reached = queue.pop(); reached; reached = queue.pop()) {
    const { vertex, cost, next } = reached;
    if (best[vertex.index]) continue;
    best[vertex.index] = reached;
    if (next && (!vertex.node.relays || vertex.node.plan.gateway !== undefined)) continue;
    for (const edge of vertex.in) {
      if (edge.standing === "required" && edge.from.alive)
        queue.push({ vertex: edge.from, cost: cost + edge.cost, next: reached });
    }
  }
  return best;
}

/** `tolerance` is the share by which a path may be dearer than the best. */
export function findCostlyPath({ families }: Oracle, tolerance: number, narrator: Narrator): Finding | undefined {
  for (const oracle of families) {
    for (const destination of oracle.destinations.values()) {
      if (!destination.required || destination.probe === undefined) continue;
      const walks = oracle.walksTo(destination);
      for (const best of cheapestPaths(oracle.graph, destination.owners)) {
        if (!best) continue;
        const source = best.vertex;
        const { failure, cost } = walks.fateOf(source);
        if (failure) {
          const fault = oracle.describe(source, destination, walks.pathFrom(source), failure);
          return { message: tellFault(fault, narrator), fault: stepFault(fault) };
        }
        if (cost <= best.cost * (1 + tolerance + ROUNDING)) continue;
        const better: string[] = [];
        for (let step: Best | undefined = best; step; step = step.next) better.push(step.vertex.name);
        const taken = walks.pathFrom(source).map(({ name }) => name);
        const title = `${source.name} -> ${destination.label} (${FAMILY_NAME[oracle.family]})`;
        const [paid, least] = [cost, best.cost].map((value) => Number(value.toFixed(2)));
        const turn = taken.findIndex((name, index) => name !== better[index]);
        return {
          message: `${title} costs ${paid}${narrator.when}: ${taken.join(" -> ")}\n  ${better.join(" -> ")} costs ${least}`,
          fault: {
            kind: "costly-path",
            family: oracle.family,
            source: source.name,
            destination: destination.label,
            prefix: destination.prefix,
            node: taken[turn - 1] ?? source.name,
            walk: taken,
          },
        };
      }
    }
  }
  return undefined;
}
