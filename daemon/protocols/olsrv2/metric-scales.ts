// Link metrics add up only if all routers measure on one scale. A router whose links cost a thousandth of the others'
// draws their traffic, however poor its links are. The two directions of a link are measured by its two ends, so a
// great difference between them shows it.
import type { Address } from "../../wire/address.js";
import { MAXIMUM_METRIC } from "../../wire/link-metric.js";
import type { Millis } from "../../wire/time-value.js";
import { Alarm } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { Problem } from "../host/problem.js";
import type { Olsrv2Extension } from "./extension.js";
import type { NeighborStates, Peer } from "./neighbor-state.js";
import type { Advertised } from "./tc-generation.js";

/** Loss makes DAT at most 8 times dearer, and a radio's rate may differ as much again between the directions. */
const RATIO = { raises: 64, clears: 16 } as const;

/** A new link's metric may be far from what it will be. */
const CONFIRMATION_TIME: Millis = 10_000;

export class MetricScales implements Olsrv2Extension {
  /** By originator address. */
  private suspects = new Map<Address, { since: Millis; problem?: Problem }>();
  private readonly confirmation: Alarm;

  constructor(
    private readonly context: ProtocolContext,
    states: NeighborStates,
  ) {
    this.confirmation = new Alarm(context.clock, () => this.judge(states.peers()));
  }

  advertising(advertised: Advertised, peers: readonly Peer[]): Advertised {
    if (this.suspects.size > 0 || peers.some((peer) => (ratioOf(peer) ?? 1) > RATIO.raises)) this.judge(peers);
    return advertised;
  }

  private judge(peers: readonly Peer[]): void {
    const now = this.context.clock.now();
    const earlier = this.suspects;
    this.suspects = new Map();
    for (const peer of peers) {
      const [known, ratio] = [earlier.get(peer.originator), ratioOf(peer)];
      const suspected = known?.problem ? (ratio ?? Infinity) > RATIO.clears : (ratio ?? 1) > RATIO.raises;
      if (!suspected) continue;
      const suspect = known ?? { since: now };
      this.suspects.set(peer.originator, suspect);
      if (now < suspect.since + CONFIRMATION_TIME) this.confirmation.noLaterThan(suspect.since + CONFIRMATION_TIME);
      else suspect.problem ??= problemWith(peer);
    }
    this.context.setProblems(
      "metric scales",
      [...this.suspects.values()].flatMap(({ problem }) => problem ?? []),
    );
  }
}

/** Nothing while either end gives the maximum, which on any scale stands for a link that is not yet measured. */
function ratioOf({ inMetric, outMetric }: Peer): number | undefined {
  const dearer = Math.max(inMetric, outMetric);
  return dearer === MAXIMUM_METRIC ? undefined : dearer / Math.min(inMetric, outMetric);
}

function problemWith({ originator, inMetric, outMetric }: Peer): Problem {
  const message =
    `the neighbour ${originator} seems to use another scale of link metrics: it gave our link ${outMetric}, and this ` +
    `router ${inMetric}. The lower scale draws traffic even onto poor links; set "metric" alike on all routers`;
  return { kind: "metric-scale", message };
}
