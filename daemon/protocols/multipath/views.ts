// The SR-OLSRv2 Router Set and the Multipath Routing Set, for manetctl.
import { withLength } from "../../wire/address.js";
import type { Clock, Protocol } from "../host/context.js";
import type { RouterSet } from "./router-set.js";
import type { PathFinder } from "./routing-set.js";

export function multipathViews(
  clock: Clock,
  routers: RouterSet,
  currentFinder: () => PathFinder | undefined,
): Protocol["views"] {
  return {
    "source-routers": () =>
      routers.members().map(([originator, { until, aliases }]) => {
        return { originator, addresses: [...aliases], validSeconds: Math.round(until - clock.now()) / 1000 };
      }),
    paths: () => {
      const finder = currentFinder();
      return [...(finder?.targets ?? [])].flatMap(([destination, target]) =>
        finder!.compute(target).map(({ metric, routers }) => {
          return { destination: withLength(destination), metric, via: routers.slice(0, -1), router: target.owner };
        }),
      );
    },
  };
}
