// The Host of one run of a simulated daemon. It can be frozen and killed, as a process can.
import { loadKeys } from "../../../daemon/linux/key-files.js";
import type { Clock, Log, Route } from "../../../daemon/protocols/host/context.js";
import type { FacilityName, FacilityOpener, OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import type { Config } from "../../../daemon/router/config.js";
import type {
  Channel,
  Forwarding,
  Host,
  HostInterface,
  Receive,
  RouteChange,
  SavedCounters,
} from "../../../daemon/router/host.js";
import { placeIn, tableFor } from "../../../daemon/router/kernel-tables.js";
import { type Address, type Family, familyOf, isLinkLocal } from "../../../daemon/wire/address.js";
import { memoize } from "../../../daemon/wire/memoize.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Random } from "../../model/random.js";
import type { RouteTable, TableRoute } from "../../oracle/route-table.js";
import type { SimKernel } from "./sim-kernel.js";
import type { SimPolicy } from "./sim-policy.js";
import type { SimStack } from "./sim-stack.js";

/** Stands for a socket's receive buffer. */
const PACKETS_KEPT_WHILE_FROZEN = 512;

/** The wall clock when virtual time begins. It is fixed, so that a seed gives the same packets each time. */
const FIRST_DAY: Millis = Date.UTC(2025, 0, 1);

export interface ManetPacket {
  transport: Config["transport"];
  source: Address;
  /** Without one, it goes to the group. */
  neighbor?: Address;
  bytes: Uint8Array;
  /** Of its fragments, if that is less than the interface's. */
  mtu?: number;
}

/** What outlives a daemon. */
export interface Machine {
  clock: Clock;
  kernel: SimKernel;
  policy: SimPolicy;
  stack: SimStack;
  random: Random;
  log: Log;
  decodeCaches: Map<string, object>;
  disk: { counters: SavedCounters; values: Map<string, unknown> };
  broadcast(interfaceName: string, packet: ManetPacket): void;
}

export type SimFacilities = { [Name in FacilityName]: FacilityOpener<Name, SimHost> };

export class SimHost implements Host {
  readonly clock: Clock;
  readonly log: Log;
  readonly forwarding: Forwarding;
  readonly decodeCaches: Map<string, object>;
  readonly loadKeys = loadKeys;
  private readonly receivers = new Map<string, Receive>();
  /** A node's routes share a few next hops, and a large lab has a million routes. */
  private readonly nextHopsOn = memoize((interfaceName) => memoize((gateway) => [{ gateway, interfaceName }]));
  private backlog: (() => void)[] | undefined;
  private interfaceListener: (() => void) | undefined;
  private routeListener: (() => void) | undefined;

  constructor(
    readonly machine: Machine,
    public config: Config,
    private readonly facilities: SimFacilities,
  ) {
    this.log = machine.log;
    this.decodeCaches = machine.decodeCaches;
    this.clock = {
      now: () => machine.clock.now(),
      after: (delay, action) => {
        let cancelled = false;
        const timer = machine.clock.after(delay, () => this.schedule(() => cancelled || action()));
        return {
          cancel() {
            cancelled = true;
            timer.cancel();
          },
        };
      },
    };
    this.forwarding = {
      list: () => this.ownRoutes(),
      apply: (changes) => changes.map((change) => this.apply(change)),
      keepRules: (rules) => machine.policy.keepConfigured(rules, this.config.kernel),
      onDisturbed: (listener) => (this.routeListener = listener),
    };
    machine.kernel.onChange = (what) =>
      this.clock.after(0, () => {
        this.routeListener?.();
        if (what === "interfaces") this.interfaceListener?.();
      });
  }

  configure(config: Config): void {
    this.config = config;
  }

  random(): number {
    return this.machine.random();
  }

  wallClock(): Millis {
    return FIRST_DAY + this.clock.now();
  }

  interfaces(): HostInterface[] {
    return this.machine.kernel.interfaces;
  }

  onInterfacesChanged(listener: () => void): void {
    this.interfaceListener = listener;
  }

  openChannel({ name }: HostInterface, family: Family, receive: Receive): Channel {
    this.receivers.set(`${name} ${family}`, receive);
    const send = (bytes: Uint8Array, chosen?: Address, neighbor?: Address, mtu?: number): string | undefined => {
      const own = this.interfaces().find((candidate) => candidate.name === name && candidate.up);
      const addresses = own?.addresses.filter((address) => familyOf(address) === family) ?? [];
      const source = chosen ?? ((family === "ipv6" && addresses.find(isLinkLocal)) || addresses[0]);
      if (source === undefined) return "cannot send: network is unreachable";
      this.machine.broadcast(name, { transport: this.config.transport, source, neighbor, bytes, mtu });
      return undefined;
    };
    return {
      send,
      sendFragments: (bytes, source, mtu) => send(bytes, source, undefined, mtu),
      close: () => void this.receivers.delete(`${name} ${family}`),
    };
  }

  loadCounters(): SavedCounters {
    return this.machine.disk.counters;
  }

  saveCounters(counters: SavedCounters): void {
    this.machine.disk.counters = counters;
  }

  loadValue(name: string): unknown {
    return structuredClone(this.machine.disk.values.get(name));
  }

  saveValue(name: string, value: unknown): void {
    this.machine.disk.values.set(name, structuredClone(value));
  }

  openFacility<Name extends FacilityName>(name: Name): OpenFacility<Name> {
    return this.facilities[name](this);
  }

  fault(error: unknown): void {
    throw error;
  }

  receive(interfaceName: string, { transport, source, bytes }: ManetPacket): void {
    if (transport === this.config.transport)
      this.input(() => this.receivers.get(`${interfaceName} ${familyOf(source)}`)?.(source, bytes));
  }

  /** Hands the daemon something from outside. While it is frozen, so much waits as a socket would hold. */
  input(work: () => void): void {
    if ((this.backlog?.length ?? 0) < PACKETS_KEPT_WHILE_FROZEN) this.schedule(work);
  }

  freeze(frozen: boolean): void {
    const waiting = this.backlog ?? [];
    this.backlog = frozen ? waiting : undefined;
    if (!frozen) for (const work of waiting) work();
  }

  private schedule(work: () => void): void {
    if (this.backlog) this.backlog.push(work);
    else work();
  }

  private isOurs({ protocol, metric, nextHops: [hop] }: TableRoute): boolean {
    const tunnelled = hop !== undefined && hop.gateway === undefined;
    return protocol === this.config.kernel.protocol && metric === this.config.kernel.metric && !tunnelled;
  }

  private ownRoutes(): Route[] {
    const ownIn = (routes: RouteTable, id: number, from: Route["from"]): Route[] =>
      routes
        .all()
        .filter((route) => this.isOurs(route))
        .map(({ destination, source, nextHops: [hop] }) => ({
          destination,
          ...(from && { from }),
          ...placeIn(this.config.kernel, { destination, from }, id),
          ...(source && { source }),
          nextHop: hop!.gateway!,
          interfaceName: hop!.interfaceName,
        }));
    return [...this.machine.kernel.fib.tables()].flatMap(({ id, from, table }) => ownIn(table, id, from));
  }

  private apply({ action, route }: RouteChange): string | undefined {
    const { kernel } = this.machine;
    const { destination, nextHop: gateway, interfaceName, source } = route;
    const { protocol, metric } = this.config.kernel;
    const table = kernel.fib.table(tableFor(this.config.kernel, route), route.from);
    if (action === "remove") return void table.remove(destination, (route) => this.isOurs(route));
    if (table.routesTo(destination).some((route) => route.metric === metric && !this.isOurs(route))) {
      return "a route that is not ours has the same destination and metric";
    }
    if (!this.interfaces().some(({ name, up }) => name === interfaceName && up)) return "the interface is down";
    if (source && !this.machine.stack.owns(source)) return "the source address is not one of this machine's";
    table.put({
      destination,
      type: "unicast",
      protocol,
      metric,
      nextHops: this.nextHopsOn(interfaceName)(gateway),
      ...(source && { source }),
    });
    return undefined;
  }
}
