// Expectations on the way from one node to one destination. Each gives what is wrong, or nothing.
import { type Family, FAMILY_NAME, familyOf, type Prefix, withLength } from "../../daemon/wire/address.js";
import type { StepFault, StepFaultKind } from "../api/faults.js";
import type { Destination } from "./destinations.js";
import { type Finding, stepFault } from "./findings.js";
import { type Graph, Reach, routesIn, type Vertex } from "./graph.js";
import { isTrap } from "./on-demand.js";
import type { FamilyOracle, Oracle } from "./oracle.js";
import { type Narrator, tellFault } from "./story.js";
import type { Walks } from "./walk.js";

export interface Pair {
  source: string;
  /** A node, or else one address or attached network. */
  target: { node: string } | { prefix: Prefix };
  families: readonly Family[];
}

interface Journey {
  oracle: FamilyOracle;
  source: Vertex;
  destination: Destination | undefined;
  label: string;
  title: string;
}

/** Leaves out a family in which an end was not asked to route, unless no other is left to judge. */
export function judgedFamilies({ families: oracles }: Oracle, { source, target, families }: Pair): readonly Family[] {
  const ends = "node" in target ? [source, target.node] : [source];
  const routed = families.filter((family) => {
    const { graph } = oracles.find((oracle) => oracle.family === family) ?? {};
    return ends.flatMap((name) => graph?.byName.get(name) ?? []).every((end) => routesIn(end, family));
  });
  return routed.length > 0 ? routed : families;
}

function journeys(whole: Oracle, pair: Pair): Journey[] {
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
    const edges = incoming.filter(({ from, standing }) => from.name === path[index] && standing !== "one-way");
    return Math.min(...edges.map(({ cost }) => cost));
  });
  return hops.reduce((sum, cost) => sum + cost, 0);
}

/** Without a `path`, any will do. */
export function findUndelivered(
  whole: Oracle,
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
    const { failure, cost } = walks.fateOf(source);
    const taken = walks.pathFrom(source);
    if (failure && destination.probe === undefined) {
      const message = `${title} cannot be followed${narrator.when}: longer prefixes cover all of it; name one of those`;
      return finding(message, faultOn(journey, "no-route", [source.name]), false);
    }
    if (failure) {
      const fault = oracle.describe(source, destination, taken, failure);
      return finding(tellFault(fault, narrator), stepFault(fault), destination.reach()[source.index] !== Reach.NONE);
    }
    const walk = namesOn(walks, source);
    if (!path || walk.join() === path.join()) continue;
    const turn = taken.findIndex(({ name }, index) => name !== path[index]);
    const [at, toward] = turn > 0 ? [taken[turn - 1], taken[turn]] : [];
    const route = at?.node.kernel.routes.lookUp(destination.probe ?? destination.prefix);
    const blame = route
      ? `\n  ${at!.name} has ${withLength(route.destination)} via ${toward!.name}, installed ${narrator.momentOf(route.since)}`
      : "";
    const message = `${title} goes ${walk.join(" -> ")}${narrator.when}, not ${path.join(" -> ")}${blame}`;
    return finding(message, faultOn(journey, "wrong-path", walk, at?.name), costOf(oracle.graph, path) < cost);
  }
  return undefined;
}

/** That packets do not arrive is not enough: the source must also have given up its route. */
export function findReachable(whole: Oracle, pair: Pair, narrator: Narrator): Finding | undefined {
  for (const journey of journeys(whole, pair)) {
    const { oracle, source, destination, title } = journey;
    const cutOff = !destination || destination.reach()[source.index] === Reach.NONE;
    const walks = destination && oracle.walksTo(destination);
    if (walks && !walks.fateOf(source).failure) {
      const walk = namesOn(walks, source);
      const message = `${title} is still delivered${narrator.when}: ${walk.join(" -> ")}`;
      return finding(message, faultOn(journey, "delivered", walk), cutOff);
    }
    const prefix = destination?.prefix ?? ("prefix" in pair.target ? pair.target.prefix : "");
    const [route] = source.node.kernel.routes.routesTo(prefix);
    if (route?.type === "unicast" && !isTrap(route)) {
      const message = `${title} has a stale route${narrator.when}\n  ${source.name} has ${withLength(prefix)}, installed ${narrator.momentOf(route.since)}`;
      return finding(message, faultOn(journey, "stale-route", [source.name]), cutOff);
    }
  }
  return undefined;
}
