// NetJSON NetworkRoutes. A router's routes show only its own links, and of those only the ones that it uses.
import { addressOf, parsePrefix } from "../../../daemon/wire/address.js";
import { costReader } from "../reading/costs.js";
import type { Field } from "../reading/field.js";
import type { Survey } from "../reading/survey.js";

export function isRouteTable(member: Field): boolean {
  return member.get("type").word() === "networkroutes" && member.get("router_id").present;
}

export function readRouteTables(tables: readonly Field[], survey: Survey): void {
  survey.notes.remark("assumed", "each router is linked to its next hops, and to no other; import a file from each");
  const routers = new Set<string>();
  const links = tables.flatMap((table) => {
    const from = table.require("router_id").id();
    // The cheapest route through a neighbour is the one to that neighbour.
    const costs = new Map<string, number>();
    for (const route of table.require("routes").list()) {
      const to = neighborOf(route);
      if (to !== undefined) costs.set(to, Math.min(costs.get(to) ?? Infinity, route.require("cost").number()!));
    }
    for (const id of [from, ...costs.keys()]) routers.add(id);
    return [...costs].map(([to, cost]) => ({ from, to, cost }));
  });
  for (const id of routers) survey.nodes.push({ id });
  const qualityOf = costReader(
    tables[0]!.get("metric").word(),
    links.map(({ cost }) => cost),
    survey,
  );
  survey.addLinks(
    links.map(({ from, to, cost }) => ({
      from: { node: from },
      to: { node: to },
      forward: qualityOf(cost),
      backward: "mirror",
    })),
  );
}

/** A route with no gateway leads to a network of the router's own, unless it is to one address. */
function neighborOf(route: Field): string | undefined {
  const next = route.get("next_id").text() ?? route.require("next").id();
  if (next !== "0.0.0.0" && next !== "::") return next;
  const destination = parsePrefix(route.require("destination").id());
  return destination !== undefined && addressOf(destination) === destination ? destination : undefined;
}
