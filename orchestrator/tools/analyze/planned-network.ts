// What the oracle would see of a plan at time 0 with every router running, so that no lab need be built.
import { Source } from "../../../daemon/input/source.js";
import { addressOf, type Family, familyOf, prefixParts } from "../../../daemon/wire/address.js";
import { LinkStates } from "../../engine/state/link-states.js";
import { directionKey, type Link, type PlannedNode } from "../../model/topology.js";
import { liveFib } from "../../oracle/fib.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import { unroutedFamilies } from "../../oracle/tunnels.js";
import { sourcedNetworks } from "../../routers/settings.js";
import { radioLinks } from "../../scenario/mobility.js";
import { nodeKey } from "../../scenario/notation.js";
import type { Plan } from "../../scenario/plan.js";
import { References } from "../../scenario/references.js";

/** Stands for the address that a node is to find for itself. */
const UNSPECIFIED: Record<Family, string> = { ipv4: "0.0.0.0", ipv6: "::" };

function linksAtStart(plan: Plan): Link[] {
  const states = new LinkStates(plan);
  if (plan.mobility) states.setInRange(radioLinks(plan.mobility, 0));
  states.takeUpdates();
  return states.active();
}

/** `without` has the nodes and links to leave out, written as in a step. */
export function plannedNetwork(plan: Plan, without: readonly string[]): Observation {
  const links = linksAtStart(plan);
  const lost = lostOf(plan, links, without);
  const fib = liveFib(
    () => 0,
    () => undefined,
  );
  const observe = (node: PlannedNode): ObservedNode => {
    const router = plan.routers.get(node.name);
    const config = router?.simulated;
    const found = (node.selfAddressed ?? []).map((family) => UNSPECIFIED[family]);
    const interfaces = node.interfaces.map(({ name, addresses }) => ({
      name,
      up: true,
      addresses: [...addresses.map(addressOf), ...found],
      forwards: { ipv4: true, ipv6: true },
    }));
    return {
      plan: node,
      kernel: { interfaces, fib },
      configured: [],
      router: router ? "running" : "none",
      relays: router?.relays ?? true,
      unrouted: config && unroutedFamilies(config),
      networks: router?.networks ?? node.networks,
      sourced: config ? sourcedNetworks(config.networks) : router?.sourced,
    };
  };
  return {
    nodes: [...plan.nodes.values()].filter(({ name }) => !lost.nodes.has(name)).map(observe),
    links: links.filter((link) => !lost.directions.has(directionKey(link))),
    settings: plan.oracle,
    everAnnounced: new Set(),
  };
}

function lostOf(
  { nodes, defaultLink }: Plan,
  links: readonly Link[],
  without: readonly string[],
): { nodes: Set<string>; directions: Set<string> } {
  const lost = { nodes: new Set<string>(), directions: new Set<string>() };
  let references: References | undefined;
  for (const written of without) {
    references ??= new References({ nodes, links }, defaultLink, new Set());
    const source = new Source("--without", written);
    if (nodeKey.safeParse(written).success) lost.nodes.add(source.parse(references.node).name);
    else for (const direction of source.parse(references.link).directions) lost.directions.add(directionKey(direction));
  }
  return lost;
}

export function announcesDefault({ networks, sourced = [] }: ObservedNode, family: Family): boolean {
  return [...networks, ...sourced.map(({ destination }) => destination)].some(
    (prefix) => familyOf(prefix) === family && prefixParts(prefix).length === 0,
  );
}
