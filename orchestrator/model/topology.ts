// The network of a scenario, with nothing left to default.
import type { Address, Family, Prefix } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { LinkSettings } from "./link-settings.js";
import type { WifiLink, WifiRadio } from "./wifi.js";

export interface PlannedInterface {
  node: string;
  name: string;
  /** Unique in the lab, from 1. The medium knows an interface by this alone. */
  port: number;
  mac: string;
  mtu: number;
  /** With the length of their subnet, if they have one. */
  addresses: Prefix[];
  /** Whether the routing protocol runs on it. */
  manet: boolean;
  /** Its emulated radio. */
  modem?: PlannedModem;
  /** If it shares the air of a channel. */
  wifi?: WifiRadio;
  /** The other ends of its links, if those carry no multicast, as a tunnel does not. */
  peers?: Pick<PlannedInterface, "mac" | "addresses">[];
}

export interface StaticRoute {
  destination: Prefix;
  /** Without one, the route is a black hole. */
  via: { gateway: Address; interfaceName: string } | undefined;
  metric: number;
}

export interface PlannedNode {
  name: string;
  /** Unique in the lab, from 1. */
  number: number;
  families: Family[];
  /** The families in which it is to find its own address, if there are any. */
  selfAddressed?: Family[];
  interfaces: PlannedInterface[];
  /** As the scenario starts. Its router may be told of others. */
  networks: Prefix[];
  routes: StaticRoute[];
  /** Makes the node a plain host: it forwards nothing, and reaches the network through this node. */
  gateway: string | undefined;
}

export interface Direction {
  from: PlannedInterface;
  to: PlannedInterface;
}

export interface Link extends Direction {
  settings: LinkSettings;
}

export interface Topology {
  nodes: ReadonlyMap<string, PlannedNode>;
  /** One for each direction. */
  links: readonly Link[];
}

export function directionKey({ from, to }: Direction): string {
  return `${from.port}_${to.port}`;
}

export function nameOfInterface({ node, name }: PlannedInterface): string {
  return `${node}:${name}`;
}

export function interfacesOf({ nodes }: Pick<Topology, "nodes">): PlannedInterface[] {
  return [...nodes.values()].flatMap(({ interfaces }) => interfaces);
}

/** A scenario's `modem`. */
export interface ModemSettings {
  rate: number;
  addresses: boolean;
  families?: Family[];
  port: number;
  heartbeatInterval: Millis;
  extensions: number[];
  tls?: { cert: string; key: string; ca?: string };
}

export interface CableEnd {
  mac: string;
  addresses: Address[];
  /** What the lab must add. The kernel makes the IPv6 address itself. */
  assigned: Prefix[];
}

export interface PlannedModem {
  settings: ModemSettings;
  /** The cable's interface in the node. */
  via: string;
  router: CableEnd;
  modem: CableEnd;
}

export interface LinkUpdate extends Direction {
  /** Without settings, nothing crosses. On Wi-Fi they are what the link would do with the air to itself. */
  settings: LinkSettings | undefined;
  wifi?: WifiLink;
}

export function radiosOf(topology: Pick<Topology, "nodes">): (PlannedInterface & { wifi: WifiRadio })[] {
  return interfacesOf(topology).filter((own): own is PlannedInterface & { wifi: WifiRadio } => own.wifi !== undefined);
}
