// Which border routers a router takes its addresses from (§5.1).
import { networkOf, type Prefix } from "../../../wire/address.js";
import type { SettingsOf } from "../config.js";
import { type Brio, Flag } from "./brio.js";
import type { Path } from "./cache.js";

type Wishes = Pick<SettingsOf<"brdp">, "services" | "emergency" | "hysteresis">;

/** Addresses are always made in the first 64 bits, whatever the Prefix Length (§5.2). */
export function subnetOf({ border }: Brio): Prefix {
  return networkOf(border, 64);
}

/** The best first. The border router of the `current` subnet stays first unless another is clearly cheaper. */
export function rankBorders(paths: Iterable<Path>, wishes: Wishes, current: Prefix | undefined): Path[] {
  const { services, emergency, hysteresis } = wishes;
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
