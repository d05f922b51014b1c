// The controller's copy of every node's kernel. The agents' changes are held back and then applied in the order of
// their times, so that the oracle never sees one machine's present beside another's past.
import { RT_TABLE } from "../../../daemon/router/config-schema.js";
import { interned } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { PlannedNode } from "../../model/topology.js";
import { type Fib, liveFib } from "../../oracle/fib.js";
import type { LiveKernel, ObservedInterface } from "../../oracle/observation.js";
import type { BareRoute, RouteTable } from "../../oracle/route-table.js";
import type { TestbedEvents } from "../common/testbed.js";
import { type KernelBatch, STATE, STRIDE, type Topic } from "./kernel-feed.js";

class MirroredKernel implements LiveKernel {
  readonly fib: Fib<RouteTable>;
  readonly routes: RouteTable;
  interfaces: readonly ObservedInterface[] = [];

  constructor(
    readonly name: string,
    events: () => TestbedEvents | undefined,
  ) {
    this.fib = liveFib(
      () => events()?.stamp() ?? -Infinity,
      (destination, route, place, at) => events()?.routeChanged(name, destination, route, place, at),
    );
    this.routes = this.fib.main;
  }
}

/** For plain data. Decoded text would be read through, and slowly, at each of the millions of comparisons. */
function internText(data: object): void {
  const fields = data as Record<string, unknown>;
  for (const [key, value] of Object.entries(fields)) {
    if (typeof value === "string") fields[key] = interned(value);
    else if (typeof value === "object" && value !== null) internText(value);
  }
}

/** One agent's changes that have not been applied. */
export class Backlog {
  /** The first is being read, at `position`. */
  readonly batches: { batch: KernelBatch; offset: Millis }[] = [];
  position = 0;
  topics: Topic[] = [];
  values: BareRoute[][] = [];

  /** Of the next change, on the controller's clock. */
  get time(): Millis {
    const first = this.batches[0];
    return first ? first.batch.changes[this.position]! - first.offset : Infinity;
  }

  /** The agent's clock is `offset` ahead of the controller's. */
  add(batch: KernelBatch, offset: Millis): void {
    if (this.batches.push({ batch, offset }) === 1) this.begin();
  }

  advance(): void {
    if ((this.position += STRIDE) < this.batches[0]!.batch.changes.length) return;
    this.batches.shift();
    if (this.batches.length > 0) this.begin();
  }

  private begin(): void {
    const { afresh, topics, values, states } = this.batches[0]!.batch;
    if (afresh) [this.topics, this.values] = [[], []];
    internText([topics, values, states]);
    for (const topic of topics) this.topics.push(topic);
    for (const value of values) this.values.push(value);
    this.position = 0;
  }
}

export class KernelMirror {
  /** Nothing until the first reading has been applied, which is no change. */
  events: TestbedEvents | undefined;
  private readonly backlogs: Backlog[] = [];
  /** By the node's number. */
  private readonly kernels: MirroredKernel[] = [];

  constructor(nodes: Iterable<PlannedNode>) {
    for (const { name, number } of nodes) this.kernels[number] = new MirroredKernel(name, () => this.events);
  }

  get isBehind(): boolean {
    return this.backlogs.some(({ batches }) => batches.length > 0);
  }

  kernelOf({ number }: PlannedNode): LiveKernel {
    return this.kernels[number]!;
  }

  /** For one more agent. Its batches must not be empty. */
  newBacklog(): Backlog {
    this.backlogs.push(new Backlog());
    return this.backlogs.at(-1)!;
  }

  applyUpTo(cut: Millis, now: Millis): void {
    for (;;) {
      const backlog = this.backlogs.reduce((first, other) => (other.time < first.time ? other : first));
      const { time } = backlog;
      if (time > cut || time === Infinity) return;
      // Stamps are whole milliseconds, so finer order would not show.
      const end = Math.min(cut, time + 1);
      const apply = (): void => {
        for (; backlog.time <= end; backlog.advance()) this.applyNext(backlog);
      };
      if (this.events) this.events.asOf(Math.min(time, now), apply);
      else apply();
    }
  }

  private applyNext({ batches, position, topics, values }: Backlog): void {
    const { changes, states } = batches[0]!.batch;
    const kernel = this.kernels[changes[position + 1]!]!;
    const topic = changes[position + 2]!;
    const value = changes[position + 3]!;
    if (topic !== STATE) {
      const { destination, table = RT_TABLE.main, from } = topics[topic]!;
      return kernel.fib.table(table, from).set(destination, values[value]!);
    }
    const { interfaces, rules } = states[value]!;
    kernel.interfaces = interfaces;
    kernel.fib.setRules(rules, this.events?.stamp() ?? -Infinity);
    this.events?.interfacesChanged(kernel.name);
  }
}
