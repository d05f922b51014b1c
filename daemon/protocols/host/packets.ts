// Whole IP packets, for protocols that carry data or speak without an address. A receiver owns what it is given.
import type { Address, Family, Prefix } from "../../wire/address.js";

/** In lower case, with colons. */
export type Mac = string;

/** Why a packet could not be sent, if it could not. */
export type Refusal = string | undefined;

export interface LinkOptions {
  interfaceName: string;
  family: Family;
  /**
   * "multicast" is every packet to a group beyond link-local scope. "icmp" is ICMP or ICMPv6 straight after the IP
   * header, other than echoes, in frames for this interface, for a group or for all. "membership" is IGMP, or ICMPv6
   * after a hop-by-hop header as MLD has. "routers" is what goes to LL-MANET-ROUTERS.
   */
  hears: "multicast" | "membership" | "routers" | "icmp";
}

/** An interface below IP. The system's own stack still gets every frame, and never hears what is sent here. */
export interface PacketLink {
  /** Without a receiver, the frame goes to the packet's group, or to all if its destination is not a group. */
  send(packet: Uint8Array, receiver?: Mac): Refusal;
  /**
   * How many packets have been lost since the last call: those that found the queue of received ones full, and those
   * that were refused after `send` had returned, as can happen to what a "multicast" link sends in a batch.
   */
  takeOverflow?(): number;
  close(): void;
}

/** The packet is as it came, and so may be malformed or padded. Its transport checksum has been filled in. */
export type LinkReceiver = (packet: Uint8Array, sender: Mac) => void;

export interface TunnelRoute {
  destination: Prefix;
  metric: number;
  /** The main table, unless given. */
  table?: number;
  /** What local applications send from, where they leave the choice to the system. */
  source?: Address;
}

export interface TunnelSettings {
  mtu: number;
  /** How many packets may wait to be received, where the default is too few. */
  queueLength?: number;
  /** Each is a /32 or a /128. */
  addresses: readonly Address[];
  routes: readonly TunnelRoute[];
}

/** A TUN device. It goes, with its routes, when it is closed or the daemon dies. */
export interface Tunnel {
  /** Replaces the earlier settings, and restores any that were lost. */
  configure(settings: TunnelSettings): Refusal;
  /** The system takes the packet as having arrived on the device. */
  deliver(packet: Uint8Array): Refusal;
  close(): void;
}

/** The router closes it, once no protocol has it. */
export type PersistentTunnel = Omit<Tunnel, "close">;

export interface Packets {
  /** Throws if the interface cannot be used just now. A link is dead once its interface has been made anew. */
  openLink(options: LinkOptions, receive: LinkReceiver): PacketLink;
  /** `receive` gets what the system routes into the device. Throws a MachineError if there can be no such device. */
  openTunnel(name: string, receive: (packet: Uint8Array) => void): Tunnel;
  /** The system routes it by its destination, and keeps its source and hop limit. */
  send(packet: Uint8Array): Refusal;
}
