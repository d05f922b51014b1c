// What a run's result says of the network as a whole.
import { entryOf } from "../../daemon/protocols/common/collections.js";
import { type NetworkMetrics, toSeconds } from "../model/result.js";
import type { Availability } from "../oracle/availability.js";
import { takeCensus } from "../oracle/census.js";
import type { LabState } from "./state/lab-state.js";

/** Of a run that ended before its routers were launched. */
export const NO_NETWORK: NetworkMetrics = {
  pairs: { required: 0, optional: 0, delivered: 0, parts: [] },
  availability: 0,
  longestOutageSeconds: 0,
  outageSeconds: {},
};

export function networkMetrics(labState: LabState, { share, outages }: Availability): NetworkMetrics {
  const { required, optional, delivered, parts } = takeCensus(labState.oracle());
  const bySource = new Map<string, [string, number][]>();
  for (const { source, target, lasted } of outages)
    entryOf(bySource, source, () => []).push([target, toSeconds(lasted)]);
  return {
    pairs: { required, optional, delivered, parts },
    availability: share ?? 0,
    longestOutageSeconds: toSeconds(outages[0]?.lasted ?? 0),
    outageSeconds: Object.fromEntries([...bySource].map(([source, own]) => [source, Object.fromEntries(own)])),
  };
}
