// Writes down what the oracle could have seen. It is only ever told things, so it cannot disturb a run.
import { routeKey } from "../../../daemon/protocols/host/route-key.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { directionKey, type LinkUpdate } from "../../model/topology.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import type { InstalledRoute, Place } from "../../oracle/route-table.js";
import type { Plan } from "../../scenario/plan.js";
import {
  type Changes,
  type History,
  HISTORY_VERSION,
  type Moment,
  type Positions,
  type Topic,
  type TrafficSample,
  type Value,
  type Way,
} from "./format.js";

/** About twice the tables of 750 nodes in both families. */
const CHANGES_KEPT = 2_500_000;
const ACTIONS_KEPT = 5000;

/** A stamp is a millisecond, and a count of the actions within it. */
const STAMPS_PER_MILLISECOND = 1000;

function wayOf({ type, protocol, metric, nextHops, source, hopLimit, ties, since }: InstalledRoute, at: Millis): Way {
  return { type, protocol, metric, nextHops, source, hopLimit, ties, ...(since < at && { continues: true }) };
}

/** Each distinct item is stored once. */
class Catalogue<Item> {
  readonly items: Item[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(key: string, item: Item): number {
    let index = this.indexes.get(key);
    if (index === undefined) this.indexes.set(key, (index = this.items.push(item) - 1));
    return index;
  }
}

export class Recorder {
  traffic: TrafficSample[] = [];
  private readonly log: ChangeLog;
  private readonly numbers: Map<string, number>;
  private readonly topics = new Catalogue<Topic>();
  private readonly values = new Catalogue<Value>();
  /** By node, as last noted, in JSON. */
  private readonly states = new Map<string, string>();
  private readonly announced = new Map<Prefix, Stamp>();
  private readonly actions: { stamp: Stamp; title: string }[] = [];
  private actionsDropped = 0;
  private stamp: Stamp = 0;

  /** Begins with the network as it is. */
  constructor(
    private readonly plan: Plan,
    { nodes, links }: Observation,
    private readonly began: Millis,
    capacity = CHANGES_KEPT,
  ) {
    this.log = new ChangeLog(nodes.length, capacity);
    this.numbers = new Map([...plan.nodes.keys()].map((name, index) => [name, index]));
    this.noteLinks(began, links);
    for (const node of nodes) {
      this.noteNode(began, node);
      for (const { table } of node.kernel.fib.tables())
        for (const route of table.best()) this.noteRoute(began, node.plan.name, route.destination, route, route);
    }
  }

  noteRoute(at: Millis, node: string, prefix: Prefix, route: InstalledRoute | undefined, { table, from }: Place): void {
    const key = routeKey({ destination: prefix, table, from });
    this.note(
      at,
      node,
      this.topics.indexOf(key, { kind: "route", prefix, table, from }),
      route ? wayOf(route, at) : null,
    );
  }

  noteLinks(at: Millis, updates: readonly LinkUpdate[]): void {
    for (const update of updates) {
      const topic = this.topics.indexOf(directionKey(update), {
        kind: "link",
        from: update.from.port,
        to: update.to.port,
      });
      this.note(at, update.from.node, topic, update.settings ?? null);
    }
  }

  /** Notes nothing of a node that has not changed. */
  noteNode(at: Millis, { plan, kernel, ...router }: ObservedNode): void {
    // The simulator's have more, which is the daemon's business.
    const interfaces = kernel.interfaces.map(({ name, up, addresses, deprecated, addressInfo, hopLimit, forwards }) => {
      return { name, up, addresses, deprecated, addressInfo, hopLimit, forwards };
    });
    const state = { ...router, interfaces, rules: kernel.fib.allRules() };
    const text = JSON.stringify(state);
    if (this.states.get(plan.name) === text) return;
    this.states.set(plan.name, text);
    this.note(at, plan.name, this.topics.indexOf("state", { kind: "state" }), state);
  }

  noteAnnounced(prefix: Prefix): void {
    if (!this.announced.has(prefix)) this.announced.set(prefix, this.stamp);
  }

  /** What follows belongs to a new moment, even if no time has passed. */
  noteAction(at: Millis, title: string): void {
    this.stamp++;
    this.actions.push({ stamp: this.advance(at), title });
    if (this.actions.length > ACTIONS_KEPT) this.actionsDropped += this.actions.splice(0, ACTIONS_KEPT / 2).length;
  }

  /** `end` and the traffic's times count from `startedAt`. */
  history(startedAt: Millis, end: Millis): History {
    const { log, plan, actions, announced } = this;
    const stamps = new Set([0, ...announced.values(), ...actions.map(({ stamp }) => stamp), ...log.checkpoints]);
    stamps.add(Math.max(0, log.wholeFrom));
    for (const stamp of log.stamps()) stamps.add(stamp);
    const sorted = [...Float64Array.from(stamps).sort()];
    const moments = new Map(sorted.map((stamp, moment) => [stamp, moment]));
    const momentOf = (stamp: Stamp): Moment => moments.get(Math.max(0, stamp))!;
    const times = sorted.map(
      (stamp) => Math.floor(stamp / STAMPS_PER_MILLISECOND) + Math.round(this.began - startedAt),
    );
    const last = Math.max(Math.round(end), times.at(-1)!);
    return {
      version: HISTORY_VERSION,
      nodes: [...plan.nodes.values()],
      settings: plan.oracle,
      times,
      end: last,
      topics: this.topics.items,
      values: this.values.items,
      changes: log.columns(momentOf),
      announced: [...announced].map(([prefix, stamp]) => [prefix, momentOf(stamp)]),
      actions: actions.map(({ stamp, title }) => ({ moment: momentOf(stamp), title })),
      dropped: {
        changes: log.dropped,
        actions: this.actionsDropped,
        wholeFrom: log.dropped > 0 ? momentOf(log.wholeFrom) : 0,
        checkpoints: log.dropped > 0 ? log.checkpoints.map(momentOf) : [],
      },
      traffic: this.traffic,
      routers: plan.routers.size,
      positions: positionsOf(plan, last),
    };
  }

  private note(at: Millis, node: string, topic: number, value: Value): void {
    this.log.add(this.numbers.get(node)!, this.advance(at), topic, this.values.indexOf(JSON.stringify(value), value));
  }

  private advance(at: Millis): Stamp {
    return (this.stamp = Math.max(this.stamp, (Math.floor(at) - Math.floor(this.began)) * STAMPS_PER_MILLISECOND));
  }
}

// The changes of a run, in bounded memory. When there are too many, the oldest part is thinned to a few checkpoints:
// the network at each of them stays exact, and so does every moment of the newest part, where a failure is.

/** Any number that grows with time. */
export type Stamp = number;

/** A node's log is a flat list of stamp, topic, value. */
const STRIDE = 3;
const MAX_CHECKPOINTS = 32;

class ChangeLog {
  dropped = 0;
  wholeFrom: Stamp = -Infinity;
  checkpoints: Stamp[] = [];
  private logs: number[][];
  private size = 0;
  private thinAt: number;

  constructor(
    nodes: number,
    private readonly capacity: number,
  ) {
    this.logs = Array.from({ length: nodes }, () => []);
    this.thinAt = capacity;
  }

  add(node: number, stamp: Stamp, topic: number, value: number): void {
    this.logs[node]!.push(stamp, topic, value);
    if (++this.size > this.thinAt) this.thin();
  }

  /** Of every change, in order. */
  stamps(): Float64Array {
    const stamps = new Float64Array(this.size);
    let count = 0;
    for (const log of this.logs) for (let at = 0; at < log.length; at += STRIDE) stamps[count++] = log[at]!;
    return stamps.sort();
  }

  /** In the form of the file. */
  columns(momentOf: (stamp: Stamp) => Moment): Changes[] {
    return this.logs.map((log) => {
      const order = Array.from({ length: log.length / STRIDE }, (_, index) => index * STRIDE);
      order.sort((a, b) => log[a + 1]! - log[b + 1]! || a - b);
      return {
        topics: differences(order.map((at) => log[at + 1]!)),
        moments: differences(order.map((at) => momentOf(log[at]!))),
        values: order.map((at) => log[at + 2]!),
      };
    });
  }

  private thin(): void {
    const stamps = this.stamps();
    const wholeFrom = Math.max(this.wholeFrom, stamps[this.size - Math.ceil(this.capacity / 8)]!);
    const whole = stamps.filter((stamp) => stamp >= this.wholeFrom && stamp < wholeFrom);
    const known = [...this.checkpoints, ...new Set(whole)];
    const before = this.size;
    this.wholeFrom = wholeFrom;
    this.checkpoints = known;
    for (let count = MAX_CHECKPOINTS; count >= 2 && this.size > 0.75 * this.capacity; count /= 4) {
      this.checkpoints = spread(this.checkpoints, count, wholeFrom);
      this.logs = this.logs.map((log) => lastBefore([...this.checkpoints, wholeFrom], log));
      this.size = this.logs.reduce((sum, log) => sum + log.length / STRIDE, 0);
    }
    this.dropped += before - this.size;
    // The tables themselves cannot be dropped, however large they are.
    this.thinAt = Math.max(this.capacity, 1.3 * this.size);
  }
}

function differences(values: number[]): number[] {
  return values.map((value, index) => value - (values[index - 1] ?? 0));
}

/** The first, and then the last one in each equal stretch of time. */
function spread(stamps: Stamp[], count: number, end: Stamp): Stamp[] {
  const stretchOf = (stamp: Stamp): number => Math.ceil((count * (stamp - stamps[0]!)) / (end - stamps[0]!));
  return stamps.filter((stamp, index) => stretchOf(stamp) < stretchOf(stamps[index + 1] ?? end));
}

/** Keeps each topic's last change up to each boundary, and all that come after the last boundary. */
function lastBefore(boundaries: Stamp[], log: number[]): number[] {
  const kept: number[] = [];
  const seen = new Set<number>();
  let passed = boundaries.length;
  for (let at = log.length - STRIDE; at >= 0; at -= STRIDE) {
    const [stamp, topic] = [log[at]!, log[at + 1]!];
    for (; passed > 0 && stamp <= boundaries[passed - 1]!; passed--) seen.clear();
    if (passed < boundaries.length && seen.has(topic)) continue;
    seen.add(topic);
    kept.push(log[at + 2]!, topic, stamp);
  }
  return kept.reverse();
}

const POINTS_KEPT = 200_000;

/** Movement is a function of the scenario, so it needs no recording. */
function positionsOf({ mobility, nodes }: Plan, end: Millis): Positions | undefined {
  if (!mobility) return undefined;
  const { trajectories, restsAt } = mobility;
  const moving = Math.min(end, restsAt);
  const stride = Math.max(1, Math.ceil((trajectories.size * moving) / mobility.interval / POINTS_KEPT));
  const interval = stride * mobility.interval;
  const times = Array.from({ length: Math.ceil(moving / interval) + 1 }, (_, index) => index * interval);
  const tracks = new Map(
    [...trajectories].map(([name, trajectory]) => [
      name,
      times.flatMap((time) => trajectory(time).map((metres) => Math.round(10 * metres) / 10)),
    ]),
  );
  return { interval, tracks: [...nodes.keys()].map((name) => tracks.get(name) ?? []) };
}
