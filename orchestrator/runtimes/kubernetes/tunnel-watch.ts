// Frames of full size go through every tunnel, before the run and all through it, so that a fault of the cluster's
// network is never taken for one of the routing. They also compare the machines' clocks, far more finely than a call can.
import { setTimeout } from "node:timers/promises";
import { MachineError } from "../../../daemon/input/errors.js";
import { realClock } from "../../../daemon/linux/real-clock.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { plural } from "../../model/wording.js";
import type { TestbedEvents } from "../common/testbed.js";
import { TUNNEL_PORT } from "./agent-image.js";
import { ClockOffset } from "./clock-offset.js";
import type { HeardBeat } from "./lab-protocol.js";

const INTERVAL: Millis = 250;
const TEST = { interval: 20, beats: 250, heard: 5 } as const;

/** A tunnel is down when so many beats in a row are missing. No router misses a neighbour so soon. */
const BEATS_MISSED = 6;

/** Ethernet, VXLAN, UDP and IPv6 headers. */
const OVERHEAD = 70;

export interface Beating {
  readonly name: string;
  readonly agent: { beat(number: number): Promise<HeardBeat[]> };
}

interface Way {
  from: number;
  to: number;
  /** The number of the last beat that arrived. */
  last: number;
  heard: number;
  lost: number;
  lostAt: Millis;
}

export class TunnelWatch {
  /** The worst that a pair's has been since the test. */
  uncertainty: Millis = 0;
  private readonly ways: Way[];
  /** For two machines, by the lower number and then the higher: how far the higher's clock is ahead. */
  private readonly offsets: ClockOffset[][];
  private sent = 0;
  private stopped = false;

  constructor(
    private readonly machines: readonly Beating[],
    private readonly events: Pick<TestbedEvents, "failed" | "overloaded">,
  ) {
    const numbers = [...machines.keys()];
    this.ways = numbers.flatMap((from) =>
      numbers.map((to) => ({ from, to, last: 0, heard: 0, lost: 0, lostAt: -Infinity })),
    );
    this.offsets = numbers.map(() => numbers.map(() => new ClockOffset()));
  }

  /** The least time that a frame has lately taken, in the slowest tunnel. */
  get delay(): Millis {
    return Math.max(0, ...this.crossings().map(({ from, to }) => this.offsetOf(from, to).uncertainty));
  }

  /** What to add to a time of `from` to get that of `to`. */
  between(from: number, to: number): Millis {
    return Math.sign(to - from) * this.offsetOf(from, to).value;
  }

  async test(signal: AbortSignal): Promise<void> {
    for (let doubtful; (doubtful = this.crossings().find(({ heard }) => heard < TEST.heard));) {
      if (this.sent === TEST.beats) throw new MachineError(this.describe(doubtful, "do not cross"));
      await this.beat();
      await setTimeout(TEST.interval, undefined, { signal });
    }
    // The first may have waited for ARP, or for a route.
    for (const way of this.ways) way.lost = 0;
    this.uncertainty = this.delay;
  }

  /** Until `stop`, or a lost agent. */
  async watch(): Promise<void> {
    let wasDown = false;
    while (this.machines.length > 1 && (await setTimeout(INTERVAL, true, { ref: false })) && !this.stopped) {
      await this.beat();
      this.uncertainty = Math.max(this.uncertainty, this.delay);
      const down = this.crossings().find(({ last }) => this.sent - last > BEATS_MISSED);
      if (down && !wasDown) this.events.failed(this.describe(down, "have ceased to cross"));
      wasDown = down !== undefined;
      for (const way of this.crossings().filter(({ lost }) => lost > 0))
        this.events.overloaded(`tunnel ${this.nameOf(way)}`, this.tellLoss(way));
    }
  }

  /** It waits for a beat of its own, since a fault may not yet have lasted long enough to be known. */
  async lossSince(since: Millis): Promise<string | undefined> {
    for (const first = this.sent + 1; ; await setTimeout(this.sent > first ? INTERVAL : TEST.interval)) {
      await this.beat();
      const silent = this.crossings().find(({ last }) => last < first);
      if (!silent) break;
      if (this.sent - first > BEATS_MISSED) return this.describe(silent, "have ceased to cross");
    }
    const lossy = this.crossings().find(({ lost, lostAt }) => lost > 0 && lostAt >= since);
    return (
      lossy && `${this.tellLoss(lossy)}, and so perhaps the nodes' too; run it again, or look at the cluster's network`
    );
  }

  stop(): void {
    this.stopped = true;
  }

  private crossings(): Way[] {
    return this.ways.filter(({ from, to }) => from !== to);
  }

  private offsetOf(one: number, other: number): ClockOffset {
    return this.offsets[Math.min(one, other)]![Math.max(one, other)]!;
  }

  private async beat(): Promise<void> {
    const number = ++this.sent;
    await Promise.all(
      this.machines.map(async ({ agent }, to) => {
        for (const beat of await agent.beat(number)) this.note(beat, to);
      }),
    );
  }

  private note({ machine: from, number, difference }: HeardBeat, to: number): void {
    const way = this.ways[from * this.machines.length + to]!;
    way.heard++;
    if (number > way.last + 1) [way.lost, way.lostAt] = [way.lost + number - way.last - 1, realClock.now()];
    way.last = Math.max(way.last, number);
    this.offsetOf(from, to).note(realClock.now(), from < to ? { most: difference } : { least: -difference });
  }

  private nameOf({ from, to }: Way): string {
    return `from ${this.machines[from]!.name} to ${this.machines[to]!.name}`;
  }

  private tellLoss(way: Way): string {
    return `the tunnel ${this.nameOf(way)} lost ${way.lost} of ${plural(way.heard + way.lost, "test frame")}`;
  }

  private describe(way: Way, fault: string): string {
    return `frames of full size ${fault} the tunnel ${this.nameOf(way)}; the cluster's network and its NetworkPolicies must pass UDP port ${TUNNEL_PORT} between the lab's pods; if it passes no IPv4 fragments or has only IPv6, give the nodes an "mtu" ${OVERHEAD} below the pods'`;
  }
}
