// Routes to what cannot be reached.
import { contains, type Family, familyOf, isRoutable, type Prefix, withLength } from "../../daemon/wire/address.js";
import { addressIn } from "../model/addressing.js";
import type { Destination } from "./destinations.js";
import { describeFault, type Fault } from "./fault.js";
import { type Graph, Reach, type Vertex } from "./graph.js";
import type { Observation } from "./observation.js";
import { type InstalledRoute, KERNEL_PROTOCOL, type TableView } from "./route-table.js";
import type { Rule } from "./rules.js";
import { isSourceRouted, isTrap } from "./tunnels.js";
import { type Traffic, Walks } from "./walk.js";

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
export function* staleRoutes(oracle: Judged, at: Vertex, pieces: Map<Prefix, Destination>): Generator<Fault, void> {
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
