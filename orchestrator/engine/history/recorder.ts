// Writes down what the oracle could have seen. It is only ever told things, so it cannot disturb a run.
import { routeKey } from "../../../daemon/protocols/host/route-key.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { directionKey, type LinkUpdate } from "../../model/topology.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import type { InstalledRoute, Place } from "../../oracle/route-table.js";
import type { Plan } from "../../scenario/plan.js";
import { ChangeLog, type Stamp } from "./change-log.js";
import {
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
  private values = new Catalogue<Value>();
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
    const number = this.values.indexOf(JSON.stringify(value), value);
    if (this.log.add(this.numbers.get(node)!, this.advance(at), topic, number)) this.forgetUnusedValues();
  }

  /** Links among moving nodes keep taking values that they never had. */
  private forgetUnusedValues(): void {
    const { items } = this.values;
    const renumbered: number[] = [];
    this.values = new Catalogue();
    this.log.renumberValues(
      (old) => (renumbered[old] ??= this.values.indexOf(JSON.stringify(items[old]), items[old]!)),
    );
  }

  private advance(at: Millis): Stamp {
    return (this.stamp = Math.max(this.stamp, (Math.floor(at) - Math.floor(this.began)) * STAMPS_PER_MILLISECOND));
  }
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
