// Turns a history back into what the oracle takes, for any moment. Nothing is played forward: each route is looked up
// when it is asked for, so a jump costs the same wherever it goes and however large the tables are.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Changes, Chronicle, History, Moment, NodeState, Topic, Value, Way } from "../../engine/history/format.js";
import { lastWhere } from "../../model/bisect.js";
import type { LinkSettings } from "../../model/link-settings.js";
import type { Direction, Link } from "../../model/topology.js";
import { Fib } from "../../oracle/fib.js";
import type { Observation } from "../../oracle/observation.js";
import { installed, type InstalledRoute, type Place, PrefixLengths, TableView } from "../../oracle/route-table.js";
import { momentAmong, type Narrator } from "../../oracle/story.js";

export type Unpacked = History<Int32Array>;

export interface Change {
  node: string;
  topic: Topic;
  value: Value;
}

/** One table, with every destination that it had on any node. */
interface RecordedTable {
  place: Place;
  topics: Map<Prefix, number>;
  lengths: PrefixLengths;
}

/** The part of a millisecond by which moments that share one are told apart. */
const TIE_BREAK = 0.25;

export function unpack<Packed extends Chronicle>(history: Packed): Omit<Packed, "changes"> & Chronicle<Int32Array> {
  const sums = (differences: number[]): Int32Array => {
    const column = new Int32Array(differences);
    for (let index = 1; index < column.length; index++) column[index]! += column[index - 1]!;
    return column;
  };
  const changes = history.changes.map(({ topics, moments, values }) => ({
    topics: sums(topics),
    moments: sums(moments),
    values: new Int32Array(values),
  }));
  return { ...history, changes };
}

export class Replay {
  /** The moments at which the whole network is known. */
  readonly stops: Moment[];
  /** Every direction that ever carried anything. */
  readonly directions: (Direction & { topic: number; sender: number })[] = [];
  readonly narrator: Narrator;
  readonly hasTies: boolean;
  private readonly stateTopic: number;
  private readonly tables = new Map<string, RecordedTable>();

  constructor(readonly history: Unpacked) {
    const { nodes, topics, times, dropped, actions } = history;
    this.stops = [...dropped.checkpoints, ...[...times.keys()].slice(dropped.wholeFrom)];
    const ports = new Map(
      nodes.flatMap(({ interfaces }, sender) => interfaces.map((own) => [own.port, { own, sender }] as const)),
    );
    for (const [index, topic] of topics.entries()) {
      if (topic.kind === "route") {
        const table = this.tableAt(topic);
        table.topics.set(topic.prefix, index);
        table.lengths.add(topic.prefix);
      }
      if (topic.kind !== "link") continue;
      const { own, sender } = ports.get(topic.from)!;
      this.directions.push({ from: own, to: ports.get(topic.to)!.own, topic: index, sender });
    }
    this.hasTies = history.values.some((value) => value && "ties" in value);
    this.stateTopic = topics.findIndex(({ kind }) => kind === "state");
    const stamped = actions.map(({ moment, title }) => ({ at: this.stampOf(moment), title }));
    this.narrator = { when: "", momentOf: (time) => momentAmong(stamped, 0, time) };
  }

  /** The last stop that is not later, or else the first. */
  momentAt(time: Millis): Moment {
    const { stops, history } = this;
    const index = lastWhere(stops.length, (at) => history.times[stops[at]!]! <= time);
    return stops[Math.max(0, index)]!;
  }

  observe(moment: Moment): Observation {
    const { nodes, settings, announced } = this.history;
    return {
      nodes: nodes.map((plan, node) => {
        const { interfaces, rules, ...router } = this.valueOf(node, this.stateTopic, moment) as NodeState;
        return { plan, kernel: { interfaces, fib: this.fibOf(node, moment) }, ...router };
      }),
      links: this.directions.flatMap(({ from, to, topic, sender }): Link[] => {
        const own = this.valueOf(sender, topic, moment) as LinkSettings | null;
        return own ? [{ from, to, settings: own }] : [];
      }),
      settings,
      everAnnounced: new Set(announced.flatMap(([prefix, since]) => (since <= moment ? [prefix] : []))),
    };
  }

  /** Those that have carried something, and now do not. */
  cutDirections(moment: Moment): Direction[] {
    return this.directions.filter(
      ({ sender, topic }) => this.latestChange(sender, topic, moment) >= 0 && !this.valueOf(sender, topic, moment),
    );
  }

  stampOf(moment: Moment): Millis {
    const { times } = this.history;
    return times[moment]! + (TIE_BREAK * moment) / times.length;
  }

  /** Of a time that `stampOf` gave. */
  momentOfStamp(stamp: Millis): Moment {
    return lastWhere(this.history.times.length, (moment) => this.stampOf(moment) <= stamp);
  }

  /** Infinity, if the node's topic does not change again. */
  nextChange(node: number, topic: number, moment: Moment): Moment {
    const { topics, moments } = this.history.changes[node]!;
    const isPast = (at: number): boolean => topics[at]! < topic || (topics[at] === topic && moments[at]! <= moment);
    const next = lastWhere(topics.length, isPast) + 1;
    return topics[next] === topic ? moments[next]! : Infinity;
  }

  changesAt(moment: Moment): Change[] {
    const { nodes, changes, topics, values } = this.history;
    const found: Change[] = [];
    for (const [node, own] of changes.entries()) {
      for (let at = own.moments.indexOf(moment); at >= 0; at = own.moments.indexOf(moment, at + 1))
        found.push({ node: nodes[node]!.name, topic: topics[own.topics[at]!]!, value: values[own.values[at]!]! });
    }
    return found;
  }

  /** The last change up to a moment, or -1. Written out, because judging a large network calls it millions of times. */
  latestChange(node: number, topic: number, moment: Moment): number {
    const { topics, moments } = this.history.changes[node]!;
    let low = -1;
    for (let high = topics.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (topics[middle]! < topic || (topics[middle] === topic && moments[middle]! <= moment)) low = middle;
      else high = middle - 1;
    }
    return low >= 0 && topics[low] === topic ? low : -1;
  }

  private tableAt({ table, from }: Place): RecordedTable {
    const make = (): RecordedTable => ({ place: { table, from }, topics: new Map(), lengths: new PrefixLengths() });
    return entryOf(this.tables, `${table} ${from}`, make);
  }

  /** The rules are set as often as they were, so that each has its time. */
  private fibOf(node: number, moment: Moment): Fib {
    const fib = new Fib((place) => new ReplayedTable(this, this.tableAt(place), node, moment));
    for (const { place } of this.tables.values()) fib.table(place.table ?? RT_TABLE.main, place.from);
    const { moments, values } = this.history.changes[node]!;
    const last = this.latestChange(node, this.stateTopic, moment);
    for (let index = this.latestChange(node, this.stateTopic, 0); index <= last; index++)
      fib.setRules((this.history.values[values[index]!] as NodeState).rules, this.stampOf(moments[index]!));
    return fib;
  }

  private valueOf(node: number, topic: number, moment: Moment): Value {
    const own = this.history.changes[node]!;
    const index = this.latestChange(node, topic, moment);
    return index < 0 ? null : this.history.values[own.values[index]!]!;
  }
}

/** Only the route that counts for each destination was recorded, and the oracle asks for no other. */
class ReplayedTable extends TableView {
  protected readonly lengths: PrefixLengths;
  private readonly changes: Changes<Int32Array>;

  constructor(
    private readonly replay: Replay,
    private readonly table: RecordedTable,
    private readonly node: number,
    private readonly moment: Moment,
  ) {
    super();
    this.lengths = table.lengths;
    this.hasTies = replay.hasTies;
    this.changes = replay.history.changes[node]!;
  }

  routeTo(destination: Prefix): InstalledRoute | undefined {
    let index = this.lastChange(destination);
    const way = this.wayAt(index);
    if (!way) return undefined;
    const { topics, moments } = this.changes;
    while (this.wayAt(index)!.continues && topics[index - 1] === topics[index] && this.wayAt(index - 1)) index--;
    return installed(destination, way, this.table.place, this.replay.stampOf(moments[index]!));
  }

  *best(): Iterable<InstalledRoute> {
    for (const destination of this.table.topics.keys()) {
      const route = this.routeTo(destination);
      if (route) yield route;
    }
  }

  withdrawnAt(destination: Prefix): Millis | undefined {
    const index = this.lastChange(destination);
    return index < 0 || this.wayAt(index) ? undefined : this.replay.stampOf(this.changes.moments[index]!);
  }

  private lastChange(destination: Prefix): number {
    const topic = this.table.topics.get(destination);
    return topic === undefined ? -1 : this.replay.latestChange(this.node, topic, this.moment);
  }

  private wayAt(index: number): Way | null {
    return index < 0 ? null : (this.replay.history.values[this.changes.values[index]!] as Way | null);
  }
}
