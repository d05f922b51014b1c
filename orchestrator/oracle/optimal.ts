// Path cost against the optimum. A link costs what the scenario says, or else its expected number of transmissions.
import { FAMILY_NAME } from "../../daemon/wire/address.js";
import { type Finding, stepFault } from "./findings.js";
import { type BestPath, cheapestPaths, COST_ROUNDING, Reach } from "./graph.js";
import { type Narrator, tellFault } from "./story.js";
import type { TrafficOracle } from "./traffic-oracle.js";

/** `tolerance` is the share by which a path may be dearer than the best. */
export function findCostlyPath(
  { families }: TrafficOracle,
  tolerance: number,
  narrator: Narrator,
): Finding | undefined {
  for (const oracle of families) {
    for (const destination of oracle.destinations.values()) {
      if (!destination.required || destination.probe === undefined) continue;
      const walks = oracle.walksTo(destination);
      for (const best of cheapestPaths(oracle.graph, destination.owners, Reach.REQUIRED, ({ cost }) => cost)) {
        if (!best) continue;
        const source = best.vertex;
        const { fails, cost } = walks.from(source);
        if (fails) {
          const fault = oracle.faultOn(walks, source, destination);
          return { message: tellFault(fault, narrator), fault: stepFault(fault) };
        }
        if (cost <= best.cost * (1 + tolerance + COST_ROUNDING)) continue;
        const better: string[] = [];
        for (let step: BestPath | undefined = best; step; step = step.next) better.push(step.vertex.name);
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
