// Writes down what the oracle could have seen. It is only ever told things, so it cannot disturb a run.
import { routeKey } from "../../../daemon/protocols/host/route-key.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../model/bisect.js";
import { directionKey, type LinkUpdate } from "../../model/topology.js";
import type { Observation, ObservedNode } from "../../oracle/observation.js";
import { type BareRoute, type InstalledRoute, memoizeByRoute, type Place } from "../../oracle/route-table.js";
import { LIMITS } from "../../scenario/limits.js";
import type { Plan } from "../../scenario/plan.js";
import { ChangeLog, type Stamp } from "./change-log.js";
import {
  type Chronicle,
  type History,
  HISTORY_VERSION,
  type Moment,
  type StepMark,
  type Topic,
  type Value,
} from "./format.js";

/** About twice the tables of 750 nodes in both families. */
const CHANGES_KEPT = 2_500_000;
const ACTIONS_KEPT = 5000;

/** An action that takes longer, such as a ramp, is shown as it began. */
const LONGEST_EFFECT: Millis = 1000;

/** A stamp is a millisecond, and a count of the actions within it. */
const STAMPS_PER_MILLISECOND = 1000;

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

class Values extends Catalogue<Value> {
  private readonly newWays = memoizeByRoute((route) => this.numberOf(route));
  private readonly continuedWays = memoizeByRoute((route) => this.numberOf({ ...route, continues: true }));

  numberOf(value: Value): number {
    return this.indexOf(JSON.stringify(value), value);
  }

  numberOfWay(route: BareRoute, continues: boolean): number {
    return continues ? this.continuedWays(route) : this.newWays(route);
  }
}

interface Options {
  capacity?: number;
  /** What was done to a lab that is already running. */
  actions?: readonly { at: Millis; title: string }[];
}

export class Recorder {
  private log: ChangeLog;
  private readonly numbers: Map<string, number>;
  private topics = new Catalogue<Topic>();
  private values = new Values();
  /** By node, as last noted, in JSON. */
  private readonly states = new Map<string, string>();
  private readonly known = new Set<Prefix>();
  private announced: [Prefix, Stamp][] = [];
  private actions: { stamp: Stamp; done: Stamp; title: string }[] = [];
  private steps: StepMark<Stamp>[] = [];
  private actionsDropped = 0;
  private stamp: Stamp = 0;

  /** Begins with the network as it is. A route that came after `began` keeps its time. */
  constructor(
    private readonly plan: Plan,
    { nodes, links, everAnnounced }: Observation,
    private readonly began: Millis,
    private readonly options: Options = {},
  ) {
    this.log = this.emptyLog();
    this.numbers = new Map([...plan.nodes.keys()].map((name, index) => [name, index]));
    this.noteLinks(began, links);
    for (const prefix of everAnnounced) this.noteAnnounced(prefix);
    const past = (options.actions ?? []).map(({ at, title }) => ({ at, note: () => void this.noteAction(at, title) }));
    for (const node of nodes) {
      this.noteNode(began, node);
      for (const route of [...node.kernel.fib.tables()].flatMap(({ table }) => [...table.best()])) {
        const at = Math.max(began, route.since);
        past.push({ at, note: () => void this.noteRoute(at, node.plan.name, route.destination, route, route) });
      }
    }
    for (const { note } of past.sort((a, b) => a.at - b.at)) note();
  }

  noteRoute(at: Millis, node: string, prefix: Prefix, route: InstalledRoute | undefined, { table, from }: Place): void {
    const key = routeKey({ destination: prefix, table, from });
    this.note(
      at,
      node,
      this.topics.indexOf(key, { kind: "route", prefix, table, from }),
      route ? this.values.numberOfWay(route, route.since < at) : this.values.numberOf(null),
    );
  }

  noteLinks(at: Millis, updates: readonly LinkUpdate[]): void {
    for (const update of updates) {
      const topic = this.topics.indexOf(directionKey(update), {
        kind: "link",
        from: update.from.port,
        to: update.to.port,
      });
      this.note(at, update.from.node, topic, this.values.numberOf(update.settings ?? null));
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
    this.note(at, plan.name, this.topics.indexOf("state", { kind: "state" }), this.values.numberOf(state));
  }

  noteAnnounced(prefix: Prefix): void {
    if (!this.known.has(prefix)) this.announced.push([prefix, this.stamp]);
    this.known.add(prefix);
  }

  /** What follows belongs to a new moment, even if no time has passed. Gives what is to be called once it is done. */
  noteAction(at: Millis, title: string): () => void {
    this.stamp++;
    const action = { stamp: this.advance(at), done: this.stamp, title };
    this.actions.push(action);
    if (this.actions.length > ACTIONS_KEPT) this.actionsDropped += this.actions.splice(0, ACTIONS_KEPT / 2).length;
    return () => {
      if (this.stamp - action.stamp <= LONGEST_EFFECT * STAMPS_PER_MILLISECOND) action.done = this.stamp;
    };
  }

  /** All that has been noted is no later than the mark, and all that follows is. */
  mark(): Stamp {
    return this.stamp++;
  }

  noteStep(step: StepMark<Stamp>): void {
    if (this.steps.push(step) > 2 * LIMITS.steps) this.steps.splice(0, LIMITS.steps);
  }

  /** `end` counts from `startedAt`. */
  history(startedAt: Millis, end: Millis): History {
    const { log, plan } = this;
    const { chronicle, momentOf } = this.chronicle(startedAt, end, [0, Math.max(0, log.wholeFrom), ...log.checkpoints]);
    return {
      version: HISTORY_VERSION,
      nodes: [...plan.nodes.values()],
      settings: plan.oracle,
      start: 0,
      ...chronicle,
      steps: this.steps.map((step) => ({ ...step, from: momentOf(step.from), to: momentOf(step.to) })),
      dropped: {
        changes: log.dropped,
        actions: this.actionsDropped,
        wholeFrom: log.dropped > 0 ? momentOf(log.wholeFrom) : 0,
        checkpoints: log.dropped > 0 ? log.checkpoints.map(momentOf) : [],
      },
    };
  }

  /** All that has been noted since the last call, which is then forgotten. */
  take(startedAt: Millis, end: Millis): Chronicle {
    const { chronicle } = this.chronicle(startedAt, end, []);
    [this.log, this.topics, this.values] = [this.emptyLog(), new Catalogue(), new Values()];
    [this.announced, this.actions, this.steps] = [[], [], []];
    this.mark();
    return chronicle;
  }

  private emptyLog(): ChangeLog {
    return new ChangeLog(this.plan.nodes.size, this.options.capacity ?? CHANGES_KEPT);
  }

  /** `momentOf` gives the last moment that is not later than a stamp. */
  private chronicle(
    startedAt: Millis,
    end: Millis,
    wanted: Stamp[],
  ): { chronicle: Chronicle; momentOf: (stamp: Stamp) => Moment } {
    const { log, actions, announced } = this;
    const stamps = new Set([...wanted, ...announced.map(([, stamp]) => stamp), ...actions.map(({ stamp }) => stamp)]);
    for (const stamp of log.stamps()) stamps.add(stamp);
    const sorted = [...Float64Array.from(stamps).sort()];
    const moments = new Map(sorted.map((stamp, moment) => [stamp, moment]));
    const momentOf = (stamp: Stamp): Moment =>
      moments.get(stamp) ?? lastWhere(sorted.length, (index) => sorted[index]! <= Math.max(0, stamp));
    const times = sorted.map(
      (stamp) => Math.floor(stamp / STAMPS_PER_MILLISECOND) + Math.round(this.began - startedAt),
    );
    const chronicle: Chronicle = {
      times,
      end: Math.max(Math.round(end), times.at(-1) ?? 0),
      topics: this.topics.items,
      values: this.values.items,
      changes: log.columns(momentOf),
      announced: announced.map(([prefix, stamp]) => [prefix, momentOf(stamp)]),
      actions: actions.map(({ stamp, done, title }) => ({ moment: momentOf(stamp), done: momentOf(done), title })),
      positions: undefined,
    };
    return { chronicle, momentOf };
  }

  private note(at: Millis, node: string, topic: number, value: number): void {
    if (this.log.add(this.numbers.get(node)!, this.advance(at), topic, value)) this.forgetUnusedValues();
  }

  /** Links among moving nodes keep taking values that they never had. */
  private forgetUnusedValues(): void {
    const { items } = this.values;
    const renumbered: number[] = [];
    this.values = new Values();
    this.log.renumberValues((old) => (renumbered[old] ??= this.values.numberOf(items[old]!)));
  }

  private advance(at: Millis): Stamp {
    return (this.stamp = Math.max(this.stamp, (Math.floor(at) - Math.floor(this.began)) * STAMPS_PER_MILLISECOND));
  }
}
