// The Topology Information Base (RFC 7181 §10), and what a TC does to it (§16.3.3, §16.3.4 and §17.5).
import type { Address } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import type { Limit } from "../common/limit.js";
import { addSequence, isNewer, SEQUENCE_SPACE, sequenceDistance } from "../common/sequence.js";
import { EXPIRED, Sweep } from "../common/timers.js";
import type { Clock } from "../host/context.js";
import { isSourceSpecific, type RouteKey } from "../host/route-key.js";
import type { Olsrv2Limits } from "./config.js";
import type { LocalRouter } from "./local-router.js";
import { type Advertisement, keyOf, type Tc, type TcContent } from "./messages.js";
import type { Urgency } from "./retransmission.js";

/** An Advertising Remote Router Tuple, with its edges. */
export interface RemoteRouter extends EdgeSets {
  ansn: number;
  /** Of the last TC that was taken. */
  sequenceNumber: number;
  content: TcContent;
  routesBySource: true | undefined;
  expiresAt: Millis;
  /** The TC whose edges these are, all and alone. They are then shared, and are copied before any change. */
  whole: TcContent | undefined;
  /** The first of an unbroken run of TCs with an older ANSN. */
  regression: { since: Millis; sequenceNumber: number } | undefined;
  /** News that came while this router was no MPR of its sender. To the routers behind, a repetition of it is the news. */
  unrelayed: Urgency | undefined;
}

const NOTHING: TcContent = { ansn: 0, complete: true, advertisements: [] };

/** Longer than one flood can lag behind the next, so older ANSNs that keep coming are not just late. */
const RESTART_EVIDENCE: Millis = 4000;

/** A copy that lossy links have held up is behind by so many of its originator's numbers at most. */
const OVERTAKEN = 16;

/** Numbers further apart than this are not of one run, nor of two that shared a state file. */
const UNRELATED = 2048;

const MOST_KEPT = 24;

/** How many rounds of TCs an address may be missing from, as T_HOLD_TIME allows by default. */
const MISSED_ROUNDS = 3;

/** How often a full table is searched for routers that are out of reach. */
const EVICTION_INTERVAL: Millis = 1000;

/** Looking at a router takes about as long as looking at this many of its edges. */
const WORK_PER_ROUTER = 8;

export class Topology {
  readonly routers = new Map<Address, RemoteRouter>();
  private readonly expiry: Sweep;
  readonly reach: Reach;
  private edgeCount = 0;
  private evictedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly local: Pick<LocalRouter, "fullyOwns" | "partlyOwns">,
    readonly limits: Record<keyof Olsrv2Limits, Limit>,
    neighbors: () => Address[],
    private readonly changed: () => void,
    /** Told when the links of a router within reach expire without its having withdrawn them. */
    private readonly lapsed?: () => void,
  ) {
    const work = (): number => WORK_PER_ROUTER * this.routers.size + this.edgeCount;
    this.expiry = new Sweep(clock, work, () => this.expire());
    this.reach = new Reach(clock, neighbors, (router) => this.routers.get(router)?.routers.keys() ?? []);
  }

  /**
   * Whether a flooded message is worth reading and relaying. The second half of each table is kept for originators
   * that are within reach, so forged ones neither shut those out nor spread at the rate at which they come.
   */
  admits(originator: Address, duplicates: number): boolean {
    const crowded =
      halfFull(this.limits.routers, this.routers.size) ??
      halfFull(this.limits.topology, this.edgeCount) ??
      halfFull(this.limits.duplicates, duplicates);
    if (!crowded || this.reach.has(originator)) return true;
    crowded.hit();
    return false;
  }

  /** Returns false for a TC that is out of date, or from a router for which there is no room. */
  process(tc: Tc): boolean {
    const { content } = tc;
    if (!content) return true;
    const now = this.clock.now();
    this.makeRoom(content.advertisements.length);
    const router = this.routers.get(tc.originator) ?? this.addRouter(tc.originator, content.ansn);
    if (!router || (isNewer(router.ansn, content.ansn) && !hasRestarted(router, tc.sequenceNumber, content.ansn, now)))
      return false;
    const superseded = router.ansn !== content.ansn;
    const adopted = router.whole === content || this.adopt(router, content, superseded);
    if (!adopted) unshare(router);
    if (!adopted && isNewer(router.ansn, content.ansn)) backdate(router, addSequence(content.ansn, SEQUENCE_SPACE - 1));
    if (router.routesBySource !== tc.routesBySource) this.changed();
    router.ansn = content.ansn;
    router.sequenceNumber = tc.sequenceNumber;
    router.content = adopted ? content : outline(content);
    router.routesBySource = tc.routesBySource;
    router.expiresAt = now + tc.validity;
    router.regression = undefined;
    this.expiry.around(router.expiresAt);
    if (adopted) return true;

    for (const advertisement of content.advertisements) this.record(router, advertisement);
    if (content.complete) this.removeEdges(router, (edge) => edge.ansn !== content.ansn);
    // A router with too much to say never sends a COMPLETE TC, but must still repeat everything each interval.
    else if (superseded && tc.interval !== undefined) this.expireOutdated(router, now + MISSED_ROUNDS * tc.interval);
    return true;
  }

  hasSourceSpecific(): boolean {
    for (const { networks } of this.routers.values())
      if (networks.size > 0 && [...networks.keys()].some(isSourceSpecific)) return true;
    return false;
  }

  /** Forgets what others said of addresses that have become ours. */
  dropOwned(): void {
    const { local } = this;
    const ours = (_: Edge, address: RouteKey, kind: keyof EdgeSets): boolean =>
      kind === "networks" ? local.fullyOwns(address) : local.partlyOwns(address);
    for (const [originator, router] of this.routers) {
      if (local.partlyOwns(originator)) this.removeRouter(originator, router);
      else if (this.namesOurs(router)) this.removeEdges(router, ours);
    }
  }

  private addRouter(originator: Address, ansn: number): RemoteRouter | undefined {
    if (!this.limits.routers.allows(this.routers.size + 1)) return undefined;
    const { routers, addresses, networks } = NO_EDGES;
    const expiresAt = this.clock.now();
    const router = {
      routers,
      addresses,
      networks,
      whole: NOTHING,
      ansn,
      sequenceNumber: 0,
      content: NOTHING,
      expiresAt,
      routesBySource: undefined,
      regression: undefined,
      unrelayed: undefined,
    };
    this.routers.set(originator, router);
    return router;
  }

  /** Takes a TC's edges in the place of the router's, if processing them one by one would come to just that. */
  private adopt(router: RemoteRouter, content: TcContent, superseded: boolean): boolean {
    const edges = content.complete ? edgesOf(content) : undefined;
    if (!edges) return false;
    const count = countEdges(edges);
    const growth = count - countEdges(router);
    if (count > this.limits.topologyPerRouter.max || this.edgeCount + growth > this.limits.topology.max) return false;
    const same = growth === 0 && sameEdges(router, edges);
    // Under the same ANSN a TC takes nothing away.
    if (!same && ((!superseded && growth < count) || this.namesOurs(edges))) return false;
    setEdges(router, edges, content);
    this.edgeCount += growth;
    if (!same) this.changed();
    return true;
  }

  private namesOurs({ routers, addresses, networks }: EdgeSets): boolean {
    let named = false;
    routers.forEach((_, address) => (named ||= this.local.partlyOwns(address)));
    addresses.forEach((_, address) => (named ||= !routers.has(address) && this.local.partlyOwns(address)));
    networks.forEach((_, network) => (named ||= this.local.fullyOwns(network)));
    return named;
  }

  private expireOutdated(router: RemoteRouter, deadline: Millis): void {
    for (const edge of EDGE_KINDS.flatMap((kind) => [...router[kind].values()])) {
      if (edge.ansn !== router.ansn) edge.expiresAt = Math.min(edge.expiresAt!, deadline);
    }
    this.expiry.around(deadline);
  }

  /** No route rests on a router that is out of reach, however long its TCs asked to be kept. */
  private makeRoom(edges: number): void {
    const { routers, topology } = this.limits;
    if (this.routers.size < routers.max && this.edgeCount + edges <= topology.max) return;
    if (this.clock.now() - this.evictedAt < EVICTION_INTERVAL) return;
    this.evictedAt = this.clock.now();
    this.reach.refresh();
    for (const [originator, router] of this.routers)
      if (!this.reach.has(originator)) this.removeRouter(originator, router);
  }

  private hasRoomIn(router: RemoteRouter): boolean {
    return (
      this.limits.topologyPerRouter.allows(countEdges(router) + 1) && this.limits.topology.allows(this.edgeCount + 1)
    );
  }

  private removeRouter(originator: Address, router: RemoteRouter): void {
    this.routers.delete(originator);
    this.edgeCount -= countEdges(router);
    if (countEdges(router) > 0) this.changed();
  }

  private record(router: RemoteRouter, advertisement: Advertisement): void {
    const { originator, routable, distance, metric } = advertisement;
    const address = keyOf(advertisement);
    const write = (edges: Map<RouteKey, Edge>, hops: number): void => {
      const known = edges.get(address);
      if (!known && (metric === undefined || !this.hasRoomIn(router))) return;
      this.edgeCount += Number(metric !== undefined) - Number(known !== undefined);
      if (metric === undefined) edges.delete(address);
      else edges.set(address, { metric, hops, ansn: router.ansn, expiresAt: router.expiresAt });
      if (known?.metric !== metric || (known && known.hops !== hops)) this.changed();
    };
    if (distance !== undefined) {
      if (!this.local.fullyOwns(address)) write(router.networks, distance);
    } else if (!this.local.partlyOwns(address)) {
      if (originator) write(router.routers, 1);
      if (routable) write(router.addresses, 1);
    }
  }

  private removeEdges(
    router: RemoteRouter,
    shouldRemove: (edge: Edge, address: RouteKey, kind: keyof EdgeSets) => boolean,
  ): void {
    unshare(router);
    for (const kind of EDGE_KINDS) {
      for (const [address, edge] of router[kind]) {
        if (!shouldRemove(edge, address, kind)) continue;
        router[kind].delete(address);
        this.edgeCount--;
        this.changed();
      }
    }
  }

  private expire(): void {
    const now = this.clock.now();
    let next = Infinity;
    const expired = ({ expiresAt = Infinity }: { expiresAt?: Millis }): boolean => {
      if (expiresAt > now) next = Math.min(next, expiresAt);
      return expiresAt <= now;
    };
    for (const [originator, router] of this.routers) {
      const before = this.edgeCount;
      if (expired(router)) this.removeRouter(originator, router);
      else if (!router.whole) this.removeEdges(router, expired);
      if (this.edgeCount < before && this.reach.has(originator)) this.lapsed?.();
    }
    this.expiry.around(next);
  }
}

/** The limits count edges, so what a TC lists is kept beside them only if that is little. */
function outline(content: TcContent): TcContent {
  return content.advertisements.length <= MOST_KEPT ? content : { ...NOTHING, ansn: content.ansn, complete: false };
}

function setEdges(router: RemoteRouter, { routers, addresses, networks }: EdgeSets, whole?: TcContent): void {
  router.routers = routers;
  router.addresses = addresses;
  router.networks = networks;
  router.whole = whole;
}

function unshare(router: RemoteRouter): void {
  if (router.whole) setEdges(router, copyEdges(router, router.expiresAt));
}

/** After a restart, what the earlier run said is older than anything of the new one, whatever its numbers were. */
function backdate(router: RemoteRouter, ansn: number): void {
  for (const kind of EDGE_KINDS) for (const [key, edge] of router[kind]) router[kind].set(key, { ...edge, ansn });
}

function halfFull(limit: Limit, size: number): Limit | undefined {
  return 2 * size >= limit.max ? limit : undefined;
}

/**
 * The RFC ignores a restarted router whose ANSN went back until its old TCs expire, which takes minutes. A restart
 * shows sooner: at once, if both numbers are far behind the last, or else by fresh messages that keep to an older ANSN,
 * with none of the newer between them.
 */
function hasRestarted(router: RemoteRouter, sequenceNumber: number, ansn: number, now: Millis): boolean {
  const [messagesBehind, ansnsBehind] = [
    sequenceDistance(router.sequenceNumber, sequenceNumber),
    sequenceDistance(router.ansn, ansn),
  ];
  if (messagesBehind <= OVERTAKEN && ansnsBehind <= OVERTAKEN) return false;
  if (Math.min(messagesBehind, ansnsBehind) > UNRELATED) return true;
  const first = router.regression;
  if (first && isNewer(sequenceNumber, first.sequenceNumber)) return now - first.since >= RESTART_EVIDENCE;
  router.regression = { since: now, sequenceNumber };
  return false;
}

// What one router advertises: its Router Topology, Routable Address and Attached Network Tuples (RFC 7181 §10).

export interface Edge {
  readonly metric: number;
  readonly hops: number;
  readonly ansn: number;
  /** Without one, it expires with its router. */
  expiresAt?: Millis;
}

export const EDGE_KINDS = ["routers", "addresses", "networks"] as const;

export type EdgeSets = Record<(typeof EDGE_KINDS)[number], Map<RouteKey, Edge>>;

/** Never written to. Most routers have no networks, and many an empty map would add up. */
const NONE = new Map<RouteKey, Edge>();

const NO_EDGES: EdgeSets = { routers: NONE, addresses: NONE, networks: NONE };

const made = new WeakMap<TcContent, EdgeSets | undefined>();

/** All that a TC lists, to be shared and not changed. Gives nothing for one that also withdraws. */
function edgesOf(content: TcContent): EdgeSets | undefined {
  let edges = made.get(content);
  if (!edges) made.set(content, (edges = listEdges(content)));
  return edges;
}

function listEdges({ ansn, advertisements }: TcContent): EdgeSets | undefined {
  const edges: EdgeSets = { routers: new Map(), addresses: new Map(), networks: NONE };
  for (const advertisement of advertisements) {
    const { address, metric, distance, originator, routable } = advertisement;
    if (metric === undefined) return undefined;
    const edge = { metric, hops: distance ?? 1, ansn };
    if (distance !== undefined) {
      if (edges.networks === NONE) edges.networks = new Map();
      edges.networks.set(keyOf(advertisement), edge);
    } else {
      if (originator) edges.routers.set(address, edge);
      if (routable) edges.addresses.set(address, edge);
    }
  }
  // The common case, in which routes need only one pass over them.
  if (advertisements.every(({ originator, routable }) => originator === routable)) edges.addresses = edges.routers;
  return countEdges(edges) < advertisements.length ? undefined : edges;
}

function countEdges({ routers, addresses, networks }: EdgeSets): number {
  return routers.size + addresses.size + networks.size;
}

/** As far as routes can tell. */
function sameEdges(a: EdgeSets, b: EdgeSets): boolean {
  return sameCosts(a.routers, b.routers) && sameCosts(a.addresses, b.addresses) && sameCosts(a.networks, b.networks);
}

function sameCosts(a: Map<RouteKey, Edge>, b: Map<RouteKey, Edge>): boolean {
  if (a === b) return true;
  if (a.size !== b.size) return false;
  let same = true;
  a.forEach(({ metric, hops }, key) => {
    const other = b.get(key);
    same &&= other?.metric === metric && other.hops === hops;
  });
  return same;
}

/** A copy that may be changed, in which each edge has a time of its own. */
function copyEdges(edges: EdgeSets, expiresAt: Millis): EdgeSets {
  const copy = (original: Map<RouteKey, Edge>): Map<RouteKey, Edge> =>
    new Map([...original].map(([key, { metric, hops, ansn }]) => [key, { metric, hops, ansn, expiresAt }]));
  return { routers: copy(edges.routers), addresses: copy(edges.addresses), networks: copy(edges.networks) };
}

// Which originators a chain of advertised links leads to. Forged ones seldom are, so this tells whose messages to
// keep when room is short. It is worked out only then.

const FRESH_FOR: Millis = 500;

class Reach {
  private reached = new Set<Address>();
  private searchedAt = EXPIRED;

  constructor(
    private readonly clock: Clock,
    private readonly neighbors: () => Iterable<Address>,
    private readonly advertisedBy: (router: Address) => Iterable<Address>,
  ) {}

  has(originator: Address): boolean {
    if (this.clock.now() - this.searchedAt >= FRESH_FOR) this.refresh();
    return this.reached.has(originator);
  }

  refresh(): void {
    this.searchedAt = this.clock.now();
    this.reached = new Set(this.neighbors());
    for (const router of this.reached) for (const next of this.advertisedBy(router)) this.reached.add(next);
  }
}
