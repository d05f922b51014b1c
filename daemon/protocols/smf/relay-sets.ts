// The reduced relay sets of RFC 6621's appendices, as functions of plain data.
import { type Address, comparePrefixes, isLinkLocal, type Prefix } from "../../wire/address.js";
import { memoize } from "../../wire/memoize.js";
import { entryOf, leastBy } from "../common/collections.js";
import { selectMprs } from "../olsrv2/mpr.js";
import { Willingness } from "../olsrv2/parameters.js";

/** ABSENT is ours, for a router that will not relay by our algorithm. It is covered, but never relied on. */
export const Priority = { ABSENT: -1, NEVER: 0, DEFAULT: 64, ALWAYS: 127 } as const;

/** RtrPri(n). */
export interface Rank {
  priority: number;
  id: Address;
}

/** A symmetric neighbour. */
export interface RelayNeighbor extends Rank {
  addresses: readonly Prefix[];
  /** The addresses of its own symmetric neighbours, but for ours, with their priorities. */
  twoHops: ReadonlyMap<Prefix, number>;
  selectsUs: boolean;
  /** Whether our link to it is poor, and those of `twoHops` to which its own is. */
  poor: boolean;
  poorTwoHops: ReadonlySet<Prefix>;
}

/** Two clean hops are better than one poor. */
const metricOf = (poor: boolean): number => (poor ? 3 : 1);

const mayRepeat = memoize(isLinkLocal);

/** A link-local address may repeat on other links, so it ranks below all others. */
function compareIds(a: Address, b: Address): number {
  return Number(mayRepeat(b)) - Number(mayRepeat(a)) || comparePrefixes(a, b);
}

export function routerId(addresses: readonly Address[]): Address | undefined {
  return leastBy(addresses, (a, b) => compareIds(b, a));
}

const highestFirst = (a: Rank, b: Rank): number => b.priority - a.priority || compareIds(b.id, a.id);
const outranks = (a: Rank, b: Rank): boolean => highestFirst(a, b) < 0;

/** Who is next to whom, as far as the neighbours tell. A 2-hop address stands for a router of its own. */
function adjacencyOf(neighbors: readonly RelayNeighbor[]): Map<Rank, Set<Rank>> {
  const routers = new Map<Prefix, Rank>();
  for (const neighbor of neighbors)
    for (const address of neighbor.addresses)
      if (address === neighbor.id || !mayRepeat(address)) routers.set(address, neighbor);
  const adjacent = new Map<Rank, Set<Rank>>();
  const join = (a: Rank, b: Rank): unknown => entryOf(adjacent, a, () => new Set<Rank>()).add(b);
  for (const neighbor of neighbors) {
    for (const [id, priority] of neighbor.twoHops) {
      if (mayRepeat(id) && !routers.has(id)) continue;
      const other = entryOf(routers, id, () => ({ id, priority }));
      join(neighbor, other);
      join(other, neighbor);
    }
  }
  return adjacent;
}

/** A.4. Its step 4 also compares with 2-hop neighbours, which leaves some routers uncovered; A.1 does not. */
function isInEcds(own: Rank, neighbors: readonly RelayNeighbor[]): boolean {
  if (neighbors.length < 2) return false;
  const highest = leastBy(neighbors, highestFirst)!;
  if (outranks(own, highest)) return true;
  const adjacent = adjacencyOf(neighbors);
  const visited = new Set<Rank>([highest]);
  for (const router of visited)
    if (outranks(router, own)) for (const next of adjacent.get(router) ?? []) visited.add(next);
  return neighbors.some((neighbor) => !visited.has(neighbor));
}

/**
 * B.4, which is OLSRv2's selection. Its metrics have each router within two hops covered over clean links if it can be,
 * a neighbour too. `given` are those of other interfaces.
 */
export function selectRelays<N extends RelayNeighbor>(
  neighbors: readonly N[],
  given: (neighbor: N) => boolean = () => false,
): N[] {
  const direct = new Map<Prefix, number>();
  for (const { addresses, poor } of neighbors) for (const address of addresses) direct.set(address, metricOf(poor));
  const candidates = neighbors
    .filter(({ priority }) => priority > Priority.NEVER)
    .sort(highestFirst)
    .map((neighbor) => {
      const twoHops = new Map<Prefix, number>();
      for (const address of neighbor.twoHops.keys()) twoHops.set(address, metricOf(neighbor.poorTwoHops.has(address)));
      const willingness = (neighbor.priority / Priority.ALWAYS) * Willingness.ALWAYS;
      const metric = metricOf(neighbor.poor);
      return { neighbor, addresses: neighbor.addresses, willingness, metric, twoHops, incumbent: false };
    });
  const earlier = candidates.filter(({ neighbor }) => given(neighbor));
  return [...selectMprs({ candidates, direct }, earlier)].map(({ neighbor }) => neighbor);
}

/**
 * C.4. Its step 2A excuses a router that nobody has selected. But if that router outranks its neighbours, they go by
 * its selection alone, and two of them may have no other relay between them. So it is excused only if all hear all.
 */
function isInMprCds(own: Rank, neighbors: readonly RelayNeighbor[]): boolean {
  const highest = leastBy(neighbors, highestFirst);
  if (!highest) return false;
  if (!outranks(own, highest)) return highest.selectsUs;
  if (own.priority === Priority.NEVER) return false;
  const adjacent = adjacencyOf(neighbors);
  return neighbors.some((a) => a.selectsUs || neighbors.some((b) => a !== b && !adjacent.get(a)?.has(b)));
}

// The algorithms above take every link for good. So a router relays if they elect it with the poor links, which routers
// that know of none rely on, or without them, which joins all that clean links can join.

export function hasPoorLinks(neighbors: readonly RelayNeighbor[]): boolean {
  return neighbors.some(({ poor, poorTwoHops }) => poor || poorTwoHops.size > 0);
}

/** A link between two neighbours is poor if either says so. */
function withoutPoorLinks(neighbors: readonly RelayNeighbor[]): RelayNeighbor[] {
  const owners = new Map(neighbors.flatMap((one) => one.addresses.map((address) => [address, one])));
  return neighbors
    .filter(({ poor }) => !poor)
    .map((neighbor) => {
      const isClean = (address: Prefix): boolean =>
        !neighbor.poorTwoHops.has(address) && !owners.get(address)?.poorTwoHops.has(neighbor.id);
      return { ...neighbor, twoHops: new Map([...neighbor.twoHops].filter(([address]) => isClean(address))) };
    });
}

type SelfElection = (own: Rank, neighbors: readonly RelayNeighbor[]) => boolean;

/** `lowest` is the least priority of a router that relays. */
function despitePoorLinks(elects: SelfElection, lowest: number): SelfElection {
  return (own, neighbors) => {
    if (elects(own, neighbors)) return true;
    if (!hasPoorLinks(neighbors)) return false;
    const clean = withoutPoorLinks(neighbors);
    if (elects(own, clean)) return true;
    // A poor link with no clean way round may be the only way, so both its ends relay.
    const hasWayRound = ({ id }: Rank): boolean => clean.some((one) => one.priority >= lowest && one.twoHops.has(id));
    return own.priority >= lowest && neighbors.length > 1 && neighbors.some((one) => one.poor && !hasWayRound(one));
  };
}

export const isEcdsRelay = despitePoorLinks(isInEcds, Priority.NEVER);
export const isMprCdsRelay = despitePoorLinks(isInMprCds, Priority.NEVER + 1);
