// Border router selection (§5): which ones a router takes its addresses from, the handover, and the default routes.
import { networkOf, type Prefix } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import type { Route } from "../../host/context.js";
import { IPV6_DEFAULT } from "../../host/route-key.js";
import type { Path } from "./cache.js";
import type { BrdpSettings } from "./config.js";
import { type Brio, Flag } from "./messages.js";
import { routerOf } from "./origin.js";

// Ranking the border routers (§5.1).

type Preferences = Pick<BrdpSettings, "services" | "emergency" | "hysteresis">;

/** Addresses are always made in the first 64 bits, whatever the Prefix Length (§5.2). */
export function subnetOf({ border }: Brio): Prefix {
  return networkOf(border, 64);
}

/** The best first. The border router of the `current` subnet stays first unless another is clearly cheaper. */
export function rankBorders(paths: Iterable<Path>, preferences: Preferences, current: Prefix | undefined): Path[] {
  const { services, emergency, hysteresis } = preferences;
  const wanted = ({ service }: Brio): number => services.indexOf(service ?? "");
  const merits = ({ brio, upm }: Path): number[] => [
    brio.flags & Flag.LOOP_PRONE,
    emergency && !(brio.flags & Flag.EMERGENCY) ? 1 : 0,
    wanted(brio) < 0 ? services.length : wanted(brio),
    subnetOf(brio) === current ? upm * (1 - hysteresis) - 0.5 : upm,
  ];
  return [...paths]
    .filter(({ brio }) => !(brio.flags & Flag.AUTHORIZATION) || wanted(brio) >= 0)
    .map((path) => ({ path, own: merits(path) }))
    .sort((a, b) => a.own.map((merit, at) => merit - b.own[at]!).find((lead) => lead !== 0) ?? 0)
    .map(({ path }) => path);
}

// Make before break (§5.1, §5.2). A router holds addresses under its best few border routers, and all but one are
// deprecated. So a standby address is already routed when it is needed, and an old one serves its connections a while.

export class Handover {
  /** The subnet that new connections are made from. */
  preferred: Prefix | undefined;
  private readonly held = new Map<Prefix, { since: Millis; until: Millis }>();

  constructor(private readonly settings: Pick<BrdpSettings, "addresses" | "settleTime" | "lingerTime">) {}

  subnets(): Prefix[] {
    return [...this.held.keys()];
  }

  /** `usable` has the best first. Gives the time at which to check again. */
  update(usable: readonly Prefix[], now: Millis): Millis {
    const { addresses, settleTime, lingerTime } = this.settings;
    const [best] = usable;
    const settledAt = (best === undefined ? now : (this.held.get(best)?.since ?? now)) + settleTime;
    const waits = this.preferred !== undefined && usable.includes(this.preferred) && now < settledAt;
    if (!waits) this.preferred = best;
    const wanted = usable.filter((subnet, rank) => rank < addresses || subnet === this.preferred);
    for (const subnet of wanted) this.held.set(subnet, { since: this.held.get(subnet)?.since ?? now, until: Infinity });
    for (const [subnet, held] of this.held) {
      if (!wanted.includes(subnet)) held.until = Math.min(held.until, now + lingerTime);
      // The bound is against a neighbour that keeps naming new border routers.
      if (held.until <= now || (held.until < Infinity && this.held.size > 2 * addresses + 1)) this.held.delete(subnet);
    }
    return Math.min(waits ? settledAt : Infinity, ...[...this.held.values()].map(({ until }) => until));
  }
}

// The default routes that take each packet to the border router which owns its source.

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
