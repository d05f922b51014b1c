// Judges one address family's routes against the topology, for one kind of traffic. It holds what follows from the
// topology, so it serves until a link, an interface, a rule or a router changes; it must be told of each route that does.
import {
  type Address,
  addressOf,
  contains,
  type Family,
  familyOf,
  isAddress,
  isLinkLocal,
  isRoutable,
  type Prefix,
  prefixParts,
  withLength,
} from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import { addressIn } from "../model/addressing.js";
import { addressFaults } from "./addresses.js";
import { type Destination, destinationsOf } from "./destinations.js";
import { describeFault, type Fault } from "./fault.js";
import type { Rule } from "./fib.js";
import { buildGraph, type Graph, Reach, type Vertex } from "./graph.js";
import type { Observation } from "./observation.js";
import { type InstalledRoute, KERNEL_PROTOCOL, type TableView } from "./route-table.js";
import { keepTogether } from "./slots.js";
import { isSourceRouted, isTrap } from "./tunnels.js";
import { endOf, type Goal, type Traffic, type Visit, Walks } from "./walk.js";

/** What is known of the routes to one destination. */
export class RouteState {
  changedAt: Millis = -Infinity;
  /** Counts the changes. */
  version = 0;
  sound = false;
  /** By vertex. */
  arrives: Uint8Array | undefined;
  /** Of the other destinations whose packets a route to this one may take: null for none, once that is known. */
  inner: RouteState[] | null | undefined;

  noteChange(at: Millis): void {
    this.changedAt = at;
    this.version++;
    this.sound = false;
    this.arrives = undefined;
  }
}

/** What an optional pair may suffer: its packets just do not arrive. */
const UNDELIVERED: readonly Fault["kind"][] = ["no-route", "black-hole", "hop-limit", "unroutable-source"];

export class FamilyOracle {
  readonly graph: Graph;
  readonly destinations: Map<Prefix, Destination>;
  /** Those that are asked for, and can be followed. */
  readonly judged: Destination[];
  private addressFaults: Fault[] | undefined;
  /** Longest first. */
  private readonly networks: Destination[];
  private readonly states = new Map<Prefix, RouteState>();
  /** By vertex: a source address of its own that has been found to be a destination. */
  private readonly judgedSources: (Address | undefined)[];
  /** Destinations whose walks rest on the routes back to some source address too. */
  private readonly entangled = new Set<Prefix>();
  /** Nodes that had no stale route, and whose routes have not changed since. */
  private readonly tidy = new Set<Vertex | undefined>();

  constructor(
    readonly observation: Observation,
    readonly family: Family,
    readonly traffic: Traffic = {},
  ) {
    this.graph = buildGraph(observation, family);
    this.destinations = destinationsOf(this.graph);
    this.judgedSources = this.graph.vertices.map(() => undefined);
    keepTogether(this.destinations.keys());
    for (const prefix of this.destinations.keys()) this.states.set(prefix, new RouteState());
    const all = [...this.destinations.values()];
    this.judged = all.filter(({ required, probe }) => required && probe !== undefined);
    this.networks = all
      .filter(({ prefix }) => !isAddress(prefix))
      .sort((a, b) => prefixParts(b.prefix).length - prefixParts(a.prefix).length);
  }

  /** Lazily, so that whoever needs only the first does not pay for the rest. */
  *faults(): Iterable<Fault> {
    for (const fault of this.check()) if (fault) yield fault;
  }

  /** The faults, with nothing after each part that is done. Routes may change there, before it goes on. */
  *check(): Iterable<Fault | undefined> {
    yield* (this.addressFaults ??= addressFaults(this.graph));
    for (const destination of this.judged) {
      const state = this.stateOf(destination);
      if (state.sound) continue;
      const { version } = state;
      const { none, result } = yield* counted(this.deliveryFaults(destination));
      if (state.version === version) Object.assign(state, { sound: none, arrives: result });
      yield;
    }
    const pieces = new Map<Prefix, Destination>();
    for (const source of this.graph.vertices) {
      if (!source.alive || this.tidy.has(source)) continue;
      const own = new Map<Prefix, Destination>();
      // The fate of a piece rests on other nodes' tables too.
      if ((yield* counted(staleRoutes(this, source, own))).none && own.size === 0) this.tidy.add(source);
      for (const [prefix, around] of own) pieces.set(prefix, around);
      yield;
    }
    for (const [prefix, around] of pieces) {
      const probe = addressIn(prefix, [...this.destinations.keys()]);
      yield* this.deliveryFaults({ ...around, prefix, probe, label: withLength(prefix) });
    }
  }

  routeChanged(node: string, prefix: Prefix, changedAt: Millis): void {
    if (this.tidy.size > 0) this.tidy.delete(this.graph.byName.get(node));
    const state = this.states.get(prefix);
    state?.noteChange(changedAt);
    const inner = state?.inner === undefined ? this.statesWithin(prefix) : state.inner;
    if (state) state.inner = inner;
    if (inner) for (const other of inner) other.noteChange(changedAt);
    if (this.entangled.size > 0) for (const other of this.entangled) this.states.get(other)?.noteChange(changedAt);
  }

  /** One that stands for an address within a network is told of no change, and so has nothing remembered. */
  stateOf({ prefix }: Destination): RouteState {
    return this.states.get(prefix) ?? new RouteState();
  }

  /** By vertex: whether its packets arrive. */
  arrivals(destination: Destination): Uint8Array {
    const state = this.stateOf(destination);
    if (state.arrives) return state.arrives;
    const walks = this.walksTo(destination);
    return (state.arrives = Uint8Array.from(this.graph.vertices, (source) =>
      Number(source.alive && !walks.from(source).fails),
    ));
  }

  /** The address by which a node is known, if it has one in this family. */
  addressOfNode(name: string): Destination | undefined {
    const own = [...this.destinations.values()].filter(
      ({ isNetwork, owners }) =>
        !isNetwork &&
        owners.some((owner, index) => owner.name === name && (index === 0 || owner.node.plan.selfAddressed)),
    );
    return own.find(({ required }) => required) ?? own[0];
  }

  /** The longest attached network that holds the prefix. */
  networkAround(prefix: Prefix): Destination | undefined {
    return this.networks.find((network) => contains(network.prefix, prefix));
  }

  /** An address that no node has had belongs to the longest attached network that holds it. */
  destinationAt(prefix: Prefix): Destination | undefined {
    const known = this.destinations.get(prefix);
    if (known || !isAddress(prefix) || !isRoutable(prefix) || this.observation.everAnnounced.has(prefix)) return known;
    const around = this.networkAround(prefix);
    return around && { ...around, prefix, probe: prefix, label: withLength(prefix) };
  }

  walksTo(destination: Destination, traffic = this.traffic): Walks {
    const { prefix, owners, insiders, isNetwork } = destination;
    const probe = destination.probe ?? addressOf(prefix);
    const takesFrom = ({ node }: Vertex, source: Address): boolean =>
      node.sourced?.some(
        (one) => contains(one.from, source) && contains(one.destination, probe) && contains(prefix, one.destination),
      ) === true;
    const goal: Goal = {
      probe,
      // A gateway for some sources only is as good as any, for those sources.
      endsAt: (vertex, source) =>
        vertex.alive &&
        (owners.includes(vertex) ||
          (isNetwork && (insiders.includes(vertex) || (source !== undefined && takesFrom(vertex, source))))),
      local: !isNetwork && owners.some(({ interfaces }) => interfaces.some((own) => own.addresses.includes(probe))),
      whyUnanswerable: (origin, source, visit) =>
        traffic.source === undefined ? this.whyUnanswerable(destination, probe, origin, source, visit) : undefined,
    };
    return new Walks(this.graph, goal, traffic);
  }

  /** For a walk that fails. */
  faultOn(walks: Walks, source: Vertex, destination: Destination): Fault {
    const fault = describeFault(this.family, destination, walks.pathFrom(source), walks.failureOf(source)!);
    return Object.keys(walks.traffic).length > 0 ? { ...fault, traffic: walks.traffic } : fault;
  }

  /** Gives, by vertex, whether its packets arrive. */
  *deliveryFaults(destination: Destination): Generator<Fault, Uint8Array | undefined> {
    if (!destination.required || destination.probe === undefined) return undefined;
    const reach = destination.reach();
    const walks = this.walksTo(destination);
    const arrives = new Uint8Array(reach.length);
    for (const source of this.graph.vertices) {
      if (reach[source.index] === Reach.NONE) continue;
      const failure = walks.failureOf(source);
      arrives[source.index] = Number(!failure);
      if (failure && (reach[source.index] === Reach.REQUIRED || !UNDELIVERED.includes(failure.kind)))
        yield this.faultOn(walks, source, destination);
    }
    return arrives;
  }

  private statesWithin(prefix: Prefix): RouteState[] | null {
    const inner = (isAddress(prefix) ? this.networks : [...this.destinations.values()]).filter(
      ({ probe }) => probe !== undefined && contains(prefix, probe),
    );
    return inner.length > 0 ? inner.map((destination) => this.stateOf(destination)) : null;
  }

  /** A source that is one of the destinations is judged as that. */
  private whyUnanswerable(
    destination: Destination,
    replier: Address,
    origin: Vertex,
    source: Address,
    visit: Visit,
  ): string | undefined {
    if (this.judgedSources[origin.index] === source) return undefined;
    const known = this.destinations.get(source);
    if (known?.required && known.owners.includes(origin)) return void (this.judgedSources[origin.index] = source);
    if (this.family === "ipv6" && isLinkLocal(source)) return `it sends from ${source}, which is link-local`;
    this.entangled.add(destination.prefix);
    const home: Goal = { probe: source, endsAt: (vertex) => vertex === origin, local: false };
    const failure = new Walks(this.graph, home, { source: replier }).failureOf(endOf(visit));
    return failure && `${origin.name} sends from ${source}, and an answer to that is lost at ${failure.at.name}`;
  }
}

/** Passes the faults on, and gives whether there was none, with what their generator returned. */
function* counted<Result>(faults: Generator<Fault, Result>): Generator<Fault, { none: boolean; result: Result }> {
  for (let none = true, step = faults.next(); ; none = false, step = faults.next()) {
    if (step.done) return { none, result: step.value };
    yield step.value;
  }
}

// Routes to what cannot be reached.

/** What is to be reached in one family, and by which packets. */
interface Judged {
  readonly observation: Observation;
  readonly family: Family;
  readonly traffic: Traffic;
  readonly graph: Graph;
  readonly destinations: ReadonlyMap<Prefix, Destination>;
  networkAround(prefix: Prefix): Destination | undefined;
}

/** The tables that some of a node's rules lead to. */
export function consultedTables({ node }: Vertex, family: Family, counts: (rule: Rule) => boolean): TableView[] {
  const { fib } = node.kernel;
  const rules = fib.rules[family].filter((rule) => rule.action === "lookup" && (rule.not || !rule.selectsOthers));
  const ids = new Set(rules.filter(counts).map(({ target }) => target));
  return [...fib.tables()].flatMap(({ id, from, table }) => (from === undefined && ids.has(id) ? table : []));
}

export function leadsSomewhere(route: InstalledRoute): boolean {
  return route.type === "unicast" && !isTrap(route) && !isSourceRouted(route);
}

/** A route that carves a piece out of an attached network goes into `pieces`, to be followed like a destination. */
function* staleRoutes(oracle: Judged, at: Vertex, pieces: Map<Prefix, Destination>): Generator<Fault, void> {
  const { family, destinations, traffic } = oracle;
  const reachable = (destination: Destination): boolean => destination.reach()[at.index] !== Reach.NONE;
  // Each table is judged once: a topology's by itself, and the others with the packets that have no DSCP.
  const judged = ({ dscp }: Rule): boolean => dscp === traffic.dscp && (dscp === undefined || traffic.alone === true);
  for (const table of consultedTables(at, family, judged)) {
    for (const route of table.best()) {
      const prefix = route.destination;
      if (familyOf(prefix) !== family || route.protocol === KERNEL_PROTOCOL || route.type === "throw") continue;
      const known = destinations.get(prefix);
      if ((known ? reachable(known) : !isRoutable(prefix)) || isTrap(route) || isSourceRouted(route)) continue;
      if (at.node.plan.routes.some(({ destination }) => destination === prefix)) continue;
      const unheardOf = !known && !oracle.observation.everAnnounced.has(prefix);
      const around = unheardOf ? oracle.networkAround(prefix) : undefined;
      const isAggregate = (): boolean =>
        [...destinations.values()].some((inner) => contains(prefix, inner.prefix) && reachable(inner));
      if (around && reachable(around)) pieces.set(prefix, around);
      else if (route.type === "unicast" && !(unheardOf && isAggregate())) yield staleRoute(oracle, at, route, known);
    }
  }
}

function staleRoute(oracle: Judged, at: Vertex, route: InstalledRoute, known: Destination | undefined): Fault {
  const { graph, family, traffic } = oracle;
  const prefix = route.destination;
  const target = known ?? { prefix, label: withLength(prefix) };
  const reason = known ? `${known.label} cannot be reached from ${at.name}` : "no node has it or announces it";
  const toward = graph.byAddress.get(route.nextHops[0]?.gateway ?? "");
  const endsAt = (vertex: Vertex): boolean => vertex.alive && known?.owners.includes(vertex) === true;
  const walk = new Walks(graph, { probe: addressIn(prefix, [])!, endsAt, local: false }, traffic).pathFrom(at);
  return describeFault(family, target, walk, { kind: "stale-route", at, route, toward, reason });
}
