// One node's table beside what the topology asks of it.
import TinyQueue from "tinyqueue";
import { comparePrefixes, familyOf, type Prefix, withLength } from "../../../daemon/wire/address.js";
import type { Destination } from "../../oracle/destinations.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import { Reach, type Vertex } from "../../oracle/graph.js";
import type { InstalledRoute } from "../../oracle/route-table.js";

const ROUNDING = 1e-9;

type Expectation = "required" | "allowed" | "none" | "unknown";

export interface TableRow {
  prefix: Prefix;
  label: string;
  /** What a packet would match, which may be a covering route. */
  route: InstalledRoute | undefined;
  /** Takes a search of the graph, so it is worked out only for the rows that are shown. */
  expected: () => Expectation;
  /** The neighbours with which a cheapest path begins. */
  cheapest: Cheapest | undefined;
}

export interface Cheapest {
  cost: number;
  via: Set<string>;
}

export function tableOf(oracle: FamilyOracle, source: Vertex): TableRow[] {
  const { fib } = source.node.kernel;
  const ways = cheapestFrom(source);
  const foreign = [...oracle.destinations.values()].filter(({ owners }) => !owners.includes(source));
  const rows = foreign.map((destination): TableRow => {
    const { prefix, label, probe, owners } = destination;
    const [cheapest] = owners.flatMap((owner) => ways.get(owner) ?? []).sort((a, b) => a.cost - b.cost);
    const route = probe === undefined ? fib.main.routeTo(prefix) : oracle.walksTo(destination).routeAt(source);
    return { prefix, label, route, expected: () => expectationOf(destination, source), cheapest };
  });
  const listed = new Set(rows.map(({ prefix }) => prefix));
  for (const route of [...fib.tables()].flatMap(({ table }) => [...table.best()])) {
    const prefix = route.destination;
    if (familyOf(prefix) === oracle.family && !listed.has(prefix))
      rows.push({ prefix, label: withLength(prefix), route, expected: () => "unknown", cheapest: undefined });
  }
  return rows.sort((a, b) => comparePrefixes(a.prefix, b.prefix));
}

function expectationOf(destination: Destination, source: Vertex): Expectation {
  const reach = destination.reach()[source.index];
  if (reach === Reach.NONE) return "none";
  return reach === Reach.REQUIRED && destination.required && destination.probe !== undefined ? "required" : "allowed";
}

/** Over the links that a protocol is required to use, at the costs of `expect: optimal`. */
function cheapestFrom(source: Vertex): Map<Vertex, Cheapest> {
  const best = new Map<Vertex, Cheapest>([[source, { cost: 0, via: new Set() }]]);
  const queue = new TinyQueue([{ vertex: source, cost: 0 }], (a, b) => a.cost - b.cost);
  for (let reached = queue.pop(); reached; reached = queue.pop()) {
    const { vertex } = reached;
    const here = best.get(vertex)!;
    const passesOn = vertex === source || (vertex.node.relays && vertex.node.plan.gateway === undefined);
    if (reached.cost > here.cost || !vertex.alive || !passesOn) continue;
    for (const edge of vertex.out) {
      if (edge.reach !== Reach.REQUIRED || !edge.to.alive) continue;
      const cost = here.cost + edge.cost;
      const via = vertex === source ? [edge.to.name] : here.via;
      const known = best.get(edge.to);
      if (!known || cost < known.cost - ROUNDING) {
        best.set(edge.to, { cost, via: new Set(via) });
        queue.push({ vertex: edge.to, cost });
      } else if (cost <= known.cost + ROUNDING) for (const name of via) known.via.add(name);
    }
  }
  return best;
}
