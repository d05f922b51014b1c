// One node's table beside what the topology asks of it.
import { comparePrefixes, familyOf, type Prefix, withLength } from "../../../daemon/wire/address.js";
import type { Destination } from "../../oracle/destinations.js";
import type { FamilyOracle } from "../../oracle/family-oracle.js";
import { cheapestFirstHops, type FirstHops, Reach, type Vertex } from "../../oracle/graph.js";
import type { InstalledRoute } from "../../oracle/route-table.js";

type Expectation = "required" | "allowed" | "none" | "unknown";

export interface TableRow {
  prefix: Prefix;
  label: string;
  /** What a packet would match, which may be a covering route. */
  route: InstalledRoute | undefined;
  /** These take a search of the graph each, so they are worked out only for the rows that are shown. */
  expected: () => Expectation;
  cheapest: () => FirstHops | undefined;
}

export function tableOf(oracle: FamilyOracle, source: Vertex): TableRow[] {
  const { fib } = source.node.kernel;
  const foreign = [...oracle.destinations.values()].filter(({ owners }) => !owners.includes(source));
  const rows = foreign.map((destination): TableRow => {
    const { prefix, label, probe, owners } = destination;
    const cheapest = (): FirstHops | undefined => cheapestFirstHops(oracle.graph, source, owners);
    const route = probe === undefined ? fib.main.routeTo(prefix) : oracle.walksTo(destination).routeAt(source);
    return { prefix, label, route, expected: () => expectationOf(destination, source), cheapest };
  });
  const listed = new Set(rows.map(({ prefix }) => prefix));
  for (const route of [...fib.tables()].flatMap(({ table }) => [...table.best()])) {
    const prefix = route.destination;
    if (familyOf(prefix) === oracle.family && !listed.has(prefix))
      rows.push({ prefix, label: withLength(prefix), route, expected: () => "unknown", cheapest: () => undefined });
  }
  return rows.sort((a, b) => comparePrefixes(a.prefix, b.prefix));
}

function expectationOf(destination: Destination, source: Vertex): Expectation {
  const reach = destination.reach()[source.index];
  if (reach === Reach.NONE) return "none";
  return reach === Reach.REQUIRED && destination.required && destination.probe !== undefined ? "required" : "allowed";
}
