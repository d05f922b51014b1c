// Which machine holds which node.
import type { Plan } from "../../scenario/plan.js";

/** `cores` has an entry for each machine. Gives each node's index into it. */
export function placeNodes(plan: Plan, cores: readonly number[]): Map<string, number> {
  return new Map(
    [...plan.nodes.keys()].map((name, index) => [name, Math.floor((index * cores.length) / plan.nodes.size)]),
  );
}
