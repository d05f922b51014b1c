// The daemons of a running lab: which are up, and with what settings.
import { Source } from "../../../daemon/input/source.js";
import { resolveConfig } from "../../../daemon/router/resolve-config.js";
import {
  type Address,
  addressOf,
  familyOf,
  isAddress,
  isRoutable,
  networkOf,
  type Prefix,
} from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { addressIn } from "../../model/addressing.js";
import { interfacesOf, type PlannedNode } from "../../model/topology.js";
import type { ConfiguredInterface, KernelView, ObservedInterface, ObservedNode } from "../../oracle/observation.js";
import { borderNetworks, borderPrefix } from "../../oracle/source-specific.js";
import { unannouncedAddresses, withheldFamilies } from "../../oracle/addresses.js";
import { redistributedPrefixes } from "../../oracle/system-routes.js";
import { unroutedFamilies } from "../../oracle/tunnels.js";
import { type PreparedRouter, willRelay } from "../../routers/driver.js";
import { plainPrefixes, sourcedNetworks } from "../../routers/settings.js";
import type { LabContext } from "./lab-context.js";

/** A "due" router has not been launched yet, but the network has not converged without it. */
export type RouterState = "due" | "running" | "frozen" | "stopped";

/** A metric that yields to a real route to the same network. */
const LAST_RESORT = 60_000;

const START_UP: Millis = 2000;

function differences(before: readonly Prefix[], after: readonly Prefix[]): ["add" | "remove", Prefix][] {
  return [
    ...before.filter((one) => !after.includes(one)).map((one): ["remove", Prefix] => ["remove", one]),
    ...after.filter((one) => !before.includes(one)).map((one): ["add", Prefix] => ["add", one]),
  ];
}

export class Routers {
  private readonly states = new Map<string, RouterState>();
  private readonly current: Map<string, PreparedRouter>;
  /** What a node's files say, where manetctl has since changed its settings. A reload or a restart goes back to it. */
  private readonly filed = new Map<string, PreparedRouter>();
  private readonly anchors = new Map<string, Address[]>();
  private readonly routed = new Map<string, readonly Prefix[]>();
  /** When each running daemon started that has not yet installed a route. */
  private readonly unproven = new Map<string, Millis>();
  private claimed: Prefix[] | undefined;

  constructor(private readonly labState: LabContext) {
    const { routers, launches } = labState.plan;
    this.current = new Map(routers);
    for (const name of routers.keys()) this.states.set(name, launches.has(name) ? "due" : "stopped");
  }

  /** With the settings that they have now. */
  all(): PreparedRouter[] {
    return [...this.current.values()];
  }

  /** The daemon that the node has now, running or not. */
  of(name: string): PreparedRouter | undefined {
    return this.current.get(name);
  }

  stateOf(name: string): RouterState | undefined {
    return this.states.get(name);
  }

  /** The settings of the node's manetd, if that is up. */
  configOf(name: string): PreparedRouter["simulated"] {
    return this.stateOf(name) === "stopped" ? undefined : this.current.get(name)?.simulated;
  }

  observe({ name, networks }: PlannedNode): Omit<ObservedNode, "plan" | "kernel" | "configured"> {
    const router = this.current.get(name);
    if (!router) return { router: "none", relays: true, networks };
    const counts = this.stateOf(name) === "running" || this.stateOf(name) === "due";
    const config = router.simulated;
    const kernel = (): KernelView => this.labState.testbed.node(name).kernel;
    const unannounced = config && unannouncedAddresses(config, kernel);
    return {
      router: counts ? "running" : "stopped",
      relays: router.relays,
      unrouted: config && [
        ...unroutedFamilies(config),
        ...(unannounced ? withheldFamilies(kernel(), unannounced) : []),
      ],
      networks: router.networks,
      sourced: config?.olsrv2
        ? [...sourcedNetworks(config.networks), ...borderNetworks(config, kernel)]
        : router.sourced,
      handsOut: config && borderPrefix(config),
      originators: config?.originators.length ? config.originators : undefined,
      unannounced,
      topologies: config?.topologies,
    };
  }

  /** What the node should announce because its kernel has a route to it just now. */
  redistributedBy(name: string): Prefix[] {
    const config = this.current.get(name)?.simulated;
    return config?.redistribute ? redistributedPrefixes(this.labState.testbed.node(name).kernel, config) : [];
  }

  async start(node: PlannedNode, router?: PreparedRouter): Promise<void> {
    this.require(node, "due", "stopped");
    await this.adopt(node, router);
    // Another step may have started it meanwhile.
    this.require(node, "due", "stopped");
    for (const note of this.current.get(node.name)!.notes ?? []) this.labState.warnings.add(note);
    this.enter(node, "running");
    this.unproven.set(node.name, this.labState.now());
    await this.labState.testbed.node(node.name).startRouter(this.current.get(node.name)!);
    if (this.unproven.has(node.name)) this.unproven.set(node.name, this.labState.now());
  }

  noteAtWork(name: string): void {
    this.unproven.delete(name);
  }

  /** A run must not be over before a daemon has had the time to die of its config. */
  async outliveStarts(): Promise<void> {
    const { labState } = this;
    while (labState.testbed.runtime !== "sim" && this.unproven.size > 0) {
      const end = Math.max(...this.unproven.values()) + START_UP;
      if (labState.now() >= end) return;
      await labState.nextChange(labState.now(), end);
    }
  }

  async stop(node: PlannedNode, how: "stop" | "kill"): Promise<void> {
    this.require(node, "due", "running", "frozen");
    this.enter(node, "stopped");
    this.unproven.delete(node.name);
    await this.labState.testbed.node(node.name).stopRouter(how);
  }

  async freeze(node: PlannedNode, frozen: boolean): Promise<void> {
    this.require(node, frozen ? "running" : "frozen");
    const done = this.labState.testbed.node(node.name).freezeRouter(frozen);
    this.enter(node, frozen ? "frozen" : "running");
    await done;
  }

  async reload(node: PlannedNode, router?: PreparedRouter): Promise<void> {
    this.require(node, "running", "frozen");
    await this.adopt(node, router);
    await this.labState.testbed.node(node.name).reloadRouter(this.current.get(node.name)!);
  }

  /** `written` is what `manetctl config` gives after a change. */
  noteSettings(node: PlannedNode, written: unknown): Promise<void> {
    const filed = this.filed.get(node.name) ?? this.current.get(node.name)!;
    const config = resolveConfig(new Source(node.name, written));
    const adopted = this.adopt(node, {
      ...filed,
      networks: plainPrefixes(config.networks),
      relays: willRelay(config),
      simulated: config,
    });
    this.filed.set(node.name, filed);
    return adopted;
  }

  /** Gives the node an address in each network that it announces and that has no host, so that a ping is answered. */
  async anchorNetworks(node: PlannedNode): Promise<void> {
    const { plan, testbed } = this.labState;
    const { networks } = this.observe(node);
    const before = this.anchors.get(node.name) ?? [];
    const after = [...new Set(networks)].flatMap((network) => {
      this.claimed ??= interfacesOf(plan).flatMap(({ addresses }) =>
        addresses.flatMap((own) => [addressOf(own), networkOf(own)]),
      );
      if (this.claimed.includes(network)) return [];
      const announced = isAddress(network)
        ? []
        : [...plan.nodes.values()].flatMap((other) => this.observe(other).networks);
      return addressIn(network, [...this.claimed, ...announced]) ?? [];
    });
    const routed = this.current.get(node.name)?.announcesKernelRoutes ? networks : [];
    const own = testbed.node(node.name);
    const changes = [
      ...differences(before, after).map(async ([action, address]) => own.changeAddress("lo", action, address)),
      ...differences(this.routed.get(node.name) ?? [], routed).map(async ([action, destination]) =>
        own.changeRoute(action, { destination, via: undefined, metric: LAST_RESORT }),
      ),
    ];
    this.anchors.set(node.name, after);
    this.routed.set(node.name, routed);
    await Promise.all(changes);
  }

  /** The lab's own state has changed when this returns, and the node's when it resolves. */
  private async adopt(node: PlannedNode, router = this.filed.get(node.name)): Promise<void> {
    this.filed.delete(node.name);
    if (!router) return;
    // So that the oracle has seen the networks that are about to be withdrawn.
    this.labState.oracle();
    this.current.set(node.name, router);
    const anchored = this.anchorNetworks(node);
    this.labState.topologyChanged();
    await anchored;
  }

  private enter({ name }: PlannedNode, state: RouterState): void {
    const unchanged = this.states.get(name) === "due" && state === "running";
    this.states.set(name, state);
    if (!unchanged) this.labState.topologyChanged();
  }

  private require({ name }: PlannedNode, ...states: RouterState[]): void {
    const state = this.states.get(name)!;
    if (!states.includes(state))
      throw new Error(`the router of ${name} is ${state === "due" ? "not yet started" : state}`);
  }
}

// Which interfaces and addresses each router should have: the scenario's, as its steps have changed them. The kernel
// does not say who changed one, so what changes on a node while a step acts on it counts as that step's doing.

/** Programs that configure no interface, and are often run for long. */
const OBSERVERS =
  /(^|\/)(ping6?|iperf3?|sleep|tracepath|traceroute6?|mtr|tcpdump|tshark|curl|wget|nc|manetctl|nft|tc)$/;

export function mayConfigure([program = ""]: readonly string[]): boolean {
  return !OBSERVERS.test(program);
}

interface State {
  up: boolean;
  addresses: Address[];
}

export class ConfiguredInterfaces {
  /** How many steps are acting on the node. */
  actors = 0;
  private readonly wanted = new Map<string, State>();
  private readonly seen = new Map<string, State>();

  constructor(private readonly plan: PlannedNode) {
    for (const { name, addresses } of plan.interfaces) {
      const state = { up: true, addresses: this.watched(addresses.map(addressOf)) };
      this.wanted.set(name, state);
      this.seen.set(name, state);
    }
  }

  /** An address that the kernel has not yet let into use is not asked for. */
  list(observed: readonly ObservedInterface[]): ConfiguredInterface[] {
    const tentative = observed.flatMap((own) => own.tentative ?? []);
    return [...this.wanted].flatMap(([name, { up, addresses }]) =>
      up ? { name, addresses: addresses.filter((address) => !tentative.includes(address)) } : [],
    );
  }

  follow(observed: readonly ObservedInterface[]): void {
    for (const [name, before] of this.seen) {
      const {
        up = false,
        addresses = [],
        tentative = [],
        expiring = [],
      } = observed.find((own) => own.name === name) ?? {};
      const now = {
        up,
        addresses: this.watched([...addresses, ...tentative].filter((one) => !expiring.includes(one))),
      };
      this.seen.set(name, now);
      if (this.actors === 0) continue;
      const wanted = this.wanted.get(name)!;
      const lostEarlier = wanted.addresses.filter((one) => !before.addresses.includes(one));
      const kept = now.addresses.filter((one) => wanted.addresses.includes(one) || !before.addresses.includes(one));
      this.wanted.set(name, {
        up: up === before.up ? wanted.up : up,
        addresses: [...new Set([...lostEarlier, ...kept])],
      });
    }
  }

  /** A router that finds its own addresses may give them up. */
  private watched(addresses: readonly Address[]): Address[] {
    return addresses.filter((address) => isRoutable(address) && !this.plan.selfAddressed?.includes(familyOf(address)));
  }
}
