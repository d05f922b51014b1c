// The oracle's verdict on one moment, cut down to what a page can show.
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Moment } from "../../engine/history/format.js";
import type { FaultKind } from "../../model/faults.js";
import type { Fault } from "../../oracle/fault.js";
import { Reach } from "../../oracle/graph.js";
import type { Oracle } from "../../oracle/oracle.js";
import { TrafficOracle } from "../../oracle/traffic-oracle.js";
import type { Replay } from "./replay.js";

const EXAMPLES_PER_KIND = 40;

export interface Survey {
  kinds: Map<FaultKind, { count: number; examples: Fault[] }>;
  /** The nodes whose tables are at fault. */
  blamed: Set<string>;
  /** Every fault of packets that start at one of the chosen nodes. */
  chosen: Fault[];
}

export function survey(oracle: Oracle, sources: readonly string[]): Survey {
  const found: Survey = { kinds: new Map(), blamed: new Set(), chosen: [] };
  for (const fault of oracle.faults()) {
    let kind = found.kinds.get(fault.kind);
    if (!kind) found.kinds.set(fault.kind, (kind = { count: 0, examples: [] }));
    if (++kind.count <= EXAMPLES_PER_KIND) kind.examples.push(fault);
    found.blamed.add(fault.node);
    if (sources.includes(fault.source)) found.chosen.push(fault);
  }
  return found;
}

// How many pairs are delivered, and how many should be, over time.

/** For each family at each point. Beyond this, only some of the destinations are followed. */
const PAIRS_WALKED = 10_000;
const MAX_POINTS = 400;
const FEWEST_POINTS = 80;
const NODES_TIMES_POINTS = 20_000;

export interface ReachPoint {
  at: Millis;
  pairs: number;
  required: number;
  delivered: number;
  sampled: boolean;
}

/** Every stop, or where they are too many, those at even times. */
export function momentsToPlot(replay: Replay): Moment[] {
  const { stops, history } = replay;
  const count = Math.round(Math.min(MAX_POINTS, Math.max(FEWEST_POINTS, NODES_TIMES_POINTS / history.nodes.length)));
  if (stops.length <= count) return stops;
  return [...new Set(Array.from({ length: count + 1 }, (_, index) => replay.momentAt((index * history.end) / count)))];
}

export function reachAt(replay: Replay, moment: Moment): ReachPoint {
  const at = Math.max(0, replay.history.times[moment]!);
  const point = { at, pairs: 0, required: 0, delivered: 0, sampled: false };
  for (const oracle of new TrafficOracle(replay.observe(moment)).families) {
    const { vertices } = oracle.graph;
    const all = oracle.judged;
    const stride = Math.ceil((all.length * vertices.length) / PAIRS_WALKED);
    point.sampled ||= stride > 1;
    for (const destination of all.filter((_, index) => index % stride === 0)) {
      const [reach, walks] = [destination.reach(), oracle.walksTo(destination)];
      for (const source of vertices) {
        if (destination.owners.includes(source)) continue;
        point.pairs++;
        if (reach[source.index] === Reach.REQUIRED) point.required++;
        if (source.alive && !walks.from(source).fails) point.delivered++;
      }
    }
  }
  return point;
}
