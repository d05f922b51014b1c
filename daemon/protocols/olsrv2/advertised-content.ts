// What this router advertises in its TCs (RFC 7181 §16.1).
import { isRoutable } from "../../wire/address.js";
import { representableMetric } from "../../wire/link-metric.js";
import type { RouteKey } from "../core/route-key.js";
import type { AttachedNetwork, Olsrv2Settings } from "./config.js";
import type { Peer } from "./neighbor-state.js";
import { addressInTc } from "./source-specific.js";
import { type Advertisement, keyOf, sameAdvertisement } from "./tc-message.js";
import { Willingness } from "./willingness.js";

export type Content = ReadonlyMap<RouteKey, Advertisement>;

export function advertisedContent(
  peers: readonly Peer[],
  networks: readonly AttachedNetwork[],
  settings: Olsrv2Settings,
): Content {
  const content = new Map<RouteKey, Advertisement>();
  for (const { prefix: address, from, distance, metric } of networks) {
    const network = {
      address,
      from,
      originator: false,
      routable: false,
      distance,
      metric: representableMetric(metric),
    };
    content.set(keyOf(network), network);
  }
  // An advertised link invites others to route through us.
  const advertiseAll = settings.advertise === "all" && settings.willingness.routing !== Willingness.NEVER;
  for (const { state, neighbor, originator, outMetric: metric } of peers) {
    if (!state.routingSelector && !advertiseAll) continue;
    const routable = neighbor.addresses.filter(isRoutable);
    for (const address of [originator, ...routable]) {
      const kind = { originator: address === originator, routable: routable.includes(address) };
      addNeighborAddress(content, { address, ...kind, distance: undefined, metric });
    }
  }
  // A source-specific network may stand in a TC as a neighbour's address, and two metrics would make the TC invalid.
  for (const [key, network] of content) {
    if (network.from === undefined) continue;
    const plain = content.get(addressInTc(network.address, network.from));
    if (plain) content.set(key, { ...network, metric: plain.metric });
  }
  return content;
}

/** One neighbour may list another's originator address, as when it moves. It is then both, with the originator's metric. */
export function addNeighborAddress(content: Map<RouteKey, Advertisement>, added: Advertisement): void {
  const known = content.get(added.address);
  const merged = known && { ...(known.originator ? known : added), routable: known.routable || added.routable };
  content.set(added.address, merged ?? added);
}

export function differs(a: Content, b: Content): boolean {
  return a.size !== b.size || [...a].some(([key, entry]) => !sameAdvertisement(b.get(key), entry));
}
