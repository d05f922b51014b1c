// Turns a history back into what the oracle takes, for any moment. Nothing is played forward: each route is looked up
// when it is asked for, so a jump costs the same wherever it goes and however large the tables are.
import { type Address, isAddress, type Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { lastWhere } from "../../bisect.js";
import type { Observation } from "../../oracle/observation.js";
import { type InstalledRoute, RouteTable } from "../../oracle/route-table.js";
import type { Narrator } from "../../oracle/story.js";
import { Journal } from "../../engine/journal.js";
import type { LinkSettings } from "../../medium/link-settings.js";
import type { Direction, Link } from "../../scenario/topology.js";
import type { History, Moment, NodeState, Topic, Value, Way } from "../history/format.js";

export type Unpacked = History<Int32Array>;

export interface Change {
  node: string;
  topic: Topic;
  value: Value;
}

export function unpack(history: History): Unpacked {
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
  readonly routeTopics = new Map<Prefix, number>();
  readonly networks: Prefix[];
  readonly narrator: Narrator;
  private readonly stateTopic: number;

  constructor(readonly history: Unpacked) {
    const { nodes, topics, times, dropped, actions } = history;
    this.stops = [...dropped.checkpoints, ...[...times.keys()].slice(dropped.wholeFrom)];
    const ports = new Map(
      nodes.flatMap(({ interfaces }, sender) => interfaces.map((own) => [own.port, { own, sender }] as const)),
    );
    for (const [index, topic] of topics.entries()) {
      if (topic.kind === "route") this.routeTopics.set(topic.prefix, index);
      if (topic.kind !== "link") continue;
      const { own, sender } = ports.get(topic.from)!;
      this.directions.push({ from: own, to: ports.get(topic.to)!.own, topic: index, sender });
    }
    this.networks = [...this.routeTopics.keys()].filter((prefix) => !isAddress(prefix));
    this.stateTopic = topics.findIndex(({ kind }) => kind === "state");
    const journal = new Journal();
    for (const { moment, title } of actions) journal.noteAction(times[moment]!, title);
    this.narrator = { when: "", momentOf: (time) => journal.momentOf(time) };
  }

  /** The last stop that is not later, or else the first. */
  momentAt(time: Millis): Moment {
    const { stops, history } = this;
    const index = lastWhere(stops.length, (at) => history.times[stops[at]!]! <= time);
    return stops[Math.max(0, index)]!;
  }

  observe(moment: Moment): Observation {
    const { nodes, optionalLoss, announced } = this.history;
    return {
      nodes: nodes.map((plan, node) => {
        const { interfaces, ...router } = this.valueOf(node, this.stateTopic, moment) as NodeState;
        return { plan, kernel: { interfaces, routes: new ReplayedTable(this, node, moment) }, ...router };
      }),
      links: this.directions.flatMap(({ from, to, topic, sender }): Link[] => {
        const settings = this.valueOf(sender, topic, moment) as LinkSettings | null;
        return settings ? [{ from, to, settings }] : [];
      }),
      optionalLoss,
      everAnnounced: new Set(announced.flatMap(([prefix, since]) => (since <= moment ? [prefix] : []))),
    };
  }

  /** Those that have carried something, and now do not. */
  cutDirections(moment: Moment): Direction[] {
    return this.directions.filter(
      ({ sender, topic }) => this.inForce(sender, topic, moment) >= 0 && !this.valueOf(sender, topic, moment),
    );
  }

  routeOf(node: number, destination: Prefix, moment: Moment): InstalledRoute | undefined {
    const topic = this.routeTopics.get(destination);
    return topic === undefined ? undefined : this.routeIn(node, this.inForce(node, topic, moment));
  }

  *routesOf(node: number, moment: Moment): Iterable<InstalledRoute> {
    const { topics, moments } = this.history.changes[node]!;
    for (let index = 0; index < topics.length; index++) {
      if (moments[index]! > moment || (topics[index + 1] === topics[index] && moments[index + 1]! <= moment)) continue;
      const route = this.routeIn(node, index);
      if (route) yield route;
    }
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

  /** The change that is in force, or -1. Written out, because judging a large network calls it millions of times. */
  private inForce(node: number, topic: number, moment: Moment): number {
    const { topics, moments } = this.history.changes[node]!;
    let low = -1;
    for (let high = topics.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (topics[middle]! < topic || (topics[middle] === topic && moments[middle]! <= moment)) low = middle;
      else high = middle - 1;
    }
    return low >= 0 && topics[low] === topic ? low : -1;
  }

  private routeIn(node: number, index: number): InstalledRoute | undefined {
    if (index < 0) return undefined;
    const { changes, topics, values, times } = this.history;
    const own = changes[node]!;
    const topic = topics[own.topics[index]!]!;
    const way = values[own.values[index]!] as Way | null;
    if (topic.kind !== "route" || !way) return undefined;
    const { type, protocol, metric, nextHops } = way;
    return { destination: topic.prefix, type, protocol, metric, nextHops, since: times[own.moments[index]!]! };
  }

  private valueOf(node: number, topic: number, moment: Moment): Value {
    const own = this.history.changes[node]!;
    const index = this.inForce(node, topic, moment);
    return index < 0 ? null : this.history.values[own.values[index]!]!;
  }
}

/** Only the route that counts for each destination was recorded, and the oracle asks for no other. */
class ReplayedTable extends RouteTable {
  private networks: RouteTable | undefined;

  constructor(
    private readonly replay: Replay,
    private readonly node: number,
    private readonly moment: Moment,
  ) {
    super();
  }

  override lookUp(address: Address): InstalledRoute | undefined {
    return (
      this.replay.routeOf(this.node, address, this.moment) ?? (this.networks ??= this.loadNetworks()).lookUp(address)
    );
  }

  override routesTo(destination: Prefix): readonly InstalledRoute[] {
    const route = this.replay.routeOf(this.node, destination, this.moment);
    return route ? [route] : [];
  }

  override all(): InstalledRoute[] {
    return [...this.best()];
  }

  override best(): Iterable<InstalledRoute> {
    return this.replay.routesOf(this.node, this.moment);
  }

  private loadNetworks(): RouteTable {
    const table = new RouteTable();
    for (const prefix of this.replay.networks) for (const route of this.routesTo(prefix)) table.put(route, route.since);
    return table;
  }
}
