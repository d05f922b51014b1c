// All that the checks know: what the lab has done to the network, and what the kernels hold. No daemon is asked.
import type { TopologySettings } from "../../daemon/protocols/multi-topology/config.js";
import type { Address, Family, Prefix } from "../../daemon/wire/address.js";
import type { Link, PlannedNode } from "../model/topology.js";
import type { Fib } from "./fib.js";
import type { RouteTable, TableView } from "./route-table.js";

export const DEFAULT_HOP_LIMIT = 64;

export interface AddressInfo {
  length: number;
  scope: "global" | "link" | "host";
}

export interface ObservedInterface {
  name: string;
  /** Administratively up, and with a carrier. */
  up: boolean;
  addresses: Address[];
  /** Those of them that new connections avoid, if there are any. */
  deprecated?: Address[];
  /** Assigned, but not among `addresses`: the kernel has not yet found them unique, or has found them not to be. */
  tentative?: Address[];
  /** Those that the kernel will remove by itself. */
  expiring?: Address[];
  /** For those that have a subnet, or a narrower scope than global. */
  addressInfo?: Record<Address, AddressInfo>;
  /** What the node's own packets start with, if that is not the default. */
  hopLimit?: Record<Family, number>;
  /** Whether a packet that arrives here for someone else is sent on. */
  forwards: Record<Family, boolean>;
}

export interface KernelView<Table extends TableView = TableView> {
  interfaces: readonly ObservedInterface[];
  readonly fib: Fib<Table>;
}

/** One that the lab follows as it runs. */
export interface LiveKernel extends KernelView<RouteTable> {
  /** The main table. */
  readonly routes: RouteTable;
}

/** An interface that the scenario and its steps have left up, with the routable addresses that they have given it. */
export interface ConfiguredInterface {
  name: string;
  addresses: Address[];
}

export interface SourcedNetwork {
  destination: Prefix;
  from: Prefix;
}

export interface ObservedNode {
  plan: PlannedNode;
  kernel: KernelView;
  /** What is required follows from these, whatever a daemon has done to them. */
  configured: readonly ConfiguredInterface[];
  /** "none" is a node that has no daemon to run: its routes are judged, whoever put them there. */
  router: "running" | "stopped" | "none";
  relays: boolean;
  /** No route to, from or through it is asked for in these. */
  unrouted?: readonly Family[];
  networks: readonly Prefix[];
  /** What it announces for some sources only. Absent if it does not route by source. */
  sourced?: readonly SourcedNetwork[];
  /** The prefix of a BRDP border router, whether or not its uplink works. */
  handsOut?: Prefix;
  /** Those that its config names. Others may have a route to one, though no interface has it. */
  originators?: readonly Address[];
  /** Addresses of its interfaces that its config keeps from the others. */
  unannounced?: readonly Address[];
  /** Those that it should be part of, beside the default one. */
  topologies?: readonly TopologySettings[];
}

/** The `oracle` section of a scenario. */
export interface OracleSettings {
  /** A link that loses this much in either direction may be used, but need not be. */
  optionalLoss: number;
  /** Where such links make most pairs optional, this share of those must be delivered. */
  optionalShare: number;
}

export interface Observation {
  nodes: readonly ObservedNode[];
  /** The directions that carry anything. */
  links: readonly Link[];
  settings: OracleSettings;
  /** Whatever has been an address or an attached network in this run. A source-specific one is there by its route key. */
  everAnnounced: ReadonlySet<Prefix>;
}
