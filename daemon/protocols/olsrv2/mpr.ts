// Multipoint relays (RFC 7181 §18).
import { isLinkLocal, type Prefix } from "../../wire/address.js";
import { leastBy } from "../common/collections.js";
import type { Link } from "../nhdp/tuples.js";
import type { NeighborStates, Peer } from "./neighbor-state.js";
import { Willingness } from "./parameters.js";

// MPR selection on a Neighbor Graph (RFC 7181 §18.2, §18.3 and Appendix B), as functions of plain data.

/** An element x of N1. */
export interface Candidate {
  addresses: readonly Prefix[];
  willingness: number;
  /** d1(x). */
  metric: number;
  /** d2(x, y) for each y in N2(x). */
  twoHops: ReadonlyMap<Prefix, number>;
  /** Wins ties, so that the selection does not change without a gain. */
  incumbent: boolean;
  /** Comes before others of the same willingness. */
  preferred?: boolean;
}

export interface NeighborGraph<C extends Candidate> {
  candidates: readonly C[];
  /** d1(y), for the 2-hop addresses that are 1-hop neighbours too. */
  direct: ReadonlyMap<Prefix, number>;
}

/** For each address that needs an MPR, the candidates that give it a shortest path. */
function shortestRelays<C extends Candidate>({ candidates, direct }: NeighborGraph<C>): C[][] {
  const best = new Map<Prefix, { metric: number; relays: C[] }>();
  for (const candidate of candidates) {
    candidate.twoHops.forEach((secondHop, address) => {
      const metric = candidate.metric + secondHop;
      if (metric >= (direct.get(address) ?? Infinity)) return;
      const known = best.get(address);
      if (!known || metric < known.metric) best.set(address, { metric, relays: [candidate] });
      else if (metric === known.metric) known.relays.push(candidate);
    });
  }
  return [...best.values()].map(({ relays }) => relays);
}

function tally<C>(needs: C[][]): Map<C, number> {
  const counts = new Map<C, number>();
  for (const relays of needs) for (const relay of relays) counts.set(relay, (counts.get(relay) ?? 0) + 1);
  return counts;
}

/** `given` are selected whatever happens, as MPRs of another interface are. */
export function selectMprs<C extends Candidate>(graph: NeighborGraph<C>, given: Iterable<C> = []): Set<C> {
  const needs = shortestRelays(graph);
  const fixed = new Set([
    ...given,
    ...graph.candidates.filter(({ willingness }) => willingness === Willingness.ALWAYS),
  ]);
  const selected = new Set([...fixed, ...needs.filter((relays) => relays.length === 1).flat()]);
  const covered = (relays: C[]): boolean => relays.some((relay) => selected.has(relay));

  const degree = tally(needs);
  for (
    let open = needs.filter((relays) => !covered(relays));
    open.length > 0;
    open = open.filter((relays) => !covered(relays))
  ) {
    const reach = tally(open);
    const better = (a: C, b: C): number =>
      b.willingness - a.willingness ||
      Number(b.preferred ?? false) - Number(a.preferred ?? false) ||
      reach.get(b)! - reach.get(a)! ||
      degree.get(b)! - degree.get(a)! ||
      Number(b.incumbent) - Number(a.incumbent);
    selected.add(leastBy(reach.keys(), better)!);
  }

  const needsOf = new Map([...selected].map((candidate): [C, C[][]] => [candidate, []]));
  for (const relays of needs) for (const relay of relays) needsOf.get(relay)?.push(relays);
  for (const candidate of [...selected].sort((a, b) => a.willingness - b.willingness)) {
    if (fixed.has(candidate)) continue;
    selected.delete(candidate);
    if (!needsOf.get(candidate)!.every(covered)) selected.add(candidate);
  }
  return selected;
}

/** Drops the routing MPRs whose own link is on no shortest path, as a way round through other MPRs shows (RFC 7187). */
export function withoutBypassed<C extends Candidate>(candidates: readonly C[], selected: ReadonlySet<C>): Set<C> {
  const byAddress = new Map(
    candidates.flatMap((candidate) => candidate.addresses.map((address) => [address, candidate])),
  );
  const bypasses = new Map<C, number>();
  const pending = [...selected];
  for (let from = pending.pop(); from; from = pending.pop()) {
    const first = bypasses.get(from) ?? from.metric;
    from.twoHops.forEach((hop, address) => {
      const to = byAddress.get(address);
      if (!to || first + hop >= (bypasses.get(to) ?? to.metric)) return;
      bypasses.set(to, first + hop);
      pending.push(to);
    });
  }
  return new Set([...selected].filter((mpr) => mpr.willingness === Willingness.ALWAYS || !bypasses.has(mpr)));
}

// Builds the Neighbor Graphs from the information bases, and records the MPRs (RFC 7181 §18.4 and §18.5).

interface PeerCandidate extends Candidate {
  peer: Peer;
}

/** An extension's say in the choice of routing MPRs. */
export interface MprPolicy {
  prefers(peer: Peer): boolean;
  /** Those to select although no shortest path needs them. */
  besides(selected: ReadonlySet<Peer>, peers: readonly Peer[]): Peer[];
}

/** Returns whether either set changed. */
export function updateMprs(
  states: NeighborStates,
  peers: readonly Peer[],
  policy?: MprPolicy,
  steady = false,
): boolean {
  const flooding = floodingMprs(states, peers);
  const routing = routingMprs(states, peers, policy, steady);
  for (const peer of policy?.besides(routing, peers) ?? []) routing.add(peer);
  let changed = false;
  for (const peer of peers) {
    const [floodingMpr, routingMpr] = [flooding.has(peer), routing.has(peer)];
    changed ||= peer.state.floodingMpr !== floodingMpr || peer.state.routingMpr !== routingMpr;
    Object.assign(peer.state, { floodingMpr, routingMpr });
  }
  return changed;
}

function twoHopMetrics(
  states: NeighborStates,
  links: readonly Link[],
  direction: "inMetric" | "outMetric",
): Map<Prefix, number> {
  const metrics = new Map<Prefix, number>();
  for (const link of links) {
    link.twoHops.forEach((twoHop, address) => {
      const metric = states.ofTwoHop(twoHop)[direction];
      if (metric !== undefined) metrics.set(address, Math.min(metric, metrics.get(address) ?? Infinity));
    });
  }
  return metrics;
}

/**
 * Uses the links' metrics (option A), so that a flood does not rest on a lossy link where a clean way exists.
 * Interfaces are taken in turn, each starting from the MPRs of those before it.
 */
function floodingMprs(states: NeighborStates, peers: readonly Peer[]): Set<Peer> {
  const mprs = new Set<Peer>();
  for (const { name } of states.neighborhood.local.interfaces) {
    const candidates: PeerCandidate[] = [];
    const direct = new Map<Prefix, number>();
    for (const peer of peers) {
      const { addresses } = peer.neighbor;
      const { willingness, floodingMpr: incumbent } = peer.state;
      for (const { link, outMetric: metric } of peer.links) {
        if (link.interfaceName !== name) continue;
        for (const address of addresses) direct.set(address, Math.min(metric, direct.get(address) ?? Infinity));
        if (willingness.flooding === Willingness.NEVER) continue;
        const twoHops = twoHopMetrics(states, [link], "outMetric");
        candidates.push({ peer, addresses, willingness: willingness.flooding, metric, twoHops, incumbent });
      }
    }
    const earlier = candidates.filter(({ peer }) => mprs.has(peer));
    for (const { peer } of selectMprs({ candidates, direct }, earlier)) mprs.add(peer);
  }
  return mprs;
}

/**
 * Routing MPRs keep the shortest paths *to* this router, so both hops use incoming metrics. The text of §18.5 takes
 * N2_out_metric for the second, against §17.6 and RFC 7185 §6.2; that loses shortest paths where metrics differ by
 * direction.
 */
function routingMprs(
  states: NeighborStates,
  peers: readonly Peer[],
  policy: MprPolicy | undefined,
  steady: boolean,
): Set<Peer> {
  const direct = new Map(
    peers.flatMap(({ neighbor, inMetric }) => neighbor.addresses.map((address) => [address, inMetric])),
  );
  const candidates = peers
    .filter(({ state }) => state.willingness.routing > Willingness.NEVER)
    .map((peer) => ({
      peer,
      // Only these prove that a 2-hop address and a neighbour are one router.
      addresses: peer.neighbor.addresses.filter((address) => !isLinkLocal(address)),
      willingness: peer.state.willingness.routing,
      metric: peer.inMetric,
      twoHops: twoHopMetrics(
        states,
        peer.links.map(({ link }) => link),
        "inMetric",
      ),
      incumbent: peer.state.routingMpr,
      preferred: policy ? policy.prefers(peer) : steady && peer.state.routingMpr,
    }));
  return new Set([...withoutBypassed(candidates, selectMprs({ candidates, direct }))].map(({ peer }) => peer));
}

/** Appendix A asks for this at all times, also while a selection waits for the next HELLO. */
export function selectIfAlwaysWilling(state: Peer["state"]): void {
  state.floodingMpr ||= state.willingness.flooding === Willingness.ALWAYS;
  state.routingMpr ||= state.willingness.routing === Willingness.ALWAYS;
}
