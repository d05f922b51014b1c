// A table that a rule selects is asked before the main table, so a short prefix in it, such as a default route, would
// hide the main table's longer ones: a LAN, or a router outside the topology. A "throw" route hands each of those back.
import { contains, isAddress, type Prefix } from "../wire/address.js";
import type { KernelSettings } from "./config-schema.js";

export interface Place {
  destination: Prefix;
  metric: number;
}

export interface MainRoute extends Place {
  protocol: number;
}

const HIGHEST_METRIC = 0xffff_ffff;

/** Each has the metric of the route that it stands for, but never ours, whose place must stay free. */
export function throwRoutes(
  selected: readonly Place[],
  main: readonly MainRoute[],
  ours: Pick<KernelSettings, "protocol" | "metric">,
): Place[] {
  const present = new Set(selected.map(({ destination }) => destination));
  const networks = [...present].filter((destination) => !isAddress(destination));
  const beside = ours.metric === HIGHEST_METRIC ? ours.metric - 1 : ours.metric + 1;
  return main
    .filter(({ destination, protocol }) => !(protocol === ours.protocol && present.has(destination)))
    .filter(({ destination }) => networks.some((network) => contains(network, destination)))
    .map(({ destination, metric }) => ({ destination, metric: metric === ours.metric ? beside : metric }));
}
