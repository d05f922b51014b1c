// Judges the kernels' tables against the topology. An Oracle holds what follows from the topology, so one serves
// until a link, an interface or a router changes; it must be told of each route that changes.
import {
  contains,
  FAMILIES,
  type Family,
  familyOf,
  isAddress,
  isRoutable,
  type Prefix,
  prefixParts,
  withLength,
} from "../../daemon/wire/address.js";
import type { FaultKind } from "../api/faults.js";
import { addressIn } from "../scenario/addressing.js";
import { addressFaults } from "./addresses.js";
import { type Destination, destinationsOf } from "./destinations.js";
import { buildGraph, type Graph, Reach, type Vertex } from "./graph.js";
import type { Observation } from "./observation.js";
import { isTrap } from "./on-demand.js";
import { type InstalledRoute, KERNEL_PROTOCOL } from "./route-table.js";
import { type Failure, Walks } from "./walk.js";

export interface Fault {
  kind: FaultKind;
  family: Family;
  source: string;
  /** A node's name, or a network. */
  destination: string;
  prefix: Prefix;
  walk: string[];
  /** The node whose table is at fault. */
  node: string;
  route: InstalledRoute | undefined;
  /** The node that the route leads to. */
  toward: string | undefined;
  reason: string | undefined;
}

export class FamilyOracle {
  readonly graph: Graph;
  readonly destinations: Map<Prefix, Destination>;
  private addressFaults: Fault[] | undefined;
  /** Longest first. */
  private readonly networks: Destination[];
  /** Destinations and tables that had no fault, and that no route change has touched since. */
  private readonly sound = new Set<Destination | Vertex | undefined>();

  constructor(
    private readonly observation: Observation,
    readonly family: Family,
  ) {
    this.graph = buildGraph(observation, family);
    this.destinations = destinationsOf(this.graph);
    this.networks = [...this.destinations.values()]
      .filter(({ prefix }) => !isAddress(prefix))
      .sort((a, b) => prefixParts(b.prefix).length - prefixParts(a.prefix).length);
  }

  /** Lazily, so that whoever needs only the first does not pay for the rest. */
  *faults(): Iterable<Fault> {
    yield* (this.addressFaults ??= addressFaults(this.graph));
    for (const destination of this.destinations.values()) {
      if (!this.sound.has(destination)) yield* this.noting(destination, this.deliveryFaults(destination));
    }
    const pieces = new Map<Prefix, Destination>();
    for (const source of this.graph.vertices) {
      if (!source.alive || this.sound.has(source)) continue;
      const own = new Map<Prefix, Destination>();
      yield* this.noting(source, this.staleRoutes(source, own));
      // The fate of a piece rests on other nodes' tables too.
      if (own.size > 0) this.sound.delete(source);
      for (const [prefix, around] of own) pieces.set(prefix, around);
    }
    for (const [prefix, around] of pieces) {
      const probe = addressIn(prefix, [...this.destinations.keys()]);
      yield* this.deliveryFaults({ ...around, prefix, probe, label: withLength(prefix) });
    }
  }

  routeChanged(node: string, prefix: Prefix): void {
    this.sound.delete(this.graph.byName.get(node));
    this.sound.delete(this.destinations.get(prefix));
    for (const destination of isAddress(prefix) ? this.networks : this.destinations.values()) {
      if (destination.probe !== undefined && contains(prefix, destination.probe)) this.sound.delete(destination);
    }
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

  /** An address that no node has had belongs to the longest attached network that holds it. */
  destinationAt(prefix: Prefix): Destination | undefined {
    const known = this.destinations.get(prefix);
    if (known || !isAddress(prefix) || !isRoutable(prefix) || this.observation.everAnnounced.has(prefix)) return known;
    const around = this.networks.find((network) => contains(network.prefix, prefix));
    return around && { ...around, prefix, probe: prefix, label: withLength(prefix) };
  }

  walksTo({ probe, prefix, owners, insiders }: Destination): Walks {
    return new Walks(this.graph, probe ?? prefix.split("/")[0]!, [...owners, ...insiders]);
  }

  describe(
    source: Vertex,
    destination: Pick<Destination, "label" | "prefix">,
    walk: Vertex[],
    failure: Failure,
  ): Fault {
    const { at, route, toward, reason } = failure;
    // To a source whose packet went some way, a missing route further on is a black hole.
    const kind = failure.kind === "no-route" && at !== source ? "black-hole" : failure.kind;
    const { label, prefix } = destination;
    const names = walk.map(({ name }) => name);
    return {
      kind,
      family: this.family,
      source: source.name,
      destination: label,
      prefix,
      walk: names,
      node: at.name,
      route,
      toward: toward?.name,
      reason,
    };
  }

  *deliveryFaults(destination: Destination): Iterable<Fault> {
    if (!destination.required || destination.probe === undefined) return;
    const reach = destination.reach();
    const walks = this.walksTo(destination);
    for (const source of this.graph.vertices) {
      if (reach[source.index] === Reach.NONE) continue;
      const { failure } = walks.fateOf(source);
      if (!failure) continue;
      const undelivered = failure.kind === "no-route" || failure.kind === "black-hole";
      if (undelivered && reach[source.index] === Reach.POSSIBLE) continue;
      yield this.describe(source, destination, walks.pathFrom(source), failure);
    }
  }

  private *noting(subject: Destination | Vertex, faults: Iterable<Fault>): Iterable<Fault> {
    let found = false;
    for (const fault of faults) {
      found = true;
      yield fault;
    }
    if (!found) this.sound.add(subject);
  }

  /** Routes to what cannot be reached. One that carves a piece out of an attached network goes into `pieces`. */
  private *staleRoutes(source: Vertex, pieces: Map<Prefix, Destination>): Iterable<Fault> {
    const reachable = (destination: Destination): boolean => destination.reach()[source.index] !== Reach.NONE;
    for (const route of source.node.kernel.routes.best()) {
      const prefix = route.destination;
      if (familyOf(prefix) !== this.family || route.protocol === KERNEL_PROTOCOL || isTrap(route)) continue;
      const known = this.destinations.get(prefix);
      if (known ? reachable(known) : !isRoutable(prefix)) continue;
      if (source.node.plan.routes.some(({ destination }) => destination === prefix)) continue;
      const unheardOf = !known && !this.observation.everAnnounced.has(prefix);
      const around = unheardOf ? this.networks.find((network) => contains(network.prefix, prefix)) : undefined;
      const isAggregate = (): boolean =>
        [...this.destinations.values()].some((inner) => contains(prefix, inner.prefix) && reachable(inner));
      if (around && reachable(around)) pieces.set(prefix, around);
      else if (route.type === "unicast" && !(unheardOf && isAggregate())) yield this.staleRoute(source, route, known);
    }
  }

  private staleRoute(at: Vertex, route: InstalledRoute, known: Destination | undefined): Fault {
    const prefix = route.destination;
    const target = known ?? { prefix, label: withLength(prefix) };
    const reason = known ? `${known.label} cannot be reached from ${at.name}` : "no node has it or announces it";
    const toward = this.graph.byAddress.get(route.nextHops[0]?.gateway ?? "");
    const walk = new Walks(this.graph, addressIn(prefix, [])!, known?.owners ?? []).pathFrom(at);
    return this.describe(at, target, walk, { kind: "stale-route", at, route, toward, reason });
  }
}

export class Oracle {
  readonly families: FamilyOracle[];

  constructor(observation: Observation) {
    const present = FAMILIES.filter((family) => observation.nodes.some(({ plan }) => plan.families.includes(family)));
    this.families = present.map((family) => new FamilyOracle(observation, family));
  }

  /** None means converged. */
  *faults(): Iterable<Fault> {
    for (const oracle of this.families) yield* oracle.faults();
  }

  routeChanged(node: string, prefix: Prefix): void {
    this.families.find(({ family }) => family === familyOf(prefix))?.routeChanged(node, prefix);
  }

  converged(): boolean {
    return this.faults()[Symbol.iterator]().next().done === true;
  }
}
