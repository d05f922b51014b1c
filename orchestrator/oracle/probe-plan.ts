// Chooses the probes that confirm a verdict. All pairs of a large network would take too long, so the probes cover
// every way in which a node is used: as a source on each link, between each two links, and as an end from each link.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { addressOf, contains } from "../../daemon/wire/address.js";
import type { Probe } from "../model/probe.js";
import { randomStream } from "../model/random.js";
import type { Destination } from "./destinations.js";
import type { FamilyOracle } from "./family-oracle.js";
import type { Edge, Vertex } from "./graph.js";
import type { Branch, Visit, Walks } from "./walk.js";

/** About so many hops are probed whether or not they cover anything new. That is every pair of a 7x7 grid. */
const SPARE_HOPS = 12_000;

export interface PlannedProbe extends Probe {
  destination: Destination;
}

/** For each of the pair's ways. None if its packets cannot be traced, or its source has no address to send from. */
export function probesOfPair(oracle: FamilyOracle, source: Vertex, destination: Destination): PlannedProbe[] {
  const walks = oracle.walksTo(destination);
  if (!isProbed(walks, source)) return [];
  return waysFrom(walks.from(source), new Set()).map((edges) => probeOf(oracle, source, destination, edges));
}

/** The edges to steer by, so that each branch is taken once. */
function waysFrom(visit: Visit, seen: Set<Visit>): Edge[][] {
  if (seen.has(visit) || visit.branches.length === 0) return [[]];
  seen.add(visit);
  return visit.branches.flatMap((branch) =>
    branch.next
      ? waysFrom(branch.next, seen).map((rest) => (visit.branches.length > 1 ? [branch.edge, ...rest] : rest))
      : [],
  );
}

function isProbed(walks: Walks, source: Vertex): boolean {
  if (!source.alive || source.addresses.length === 0) return false;
  const { fails, hops } = walks.from(source);
  return !fails && hops > 0 && !walks.sourceRouted;
}

function probeOf(oracle: FamilyOracle, source: Vertex, destination: Destination, edges: readonly Edge[]): PlannedProbe {
  const { graph, traffic } = oracle;
  const { probe, prefix, owners, insiders, isNetwork } = destination;
  const forSomeSources = isNetwork
    ? graph.vertices.filter(({ node }) =>
        node.sourced?.some((one) => contains(prefix, one.destination) && contains(one.destination, probe!)),
      )
    : [];
  const ends = [...owners, ...insiders, ...forSomeSources].map(({ name }) => name);
  return {
    source: source.name,
    address: probe ?? addressOf(prefix),
    dscp: traffic.dscp,
    ends,
    answered: isAnswered(oracle, source, destination),
    steering: edges.map(({ from, to, receiver }) => ({ at: from.name, to: to.name, interfaceName: receiver.name })),
    destination,
  };
}

/** A source address that is no destination has been found answerable, or the pair would not be delivered. */
function isAnswered(oracle: FamilyOracle, source: Vertex, destination: Destination): boolean {
  const address = source.soleSource ?? oracle.walksTo(destination).sourceOf(source)!;
  const home = oracle.destinations.get(address);
  return !home?.required || destination.owners.every(({ index, alive }) => !alive || oracle.arrivals(home)[index]);
}

/** It pauses after each destination. */
export function* planProbes(oracle: FamilyOracle): Generator<void, PlannedProbe[]> {
  const {
    judged,
    graph: { vertices },
  } = oracle;
  const covered = new Map<object, Set<object>>();
  const needed: PlannedProbe[] = [];
  // By destination, the sources.
  const spare = judged.map((): Vertex[] => []);
  let hops = 0;
  for (const [index, destination] of judged.entries()) {
    const walks = oracle.walksTo(destination);
    const { isNetwork, owners } = destination;
    for (const source of vertices) {
      if (!isProbed(walks, source)) continue;
      const start = walks.from(source);
      const before = needed.length;
      for (const branch of start.branches) {
        if (!branch.next || !coversMore(covered, walks, source, branch, destination)) continue;
        needed.push(probeOf(oracle, source, destination, start.branches.length > 1 ? [branch.edge] : []));
      }
      // The answer to the other's probe does for one of two nodes with one address each.
      const answers = !isNetwork && source.index > owners[0]!.index && source.soleSource && owners[0]!.soleSource;
      if (needed.length > before || answers) continue;
      spare[index]!.push(source);
      hops += 2 * start.hops;
    }
    yield;
  }
  const random = randomStream(0, "probes");
  const sample = spare.flatMap((sources, index) =>
    sources.filter(() => random() * hops < SPARE_HOPS).map((source) => probeOf(oracle, source, judged[index]!, [])),
  );
  return [...needed, ...sample];
}

/** Notes each turn of the path, from the node or a link to a link or the destination. Gives whether any was new. */
function coversMore(
  covered: Map<object, Set<object>>,
  walks: Walks,
  source: Vertex,
  first: Branch,
  destination: Destination,
): boolean {
  let more = false;
  let before: object = source;
  for (let branch: Branch | undefined = first, at: Visit | undefined; ; at = branch.next, branch = at.taken) {
    const onward: object = branch?.next ? branch.edge : destination;
    const turns = entryOf(covered, before, () => new Set<object>());
    more = turns.size < turns.add(onward).size || more;
    if (!branch?.next) return more;
    // From here on it goes as this node's own packet does, which has its turn.
    if (!more && at && at === walks.from(at.at) && isProbed(walks, at.at)) return false;
    before = onward;
  }
}
