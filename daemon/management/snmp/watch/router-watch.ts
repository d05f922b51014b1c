// All that the MIBs need and the router does not keep: indexes, counters, and since when things have been so.
import { Alarm, EXPIRED } from "../../../protocols/common/timers.js";
import { FAMILIES, type Family } from "../../../wire/address.js";
import type { Millis } from "../../../wire/time-value.js";
import type { ManagedRouter } from "../../managed-router.js";
import { Discovery, IndexSource } from "./discovery.js";
import { type Computation, FamilyWatch, InterfaceCounts } from "./family-watch.js";
import { NeighborState, type StateChange, TwoHopState } from "./neighbor-history.js";

/** A burst of changes shares one poll, and more of them do where a poll costs more. */
const POLL_DELAY: Millis = 50;
const DELAY_PER_TUPLE: Millis = 0.1;

/** Some changes make no noise: a lost neighbour expires, or an interface comes without an address. */
const POLL_LIFETIME: Millis = 1000;

const LARGEST_ROW_NUMBER = 65_535;

/** A configured interface that exists. One that is made anew has another ifIndex, and starts afresh. */
export interface WatchedInterface {
  readonly name: string;
  readonly ifIndex: number;
  readonly countedSince: Millis;
  readonly counts: Record<Family, InterfaceCounts>;
  /** In either family, and when that last began. */
  running: boolean;
  startedAt: Millis;
}

export interface WatchListener {
  stateChanged(change: StateChange, on: WatchedInterface): void;
  interfaceChanged(watched: WatchedInterface): void;
  routingChanged(): void;
  originatorChanged(watch: FamilyWatch): void;
  computed(what: Computation): void;
}

export class RouterWatch {
  /** What is found before there is one is not notified. */
  listener: WatchListener | undefined;
  interfaces = new Map<string, WatchedInterface>();
  /** Whether OLSRv2 runs on some interface. */
  routing = false;
  readonly families: readonly FamilyWatch[];
  readonly lastStates: Record<StateChange["kind"], number> = { neighbor: NeighborState.DOWN, twoHop: TwoHopState.DOWN };
  readonly rowNumbers = {
    local: new Numbering<string>(LARGEST_ROW_NUMBER),
    removed: new Numbering<string>(LARGEST_ROW_NUMBER),
    discovered: new Numbering<string>(LARGEST_ROW_NUMBER),
  };
  private readonly alarm: Alarm;
  private delay = POLL_DELAY;
  private goodUntil = EXPIRED;

  constructor(private readonly managed: ManagedRouter) {
    const { clock } = managed.host;
    const indexes = [new IndexSource(), new IndexSource()] as const;
    this.alarm = new Alarm(clock, () => this.poll());
    this.families = FAMILIES.map(
      (family) =>
        new FamilyWatch(family, new Discovery(...indexes), {
          countsOn: (name) => this.interfaceNamed(name)?.counts[family],
          pollSoon: () => {
            this.goodUntil = EXPIRED;
            this.alarm.noLaterThan(clock.now() + this.delay);
          },
          computed: (what) => this.listener?.computed(what),
        }),
    );
    this.poll();
  }

  /** Catches up with the router. Never in the middle of a change to it. */
  poll(): void {
    const { router, host } = this.managed;
    const now = host.clock.now();
    const before = this.interfaces;
    this.alarm.cancel();
    this.goodUntil = now + POLL_LIFETIME;
    for (const watch of this.families) watch.attach(router.stack(watch.family) ?? {}, now);
    this.updateInterfaces();
    for (const watch of this.families) {
      for (const change of watch.poll(now, (name) => this.interfaces.get(name)?.ifIndex)) {
        this.lastStates[change.kind] = change.state;
        const on = this.interfaces.get(change.interfaceName) ?? before.get(change.interfaceName);
        if (on) this.listener?.stateChanged(change, on);
      }
      if (watch.noteOriginator()) this.listener?.originatorChanged(watch);
    }
    const wasRouting = this.routing;
    this.routing = this.families.some((watch) => this.routesIn(watch));
    if (this.routing !== wasRouting) this.listener?.routingChanged();
    const links = this.families.flatMap(({ discovery }) => [...discovery.links.keys()]);
    this.delay = links.reduce((delay, { twoHops }) => delay + DELAY_PER_TUPLE * (1 + twoHops.size), POLL_DELAY);
  }

  pollIfStale(): void {
    if (this.managed.host.clock.now() >= this.goodUntil) this.poll();
  }

  routesIn(watch: FamilyWatch): boolean {
    return !!watch.olsrv2 && [...this.interfaces.keys()].some((name) => watch.runsOn(name));
  }

  close(): void {
    this.alarm.cancel();
    for (const watch of this.families) watch.attach({}, Infinity);
  }

  /** An interface's first HELLO leaves before the poll that its coming causes. */
  private interfaceNamed(name: string): WatchedInterface | undefined {
    if (!this.interfaces.get(name)?.running) this.updateInterfaces();
    return this.interfaces.get(name);
  }

  private updateInterfaces(): void {
    const { config, host } = this.managed;
    const now = host.clock.now();
    const before = this.interfaces;
    this.interfaces = new Map();
    for (const { name, index: ifIndex } of host.interfaces()) {
      if (!config.interfaces.has(name)) continue;
      const known = before.get(name);
      this.interfaces.set(name, known?.ifIndex === ifIndex ? known : newInterface(name, ifIndex, now));
    }
    for (const watched of new Set([...before.values(), ...this.interfaces.values()])) {
      const present = this.interfaces.get(watched.name) === watched;
      const running = present && this.families.some((watch) => watch.runsOn(watched.name));
      if (running === watched.running) continue;
      watched.running = running;
      if (running) watched.startedAt = now;
      this.listener?.interfaceChanged(watched);
    }
  }
}

export function newInterface(name: string, ifIndex: number, now: Millis): WatchedInterface {
  const counts = { ipv4: new InterfaceCounts(), ipv6: new InterfaceCounts() };
  return { name, ifIndex, countedSince: now, counts, running: false, startedAt: -Infinity };
}

/** Gives each key a number that it keeps for as long as it stays. A number comes again only after all the others. */
export class Numbering<Key> {
  private numbers = new Map<Key, number>();
  private last = 0;

  constructor(private readonly largest: number) {}

  /** Forgets every other key. Those for which no number is left get none. */
  update(keys: readonly Key[]): ReadonlyMap<Key, number> {
    const numbers = new Map<Key, number>();
    for (const key of keys) if (this.numbers.has(key)) numbers.set(key, this.numbers.get(key)!);
    const taken = new Set(numbers.values());
    for (const key of keys) {
      if (numbers.has(key) || numbers.size === this.largest) continue;
      do this.last = (this.last % this.largest) + 1;
      while (taken.has(this.last));
      numbers.set(key, this.last);
      taken.add(this.last);
    }
    return (this.numbers = numbers);
  }
}
