// A relay sends a loose route on by its own routes, which use links that its TCs need not mention. Where such a link
// leads to a plain router, that drops the packet, and the sender could not have foreseen it. So among plain routers a
// relay advertises all its links.
import { advertisedContent, type Content } from "../olsrv2/advertised-content.js";
import type { Olsrv2Settings } from "../olsrv2/config.js";
import type { Peer } from "../olsrv2/neighbor-state.js";
import type { Topology } from "../olsrv2/topology.js";
import type { RouterSet } from "./router-set.js";

export function hasPlainRelay(topology: Topology, capable: Pick<RouterSet, "has">): boolean {
  return [...topology.routers].some(([originator, { routers }]) => routers.size > 0 && !capable.has(originator));
}

/** A router that advertises no link is on no path, and stays quiet. */
export function withEveryLink(content: Content, peers: readonly Peer[], settings: Olsrv2Settings): Content {
  if (![...content.values()].some(({ originator }) => originator)) return content;
  return new Map([...advertisedContent(peers, [], { ...settings, advertise: "all" }), ...content]);
}
