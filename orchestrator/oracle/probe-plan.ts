// Chooses the probes that confirm a verdict. All pairs of a large network would take too long, so the probes cover
// every way in which a node is used: as a source on each link, between each two links, and as an end from each link.
import { entryOf } from "../../daemon/protocols/core/collections.js";
import { addressOf, contains } from "../../daemon/wire/address.js";
import type { Probe } from "../model/probe.js";
import { randomStream } from "../model/random.js";
import type { Destination } from "./destinations.js";
import type { FamilyOracle } from "./family-oracle.js";
import type { Vertex } from "./graph.js";
import type { Visit, Walks } from "./walk.js";

/** About so many hops are probed whether or not they cover anything new. That is every pair of a 7x7 grid. */
const SPARE_HOPS = 12_000;

export interface PlannedProbe extends Probe {
  destination: Destination;
}

/** Nothing, for a pair whose packets cannot be traced or do not arrive, or a node that has no address to send from. */
export function probeFor(oracle: FamilyOracle, source: Vertex, destination: Destination): PlannedProbe | undefined {
  const walks = oracle.walksTo(destination);
  return isProbed(walks, source) ? probeOf(oracle, source, destination) : undefined;
}

function isProbed(walks: Walks, source: Vertex): boolean {
  if (!source.alive || source.addresses.length === 0) return false;
  const { fails, hops } = walks.from(source);
  return !fails && hops > 0 && !walks.sourceRouted;
}

function probeOf({ graph, traffic }: FamilyOracle, source: Vertex, destination: Destination): PlannedProbe {
  const { probe, prefix, owners, insiders, isNetwork } = destination;
  const forSomeSources = isNetwork
    ? graph.vertices.filter(({ node }) =>
        node.sourced?.some((one) => contains(prefix, one.destination) && contains(one.destination, probe!)),
      )
    : [];
  const ends = [...owners, ...insiders, ...forSomeSources].map(({ name }) => name);
  return { source: source.name, address: probe ?? addressOf(prefix), dscp: traffic.dscp, ends, destination };
}

export function planProbes(oracle: FamilyOracle): PlannedProbe[] {
  const covered = new Map<object, Set<object>>();
  const pairs: { source: Vertex; destination: Destination; needed: boolean }[] = [];
  let hops = 0;
  for (const destination of oracle.judged) {
    const walks = oracle.walksTo(destination);
    for (const source of oracle.graph.vertices) {
      if (!isProbed(walks, source)) continue;
      const start = walks.from(source);
      const needed = coversMore(covered, walks, start, destination);
      pairs.push({ source, destination, needed });
      hops += start.hops;
    }
  }
  const random = randomStream(0, "probes");
  return pairs
    .filter(({ needed }) => needed || random() * hops < SPARE_HOPS)
    .map(({ source, destination }) => probeOf(oracle, source, destination));
}

/** Notes each turn of the path, from the node or a link to a link or the destination. Gives whether any was new. */
function coversMore(covered: Map<object, Set<object>>, walks: Walks, start: Visit, destination: Destination): boolean {
  let more = false;
  let before: object = start.at;
  for (let visit: Visit | undefined = start; visit; visit = visit.taken?.next) {
    const onward: object = visit.taken?.next ? visit.taken.edge : destination;
    const turns = entryOf(covered, before, () => new Set<object>());
    more = turns.size < turns.add(onward).size || more;
    // From here on it goes as this node's own packet does, which has its turn.
    if (!more && visit !== start && visit === walks.from(visit.at) && isProbed(walks, visit.at)) break;
    before = onward;
  }
  return more;
}
