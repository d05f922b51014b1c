// Sends probes through real kernels, and says where each that does not arrive was lost.
import { setTimeout } from "node:timers/promises";
import { entryOf } from "../../../../daemon/protocols/common/collections.js";
import { type Family, familyOf } from "../../../../daemon/wire/address.js";
import type { Millis } from "../../../../daemon/wire/time-value.js";
import { unlessAborted } from "../../../machine/interruption.js";
import type { Probe, ProbeFate } from "../../../model/probe.js";
import type { PlannedInterface } from "../../../model/topology.js";
import type { Attempt } from "./attempt.js";
import { awaitsNeighbor, explain, type ProbedNodes } from "./loss.js";
import { type Station, type StationWork, TURN } from "./station.js";

/** After each try that brings nothing new. A kernel forwards at once, so the first few allow only for a busy machine. */
const PAUSES: readonly Millis[] = [10, 40, 100, 200];

/** While a neighbour is not yet resolved. With the others, they outlast the second between two solicitations. */
const MORE_PAUSES: readonly Millis[] = [300, 400, 400, 400];

/** Each copy of a probe has a number of its own, also across confirmations, so that a late one is never mistaken. */
let lastSerial = 0;

/** Any longer is a stall. */
const LONGEST_ROUND_TRIP: Millis = 100;

/** So that no message to another machine holds up those behind it for long. */
const PROBES_AT_ONCE = 2048;

export interface ProbedNetwork extends ProbedNodes {
  /** One for each machine. */
  openStations(family: Family): Promise<Station[]>;
  /** An index into those. */
  machineOf(node: string): number;
  port(port: number): PlannedInterface;
  catchUp?(): Promise<void>;
}

/** For probes of one family. Gives nothing if it gave up because the routes had changed. */
export async function sendProbes(
  network: ProbedNetwork,
  probes: readonly Probe[],
  stillWanted: () => boolean,
  signal: AbortSignal,
): Promise<ProbeFate[] | undefined> {
  const stations = await network.openStations(familyOf(probes[0]!.address));
  const prober = new Prober(network, stations, probes, signal);
  try {
    const pauses = [...PAUSES, ...MORE_PAUSES];
    for (let idle = 0, missing = [...probes.keys()]; idle < pauses.length;) {
      await prober.send(missing);
      await prober.listen(pauses[idle]!);
      const left = missing.filter((index) => !prober.done.has(index));
      if (left.length === 0) break;
      await network.catchUp?.();
      if (!stillWanted()) return undefined;
      idle = left.length < missing.length ? 0 : idle + 1;
      missing = left;
      if (idle >= PAUSES.length && !(await prober.allAwaitNeighbors(left))) break;
    }
    return probes.map((_, index) => prober.fateOf(index));
  } finally {
    for (const station of stations) station.close();
  }
}

class Prober {
  /** These two are by the probe's index. */
  readonly done = new Map<number, Attempt>();
  private readonly latest: Attempt[] = [];
  private readonly resolutions = new Set<string>();
  /** Of the exchanges, each of which waits for every machine's answer. */
  private quickest: Millis = Infinity;

  constructor(
    private readonly network: ProbedNetwork,
    private readonly stations: readonly Station[],
    private readonly probes: readonly Probe[],
    private readonly signal: AbortSignal,
  ) {}

  async send(indexes: readonly number[]): Promise<void> {
    for (let first = 0; first < indexes.length; first += PROBES_AT_ONCE)
      await this.exchange(indexes.slice(first, first + PROBES_AT_ONCE).map((index) => this.newAttempt(index)));
  }

  /** Counts its turns and not the time, so that a stall does not use up a probe's chances. */
  async listen(pause: Millis): Promise<void> {
    for (let waited = 0; waited < pause && this.done.size < this.probes.length; waited += TURN + this.quickest) {
      await setTimeout(TURN);
      const began = performance.now();
      await this.exchange([]);
      this.quickest = Math.min(this.quickest, performance.now() - began, LONGEST_ROUND_TRIP);
    }
  }

  async allAwaitNeighbors(indexes: readonly number[]): Promise<boolean> {
    const awaits = (index: number): Promise<boolean> => awaitsNeighbor(this.network, this.latest[index]!);
    // One is enough to tell of most faults.
    return (await awaits(indexes[0]!)) && (await Promise.all(indexes.map(awaits))).every(Boolean);
  }

  fateOf(index: number): ProbeFate {
    const success = this.done.get(index);
    if (success) return { trail: success.trail };
    const attempt = this.latest[index]!;
    return { trail: attempt.trail, loss: () => explain(this.network, attempt, this.resolutions) };
  }

  /** The caller's probes have more to them, which need not travel. */
  private newAttempt(index: number): Attempt {
    const { source, address, dscp, ends, answered, steering } = this.probes[index]!;
    const probe = { source, address, dscp, ends, answered, steering };
    const serial = (lastSerial = (lastSerial + 1) >>> 0);
    return (this.latest[index] = { probe, index, serial, address, trail: [source] });
  }

  /** Every machine has a turn, and then each that has been handed frames, until none has. */
  private async exchange(attempts: readonly Attempt[]): Promise<void> {
    const { network, stations } = this;
    let due = new Map<number, StationWork>([...stations.keys()].map((machine) => [machine, { send: [], handed: [] }]));
    for (const attempt of attempts) due.get(network.machineOf(attempt.probe.source))!.send.push(attempt);
    while (due.size > 0) {
      this.signal.throwIfAborted();
      const turns = Promise.all([...due].map(([machine, work]) => stations[machine]!.turn(work)));
      const news = await unlessAborted(turns, this.signal);
      due = new Map();
      for (const { attempts: seen, handovers, resolutions } of news) {
        for (const attempt of seen) this.note(attempt);
        for (const one of resolutions) this.resolutions.add(one);
        for (const handover of handovers) {
          const machine = network.machineOf(network.port(handover.port).node);
          entryOf(due, machine, (): StationWork => ({ send: [], handed: [] })).handed.push(handover);
        }
      }
    }
  }

  private note(attempt: Attempt): void {
    if (attempt.done) this.done.set(attempt.index, attempt);
    if (attempt.serial === this.latest[attempt.index]!.serial) this.latest[attempt.index] = attempt;
  }
}
