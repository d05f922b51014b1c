// The default routes that take each packet to the border router which owns its source.
import { networkOf, type Prefix } from "../../../wire/address.js";
import type { Route } from "../../core/context.js";
import { IPV6_DEFAULT } from "../../core/route-key.js";
import type { Path } from "./cache.js";
import { routerOf } from "./origin.js";

export interface Ways {
  /** The best path to each border router. */
  paths: readonly Path[];
  selected: Path | undefined;
  /** The routing protocol's. */
  routed: readonly Route[];
  /** What leaves by this router's own uplink. */
  ownPrefix: Prefix | undefined;
}

const prefixOf = ({ brio }: Path): Prefix => networkOf(brio.border, Math.min(64, brio.prefixLength));

/** The plain default is for packets whose source has yet to be chosen, and goes the way of the preferred one. */
export function defaultRoutes({ paths, selected, routed, ownPrefix }: Ways): Route[] {
  // Two routers that choose differently among a prefix's border routers could each be on the other's routed way.
  const isShared = (path: Path): boolean =>
    paths.some((other) => prefixOf(other) === prefixOf(path) && routerOf(other.brio) !== routerOf(path.brio));
  const toward = (path: Path): Route => {
    const route = isShared(path) ? undefined : routed.find(({ destination }) => destination === path.brio.border);
    return {
      destination: IPV6_DEFAULT,
      nextHop: route?.nextHop ?? path.neighbor,
      interfaceName: route?.interfaceName ?? path.interfaceName,
    };
  };
  const cheapest = new Map(paths.toSorted((a, b) => b.upm - a.upm).map((path) => [prefixOf(path), path]));
  const sourced = [...cheapest].flatMap(([from, path]) => (from === ownPrefix ? [] : { ...toward(path), from }));
  return selected ? [...sourced, toward(selected)] : sourced;
}
