// The routes that a scenario gives a node itself: its `routes`, and the default ones through its `gateway`.
import type { Source } from "../../daemon/input/source.js";
import { addressOf, FAMILY_NAME, familyOf } from "../../daemon/wire/address.js";
import type { PlannedNode, StaticRoute } from "../model/topology.js";
import { noSuchNode, type References } from "./references.js";
import type { WrittenRoute, WrittenScenario } from "./schema.js";

/** Lower than any daemon's, so that a route which a scenario gives is the one that counts. */
const STATIC_METRIC = 1;

export const DEFAULT_ROUTE = { ipv4: "0.0.0.0/0", ipv6: "::/0" };

export function addStaticRoutes(source: Source, scenario: WrittenScenario, references: References): void {
  for (const [name, { gateway, routes }] of Object.entries(scenario.nodes)) {
    const node = references.topology.nodes.get(name)!;
    const add = (route: WrittenRoute, ...path: PropertyKey[]): void => {
      const fail = (message: string): never => source.fail(["nodes", name, ...path], message);
      node.routes.push(resolveRoute(references, node, route, fail));
    };
    for (const family of gateway ? node.families : [])
      add({ to: DEFAULT_ROUTE[family], via: gateway, blackhole: false }, "gateway");
    for (const [index, route] of routes.entries()) add(route, "routes", index);
  }
}

export function resolveRoute(
  references: References,
  node: PlannedNode,
  { to: destination, via, blackhole, metric = STATIC_METRIC }: WrittenRoute,
  fail: (message: string) => never,
): StaticRoute {
  const family = familyOf(destination);
  if (!node.families.includes(family)) fail(`"${node.name}" has no ${FAMILY_NAME[family]}`);
  if (blackhole === (via !== undefined)) fail('give either "via" or "blackhole: true"');
  if (!via) return { destination, via: undefined, metric };
  if (!references.topology.nodes.has(via.node)) fail(noSuchNode(via.node, references.topology));
  const link = [...references.linksOf(node.name), ...references.inReach(node, via.node)].find(
    ({ to }) => to.node === via.node && (via.interfaceName ?? to.name) === to.name,
  );
  if (!link) fail(`there is no link from "${node.name}" to "${via.node}"`);
  const gateway = link.to.addresses.find((address) => familyOf(address) === family);
  if (!gateway) fail(`"${via.node}" has no ${FAMILY_NAME[family]} address`);
  return { destination, via: { gateway: addressOf(gateway), interfaceName: link.from.name }, metric };
}
