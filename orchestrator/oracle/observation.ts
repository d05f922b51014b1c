// All that the checks know: what the lab has done to the network, and what the kernels hold. No daemon is asked.
import type { TopologySettings } from "../../daemon/protocols/multi-topology/settings.js";
import type { Address, Family, Prefix } from "../../daemon/wire/address.js";
import type { Link, PlannedNode } from "../scenario/topology.js";
import type { Policy } from "./policy.js";
import type { RouteTable } from "./route-table.js";
import type { SourcedTables } from "./sourced-tables.js";

export interface ObservedInterface {
  name: string;
  /** Administratively up, and with a carrier. */
  up: boolean;
  addresses: Address[];
  /** Those of them that new connections avoid, if there are any. */
  deprecated?: Address[];
  /** Whether a packet that arrives here for someone else is sent on. */
  forwards: Record<Family, boolean>;
}

export interface KernelView {
  interfaces: readonly ObservedInterface[];
  readonly routes: RouteTable;
  readonly policy?: Policy;
  readonly sourced?: SourcedTables;
}

export interface SourcedNetwork {
  destination: Prefix;
  from: Prefix;
}

export interface ObservedNode {
  plan: PlannedNode;
  kernel: KernelView;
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
  /** Those that it should be part of, beside the default one. */
  topologies?: readonly TopologySettings[];
}

export interface Observation {
  nodes: readonly ObservedNode[];
  /** The directions that carry anything. */
  links: readonly Link[];
  optionalLoss: number;
  /** Whatever has been an address or an attached network in this run. A source-specific one is there by its route key. */
  everAnnounced: ReadonlySet<Prefix>;
}
