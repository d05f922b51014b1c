// The way of the chosen pair's packet, at the chosen moment.
import type { StepFault } from "../../model/faults.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import type { Fault } from "../../oracle/fault.js";
import type { InstalledRoute } from "../../oracle/route-table.js";
import type { Pair } from "./opening.js";

export interface Journey {
  walk: string[];
  /** By node: the route that it uses. */
  routes: Map<string, InstalledRoute | undefined>;
  /** The oracle's. */
  fault: Fault | undefined;
  /** Where the packet is lost, which is no fault if nothing asks for its delivery. */
  loss: Fault | undefined;
  /** The packet arrives, but by the way that failed a step, or only by the routes. */
  unwanted?: StepFault | undefined;
}

/** The faults of steps that the oracle has no name for. */
export const UNWANTED: Partial<Record<StepFault["kind"], string>> = {
  "wrong-path": "wrong path",
  "costly-path": "costly path",
  delivered: "still delivered",
  dropped: "dropped",
};

/** `refused` is the fault that failed the run. */
export function journeyOf(
  oracle: FamilyOracle | undefined,
  { source, target }: Pair,
  fault?: Fault,
  refused?: StepFault,
): Journey {
  const [vertex, destination] = [oracle?.graph.byName.get(source), oracle?.destinations.get(target)];
  const walks = destination && oracle!.walksTo(destination, fault?.traffic);
  const visits = vertex && walks ? walks.visitsFrom(vertex) : [];
  const routes = new Map(visits.toReversed().map(({ at, route }) => [at.name, route]));
  if (fault) return { walk: fault.walk, routes, fault, loss: fault };
  if (!vertex || !walks) return { walk: [], routes, fault, loss: undefined };
  const walk = walks.pathFrom(vertex).map(({ name }) => name);
  if (walks.from(vertex).fails) return { walk, routes, fault, loss: oracle!.faultOn(walks, vertex, destination) };
  const sameWay = refused?.walk.every((name, index) => name === walk[index]);
  const isRefused = refused?.prefix === target && refused.kind in UNWANTED && sameWay;
  return { walk, routes, fault, loss: undefined, unwanted: isRefused ? refused : undefined };
}
