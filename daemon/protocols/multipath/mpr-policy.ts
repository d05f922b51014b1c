// Routing MPRs in a network with multipath routers (RFC 8218 §8.3).
import { comparePrefixes } from "../../wire/address.js";
import type { MprPolicy } from "../olsrv2/mpr.js";
import { Willingness } from "../olsrv2/parameters.js";
import type { RouterSet } from "./router-set.js";

/** Only a routing MPR advertises its link to us, so others can find no more paths to us than we have MPRs. */
export function multipathMprPolicy(routers: Pick<RouterSet, "has">, paths: number): MprPolicy {
  return {
    prefers: ({ originator }) => routers.has(originator),
    besides(selected, peers) {
      const able = peers.filter(
        ({ originator, state }) => routers.has(originator) && state.willingness.routing !== Willingness.NEVER,
      );
      const spare = able.filter((peer) => !selected.has(peer));
      spare.sort(
        (a, b) =>
          b.state.willingness.routing - a.state.willingness.routing ||
          a.inMetric - b.inMetric ||
          Number(b.state.routingMpr) - Number(a.state.routingMpr) ||
          comparePrefixes(a.originator, b.originator),
      );
      return spare.slice(0, Math.max(0, paths - (able.length - spare.length)));
    },
  };
}
