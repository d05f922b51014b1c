// Expectations on the way from one node to one destination. Each gives what is wrong, or nothing.
import { type Family, FAMILY_NAME, familyOf, type Prefix, withLength } from "../../daemon/wire/address.js";
import type { StepFault, StepFaultKind } from "../model/faults.js";
import type { Destination } from "./destinations.js";
import { consultedTables, type FamilyOracle, leadsSomewhere } from "./family-oracle.js";
import { type Finding, stepFault } from "./fault.js";
import { type BestPath, cheapestPaths, COST_ROUNDING, type Graph, Reach, routesIn, type Vertex } from "./graph.js";
import { type Narrator, tellFault } from "./story.js";
import type { TrafficOracle } from "./traffic-oracle.js";
import type { Walks } from "./walk.js";

export interface Pair {
  source: string;
  /** A node, or else one address or attached network. */
  target: { node: string } | { prefix: Prefix };
  families: readonly Family[];
}

export interface Journey {
  oracle: FamilyOracle;
  source: Vertex;
  destination: Destination | undefined;
  label: string;
  title: string;
}

/** Leaves out a family in which an end was not asked to route, unless no other is left to judge. */
export function judgedFamilies(
  { families: oracles }: TrafficOracle,
  { source, target, families }: Pair,
): readonly Family[] {
  const ends = "node" in target ? [source, target.node] : [source];
  const routed = families.filter((family) => {
    const { graph } = oracles.find((oracle) => oracle.family === family) ?? {};
    return ends.flatMap((name) => graph?.byName.get(name) ?? []).every((end) => routesIn(end, family));
  });
  return routed.length > 0 ? routed : families;
}

export function journeys(whole: TrafficOracle, pair: Pair): Journey[] {
  const { source, target } = pair;
  const families = judgedFamilies(whole, pair);
  const label = "node" in target ? target.node : withLength(target.prefix);
  return whole.families
    .filter(({ family }) => families.includes(family) && ("node" in target || familyOf(target.prefix) === family))
    .map((oracle) => ({
      oracle,
      source: oracle.graph.byName.get(source)!,
      destination: "node" in target ? oracle.addressOfNode(target.node) : oracle.destinationAt(target.prefix),
      label,
      title: `${source} -> ${label} (${FAMILY_NAME[oracle.family]})`,
    }));
}

function namesOn(walks: Walks, source: Vertex): string[] {
  return walks.pathFrom(source).map(({ name }) => name);
}

function faultOn(journey: Journey, kind: StepFaultKind, walk: string[], node = journey.source.name): StepFault {
  const { oracle, source, destination, label } = journey;
  const prefix = destination && { prefix: destination.prefix };
  return { kind, family: oracle.family, source: source.name, destination: label, ...prefix, node, walk };
}

function finding(message: string, fault: StepFault, founded: boolean): Finding {
  return { message, fault: founded ? fault : { ...fault, unfounded: true } };
}

/** Infinite, if some hop of it is not a link that works both ways. */
function costOf({ byName }: Graph, path: readonly string[]): number {
  const hops = path.slice(1).map((name, index) => {
    const incoming = byName.get(name)?.in ?? [];
    const edges = incoming.filter(({ from, reach }) => from.name === path[index] && reach !== Reach.NONE);
    return Math.min(...edges.map(({ cost }) => cost));
  });
  return hops.reduce((sum, cost) => sum + cost, 0);
}

/** Without a `path`, any will do. */
export function findUndelivered(
  whole: TrafficOracle,
  pair: Pair,
  path: readonly string[] | undefined,
  narrator: Narrator,
): Finding | undefined {
  for (const journey of journeys(whole, pair)) {
    const { oracle, source, destination, title } = journey;
    if (!destination) {
      const message = `${title} cannot be delivered${narrator.when}: no node has that address or announces that network`;
      return finding(message, faultOn(journey, "no-route", [source.name]), false);
    }
    const walks = oracle.walksTo(destination);
    const { fails, cost } = walks.from(source);
    if (fails && destination.probe === undefined) {
      const message = `${title} cannot be followed${narrator.when}: longer prefixes cover all of it; name one of those`;
      return finding(message, faultOn(journey, "no-route", [source.name]), false);
    }
    if (fails) {
      const fault = oracle.faultOn(walks, source, destination);
      return finding(tellFault(fault, narrator), stepFault(fault), destination.reach()[source.index] !== Reach.NONE);
    }
    const walk = namesOn(walks, source);
    const end = walk.at(-1)!;
    if ("node" in pair.target && end !== pair.target.node) {
      const message = `${title} ends at ${end}${narrator.when}: ${walk.join(" -> ")}\n  ${end} and ${pair.target.node} both have ${destination.prefix}`;
      return finding(message, faultOn(journey, "duplicate-address", walk, end), true);
    }
    if (!path || walk.join() === path.join()) continue;
    const turn = walk.findIndex((name, index) => name !== path[index]);
    const { at, route } = walks.visitsFrom(source)[turn - 1] ?? {};
    const blame = route
      ? `\n  ${at!.name} has ${withLength(route.destination)} via ${walk[turn]}, installed ${narrator.momentOf(route.since)}`
      : "";
    const message = `${title} goes ${walk.join(" -> ")}${narrator.when}, not ${path.join(" -> ")}${blame}`;
    return finding(message, faultOn(journey, "wrong-path", walk, at?.name), costOf(oracle.graph, path) < cost);
  }
  return undefined;
}

/** That packets do not arrive is not enough: the source must also have given up its route. */
export function findReachable(whole: TrafficOracle, pair: Pair, narrator: Narrator): Finding | undefined {
  for (const journey of journeys(whole, pair)) {
    const { oracle, source, destination, title } = journey;
    const cutOff = !destination || destination.reach()[source.index] === Reach.NONE;
    const walks = destination && oracle.walksTo(destination);
    if (walks && !walks.from(source).fails) {
      const walk = namesOn(walks, source);
      const message = `${title} is still delivered${narrator.when}: ${walk.join(" -> ")}`;
      return finding(message, faultOn(journey, "delivered", walk), cutOff);
    }
    const prefix = destination?.prefix ?? ("prefix" in pair.target ? pair.target.prefix : "");
    const tables = consultedTables(
      source,
      oracle.family,
      ({ dscp }) => dscp === undefined || dscp === whole.traffic.dscp,
    );
    const route = tables.flatMap((table) => table.routeTo(prefix) ?? []).find(leadsSomewhere);
    if (route) {
      const message = `${title} has a stale route${narrator.when}\n  ${source.name} has ${withLength(prefix)}, installed ${narrator.momentOf(route.since)}`;
      return finding(message, faultOn(journey, "stale-route", [source.name]), cutOff);
    }
  }
  return undefined;
}

// Path cost against the optimum. A link costs what the scenario says, or else its expected number of transmissions.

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
        const [paid, min] = [cost, best.cost].map((value) => Number(value.toFixed(2)));
        const turn = taken.findIndex((name, index) => name !== better[index]);
        return {
          message: `${title} costs ${paid}${narrator.when}: ${taken.join(" -> ")}\n  ${better.join(" -> ")} costs ${min}`,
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
