// A router: the configured protocols, once for each family, joined to a Host.
import type { Clock, Protocol, Row, Timer } from "../protocols/host/context.js";
import type { Problem } from "../protocols/host/problem.js";
import type { Family } from "../wire/address.js";
import type { Millis } from "../wire/time-value.js";
import { changedSettings, type Config, isOnDemand } from "./config.js";
import { Demultiplexer } from "./demultiplexer.js";
import { Events } from "./events.js";
import type { Host } from "./host.js";
import { type Instance, protocolsOf, type RouterParts, SharedParts, startInstance } from "./instance.js";
import { interfaceProblems } from "./interface-problems.js";
import { policyRules } from "./kernel-tables.js";
import { PersistentCounters, PersistentTunnels } from "./persistent.js";
import { Problems } from "./problems.js";
import { Reconciler, RouteGate } from "./reconciler.js";
import { changesInPlace, leavingInterfaces, moveRoutes } from "./reconfiguration.js";
import type { LoadedProtocol, Stack } from "./registry.js";
import { routeSources } from "./route-sources.js";
import { Authenticator } from "./security/authenticator.js";
import { Statistics } from "./statistics.js";

export interface RouterStatus {
  uptimeSeconds: number;
  protocols: string[];
  interfaces: { name: string; manet: boolean; running: boolean; addresses: string[]; problem?: Problem["kind"] }[];
  problems: Problem[];
  counters: Record<string, number>;
}

export class Router {
  /** A copy that is kept up to date in place, since the protocols hold it. */
  private readonly config: Config;
  private readonly clock: StoppableClock;
  private readonly statistics = new Statistics();
  private readonly problems: Problems;
  private readonly reconciler: Reconciler;
  private readonly gate: RouteGate;
  private readonly shared: SharedParts;
  private readonly tunnels: PersistentTunnels;
  private readonly instances: Instance[] = [];
  private readonly startedAt: Millis;
  private running = true;

  constructor(
    private readonly host: Host,
    config: Config,
    private readonly protocols: readonly LoadedProtocol[],
    private authenticator: Authenticator | undefined = authenticatorFor(host, config),
    readonly events = new Events(),
    inherited?: PersistentTunnels,
  ) {
    this.config = { ...config };
    host.configure(config);
    if (authenticator) host.log("info", authenticator.summary);
    this.clock = new StoppableClock(host.clock, () => this.config.throttle);
    this.startedAt = this.clock.now();
    this.problems = new Problems(host.log, events);
    this.reconciler = new Reconciler(host, this.clock, this.statistics, events);
    this.gate = new RouteGate(config.accept ?? [], this.reconciler, this.statistics, host.log);
    this.shared = new SharedParts(host);
    this.tunnels = inherited ?? new PersistentTunnels(host);
    try {
      this.start();
    } catch (error) {
      // The predecessor is revived, with its devices.
      if (inherited) this.giveWay();
      else this.abandon();
      throw error;
    }
    this.tunnels.closeUnused();
  }

  /** Tells the neighbours, and takes our routes out of the kernel. */
  stop(): void {
    if (!this.running) return;
    for (const { stack, attachments } of this.instances) {
      for (const protocol of protocolsOf(stack).reverse()) protocol.stop?.();
      attachments.flush();
    }
    this.reconciler.withdrawAll();
    this.host.forwarding.keepRules([]);
    this.abandon();
  }

  /** Stops without a word, and leaves the routes for a successor to inherit. */
  abandon(): void {
    this.giveWay();
    this.tunnels.closeUnused();
  }

  /**
   * Gives the router that runs from now on: this one if it can take the change as it runs, or else a successor. Keys
   * are read again. If one is bad or a protocol cannot start, this throws, and `revived` gives the router that runs.
   */
  reconfigured(config: Config, protocols: readonly LoadedProtocol[]): Router {
    const authenticator = authenticatorFor(this.host, config);
    const changed = changedSettings(this.config, config);
    this.host.log(
      "info",
      changed.length > 0 ? `reloaded, with changes to ${changed.join(", ")}` : "reloaded, with no change",
    );
    const leaving = leavingInterfaces(this.config, config, this.host);
    for (const { stack, attachments } of this.instances) {
      stack.nhdp?.leave(leaving);
      stack.autoconf?.leave(leaving);
      // What waits was packed for the old keys' share of the MTU.
      attachments.flush();
    }
    if (changesInPlace(changed, { config: this.config, protocols: this.protocols }, { config, protocols })) {
      const former = [{ ...this.config }, this.authenticator] as const;
      try {
        this.changeInPlace(config, authenticator);
      } catch (error) {
        this.changeInPlace(...former);
        throw error;
      }
      return this;
    }
    for (const { family, stack } of this.instances) {
      const followed = config.families.includes(family) && !changed.includes("kernel");
      stack.autoconf?.handOver(followed ? config.autoconf : undefined);
      stack.dlep?.stop();
    }
    // A successor would not know routes in another place, or over an interface that it does not have, for its own.
    this.reconciler.keepOnly((name) => config.interfaces.has(name));
    this.giveWay();
    moveRoutes(this.host, this.config, config);
    return new Router(this.host, config, protocols, authenticator, this.events, this.tunnels);
  }

  /** After `attempted` was refused: this router, or if it had already given way, another with its settings. */
  revived(attempted: Config): Router {
    if (this.running) return this;
    moveRoutes(this.host, attempted, this.config);
    return new Router(this.host, this.config, this.protocols, this.authenticator, this.events, this.tunnels);
  }

  count(counter: string): void {
    this.statistics.count(counter);
  }

  stack(family: Family): Stack | undefined {
    return this.instances.find((instance) => instance.family === family)?.stack;
  }

  status(): RouterStatus {
    const { problems } = this;
    const usable = this.instances.flatMap(({ family, attachments }) =>
      attachments.usable.map((local) => ({ ...local, family })),
    );
    return {
      uptimeSeconds: Math.round(this.clock.now() - this.startedAt) / 1000,
      protocols: this.protocols.map(({ name }) => name),
      interfaces: this.config.interfaces.resolved(this.host.interfaces()).map(([name, { manet }]) => {
        const own = usable.filter((local) => local.name === name);
        const running = own.some(({ family }) => problems.on(name, family).length === 0);
        const addresses = own.flatMap((local) => local.addresses);
        const [problem] = problems.on(name);
        return { name, manet, running, addresses, ...(problem && { problem: problem.kind }) };
      }),
      problems: problems.all(),
      counters: this.statistics.snapshot(),
    };
  }

  viewNames(): string[] {
    return [...new Set(this.instances.flatMap(({ stack }) => Object.keys(viewsOf(stack))))];
  }

  view(name: string): Row[] {
    return this.instances.flatMap(({ family, stack }) =>
      (viewsOf(stack)[name]?.() ?? []).map((row) => ({ family, ...row })),
    );
  }

  private start(): void {
    const { host, config, protocols, clock, statistics, events, gate, shared } = this;
    const authenticator = (): Authenticator | undefined => this.authenticator;
    const parts: RouterParts = {
      host,
      config,
      protocols,
      clock,
      statistics,
      events,
      problems: this.problems,
      gate,
      shared,
      authenticator,
      demultiplexer: new Demultiplexer(host, statistics, authenticator),
      counters: new PersistentCounters(host),
      tunnels: this.tunnels,
      // An on-demand route whose sequence number is forgotten could close a loop.
      resumed: this.reconciler.inherit(learningTime(config), (route) => !isOnDemand(config, route.destination)),
      stack: (family) => this.stack(family),
      sourcesChanged: () => this.chooseSources(),
    };
    for (const family of config.families) this.instances.push(startInstance(family, parts));
    host.forwarding.keepRules(policyRules(config));
    host.forwarding.onDisturbed(() => this.running && this.reconciler.disturbed());
    host.onInterfacesChanged(() => this.refreshInterfaces());
    this.refreshInterfaces();
  }

  private giveWay(): void {
    this.running = false;
    for (const { attachments } of this.instances) attachments.close();
    this.shared.close();
    this.tunnels.release();
    this.clock.cancelAll();
  }

  private changeInPlace(config: Config, authenticator: Authenticator | undefined): void {
    for (const key of Object.keys(this.config)) Reflect.deleteProperty(this.config, key);
    Object.assign(this.config, config);
    this.authenticator = authenticator;
    if (authenticator) this.host.log("info", authenticator.summary);
    // The host learns last, since it sees no routes of ours over an interface that it is not configured for.
    this.refreshInterfaces();
    for (const { family, stack } of this.instances) {
      for (const { name, update } of this.protocols) if (stack[name]) update?.(stack[name], this.config, family);
    }
    this.chooseSources();
    this.gate.setRules(config.accept ?? []);
    this.reconciler.keepOnly((name) => config.interfaces.has(name));
    this.host.configure(config);
  }

  private refreshInterfaces(): void {
    if (!this.running) return;
    this.problems.set("interfaces", interfaceProblems(this.config, this.host.interfaces()));
    for (const { attachments } of this.instances) attachments.refresh();
    for (const { stack } of this.instances) for (const protocol of protocolsOf(stack)) protocol.devicesChanged?.();
    this.chooseSources();
  }

  private chooseSources(): void {
    const { host, config, instances } = this;
    this.reconciler.setSources(
      routeSources({
        announced: instances.flatMap(({ attachments }) => attachments.usable),
        shared: instances.flatMap(({ attachments }) => attachments.shared),
        networks: [
          ...config.networks,
          ...instances.flatMap(({ stack }) => stack.olsrv2?.bases.router.networks() ?? []),
        ],
        devices: host.allInterfaces?.() ?? host.interfaces(),
      }),
    );
  }
}

function authenticatorFor(host: Host, { security }: Config): Authenticator | undefined {
  return security && new Authenticator(host, security);
}

/** A later protocol's view of a table extends an earlier one's, and so replaces it. */
function viewsOf(stack: Stack): Protocol["views"] {
  return Object.fromEntries(protocolsOf(stack).flatMap(({ views }) => Object.entries(views)));
}

/** Long enough to find every neighbour and then hear from every router, though some messages are lost. */
function learningTime({ interfaces, olsrv2 }: Config): Millis {
  return Math.max(...[...interfaces.values()].map(({ nhdp }) => nhdp.helloHoldTime)) + (olsrv2?.tcHoldTime ?? 0);
}

/** A clock whose timers can all be cancelled at once, so that no protocol needs to keep a list of its own. */
class StoppableClock implements Clock {
  private readonly pending = new Set<Timer>();

  /** Protocols throttle by the lag that they see, so they see none unless `throttles` says so. */
  constructor(
    private readonly inner: Clock,
    private readonly throttles: () => boolean,
  ) {}

  now(): Millis {
    return this.inner.now();
  }

  lag(): Millis {
    return this.throttles() ? (this.inner.lag?.() ?? 0) : 0;
  }

  after(delay: Millis, action: () => void): Timer {
    const timer = this.inner.after(delay, () => {
      this.pending.delete(timer);
      action();
    });
    this.pending.add(timer);
    return {
      cancel: () => {
        this.pending.delete(timer);
        timer.cancel();
      },
    };
  }

  cancelAll(): void {
    for (const timer of this.pending) timer.cancel();
    this.pending.clear();
  }
}
