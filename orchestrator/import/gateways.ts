// Which nodes lead to the Internet, and the default routes that they announce.
import { type Family, isDefaultRoute } from "../../daemon/wire/address.js";
import { DEFAULT_ROUTE } from "../scenario/static-routes.js";
import type { Network, Notes, SurveyedNode } from "./reading/survey.js";

const hasDefaultRoute = (networks: string[] = []): boolean => networks.some(isDefaultRoute);

export function isGateway({ gateway, networks }: SurveyedNode): boolean {
  return gateway === true || hasDefaultRoute(networks);
}

/** A dump that gives a gateway's default routes also tells its families. */
export function withDefaultRoutes(node: SurveyedNode, networks: string[], families: readonly Family[]): string[] {
  if (!node.gateway || hasDefaultRoute(networks)) return networks;
  return [...networks, ...families.map((family) => DEFAULT_ROUTE[family])];
}

/** Makes gateways of nodes whose way to a real one is no part of the lab. `why` words the note. */
export function withStandIns<N extends Network>(network: N, ids: Iterable<string>, why: string, notes: Notes): N {
  const nodes = new Map(network.nodes);
  for (const id of ids) {
    const node = nodes.get(id);
    if (!node || isGateway(node)) continue;
    nodes.set(id, { ...node, gateway: true });
    notes.count("assumed", why, node.label || id);
  }
  return { ...network, nodes };
}

export function noteGateways(nodes: SurveyedNode[], notes: Notes): void {
  for (const { id, label } of nodes.filter(isGateway))
    notes.count("kept", "gateways, which announce default routes", label || id);
  const clients = nodes.reduce((sum, node) => sum + (node.clients ?? 0), 0);
  if (clients > 0) notes.remark("dropped", "clients, which do not route").count = clients;
}
