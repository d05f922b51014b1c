// What an agent tells of its kernels. A lab has millions of route changes but few destinations and next hops, so each
// of those is sent once, and a change is four numbers.
import { routeKey } from "../../../daemon/protocols/host/route-key.js";
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Rule } from "../../oracle/fib.js";
import type { LiveKernel, ObservedInterface } from "../../oracle/observation.js";
import {
  type BareRoute,
  bareRoute,
  type InstalledRoute,
  memoizeByRoute,
  type Place,
} from "../../oracle/route-table.js";

export interface Topic extends Place {
  destination: Prefix;
}

export interface KernelState {
  interfaces: readonly ObservedInterface[];
  rules: Rule[];
}

export interface KernelBatch {
  /** The numbering of topics and values begins again with this batch. */
  afresh: boolean;
  /** Those that are new, in the order of their numbers. A value is all the routes to one destination. */
  topics: Topic[];
  values: BareRoute[][];
  states: KernelState[];
  /** For each: the agent's time, the node's number, a topic and a value; or STATE, and an index into `states`. */
  changes: number[];
}

export const STRIDE = 4;
export const STATE = -1;

/** Metrics that follow the links' quality keep making new values. */
const VALUES_KEPT = 200_000;

export class KernelFeed {
  private readonly topics = new Map<string, number>();
  private readonly values = new Map<string, number>();
  private batch = emptyBatch(true);
  private numberOfSole = this.newMemo();

  constructor(private readonly now: () => Millis) {}

  get isEmpty(): boolean {
    return this.batch.changes.length === 0;
  }

  noteRoutes(node: number, place: Place, destination: Prefix, installed: readonly InstalledRoute[]): void {
    const { batch } = this;
    const topic = { destination, table: place.table, from: place.from };
    batch.changes.push(
      this.now(),
      node,
      numberOf(this.topics, routeKey(topic), batch.topics, topic),
      installed.length === 1 ? this.numberOfSole(installed[0]!) : this.numberOfValue(installed.map(bareRoute)),
    );
  }

  noteState(node: number, { interfaces, fib }: LiveKernel): void {
    const { states, changes } = this.batch;
    changes.push(this.now(), node, STATE, states.push({ interfaces, rules: fib.allRules() }) - 1);
  }

  /** For a kernel that has not been told of before. */
  noteWhole(node: number, kernel: LiveKernel): void {
    this.noteState(node, kernel);
    for (const { table } of kernel.fib.tables())
      for (const { destination, table: id, from } of table.best())
        this.noteRoutes(node, { table: id, from }, destination, table.routesTo(destination));
  }

  take(): KernelBatch {
    const { batch } = this;
    this.batch = emptyBatch(this.values.size + this.topics.size > VALUES_KEPT);
    if (!this.batch.afresh) return batch;
    for (const numbers of [this.topics, this.values]) numbers.clear();
    this.numberOfSole = this.newMemo();
    return batch;
  }

  private numberOfValue(routes: BareRoute[]): number {
    return numberOf(this.values, JSON.stringify(routes), this.batch.values, routes);
  }

  /** Nearly every destination has one route, which then needs no key. */
  private newMemo(): (route: BareRoute) => number {
    return memoizeByRoute((route) => this.numberOfValue([route]));
  }
}

function emptyBatch(afresh: boolean): KernelBatch {
  return { afresh, topics: [], values: [], states: [], changes: [] };
}

function numberOf<Item>(numbers: Map<string, number>, key: string, added: Item[], item: Item): number {
  let number = numbers.get(key);
  if (number === undefined) {
    numbers.set(key, (number = numbers.size));
    added.push(item);
  }
  return number;
}
