// The paths and outages of one pair. Only the moments are judged at which something changed that bears on it.
import { addressOf, contains, familyOf, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Moment, Value } from "../../engine/history/format.js";
import { lastWhere } from "../../model/bisect.js";
import type { FaultKind } from "../../model/faults.js";
import { deliveryRatio } from "../../model/link-settings.js";
import { FamilyOracle } from "../../oracle/family-oracle.js";
import { Reach } from "../../oracle/graph.js";
import type { Replay } from "./replay.js";

/** It lasts until the next. */
export interface PairState {
  moment: Moment;
  at: Millis;
  /** A pair is "cut off" if the topology has no way for it. That is no outage. */
  state: "delivered" | "out" | "cut off";
  walk: string[];
  fault?: FaultKind;
}

export function pairStateAt(replay: Replay, moment: Moment, source: string, target: Prefix): PairState {
  const when = { moment, at: Math.max(replay.history.start, replay.history.times[moment]!) };
  const oracle = new FamilyOracle(replay.observe(moment), familyOf(target));
  const [vertex, destination] = [oracle.graph.byName.get(source), oracle.destinations.get(target)];
  if (!vertex || !destination) return { ...when, state: "cut off", walk: [source] };
  const walks = oracle.walksTo(destination);
  const walk = walks.pathFrom(vertex).map(({ name }) => name);
  if (!walks.from(vertex).fails) return { ...when, state: "delivered", walk };
  if (destination.reach()[vertex.index]! < Reach.LOSSY) return { ...when, state: "cut off", walk };
  return { ...when, state: "out", walk, fault: oracle.faultOn(walks, vertex, destination).kind };
}

/** A link's loss may change all the time, and a path does not notice. */
function passageOf(value: Value): string {
  return value && "loss" in value ? `${deliveryRatio(value) > 0} ${value.block.join()}` : "";
}

/** By node, in order: when its state changed, or one of its links began or ceased to carry something. */
function topologyMoments({ history }: Replay): Int32Array[] {
  const kinds = history.topics.map(({ kind }) => kind);
  const passages = history.values.map(passageOf);
  return history.changes.map(({ topics, moments, values }) =>
    moments
      .filter((_, at) => {
        if (kinds[topics[at]!] !== "link") return kinds[topics[at]!] === "state";
        return topics[at - 1] !== topics[at] || passages[values[at - 1]!] !== passages[values[at]!];
      })
      .sort(),
  );
}

function firstAfter(moments: ArrayLike<Moment>, moment: Moment): Moment {
  return moments[lastWhere(moments.length, (index) => moments[index]! <= moment) + 1] ?? Infinity;
}

/** From a stop on. One may be like the one before. */
export function* pairStates(replay: Replay, source: string, target: Prefix, from: Moment): Generator<PairState> {
  const { nodes, topics } = replay.history;
  const numbers = new Map(nodes.map(({ name }, index) => [name, index]));
  const routes = [...topics.entries()].flatMap(([index, topic]) =>
    topic.kind === "route" && (contains(topic.prefix, addressOf(target)) || contains(target, topic.prefix))
      ? index
      : [],
  );
  const topology = topologyMoments(replay);
  for (let moment = from; moment < Infinity;) {
    const found = pairStateAt(replay, moment, source, target);
    yield found;
    const onWalk = found.walk.map((name) => numbers.get(name)!);
    // Whether a packet could be delivered rests on every link.
    const watched = found.state === "delivered" ? onWalk.map((node) => topology[node]!) : topology;
    let next = Infinity;
    for (const moments of watched) next = Math.min(next, firstAfter(moments, moment));
    for (const node of onWalk)
      for (const topic of routes) next = Math.min(next, replay.nextChange(node, topic, moment));
    moment = firstAfter(replay.stops, next - 1);
  }
}

export function isSameState(a: PairState | undefined, b: PairState): boolean {
  return a?.state === b.state && a.fault === b.fault && (b.state === "cut off" || a.walk.join() === b.walk.join());
}

export interface PairOutage {
  moment: Moment;
  at: Millis;
  lasted: Millis;
}

export interface Stretch {
  from: Millis;
  to: Millis;
}

/** How much of the first lies within any of the others, which are in the order of their beginnings. */
export function overlap({ from, to }: Stretch, others: readonly Stretch[]): Millis {
  let [total, counted] = [0, from];
  for (const other of others) {
    const end = Math.min(to, other.to);
    total += Math.max(0, end - Math.max(counted, other.from));
    counted = Math.max(counted, end);
  }
  return total;
}

/**
 * Only the time counts in which a route was `wanted`. As for the availability, the wait for the first route is no
 * outage, unless that never comes.
 */
export function outagesAmong(states: readonly PairState[], end: Millis, wanted: readonly Stretch[]): PairOutage[] {
  const first = states.findIndex(({ state }) => state === "delivered");
  const outages: PairOutage[] = [];
  for (let index = Math.max(0, first); index < states.length; index++) {
    const { state, moment, at } = states[index]!;
    if (state !== "out") continue;
    if (states[index - 1]?.state !== "out") outages.push({ moment, at, lasted: 0 });
    outages.at(-1)!.lasted += overlap({ from: at, to: states[index + 1]?.at ?? end }, wanted);
  }
  return outages.filter(({ lasted }) => lasted > 0);
}
