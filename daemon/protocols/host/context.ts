// All that a protocol may use of the world. Each instance of a protocol serves one address family.
import type { Address, Family } from "../../wire/address.js";
import type { AddressEntry, Message, PacketHeader, RawMessage } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import type { Device } from "./device.js";
import type { Facilities, FacilityName } from "./facilities.js";
import type { PersistentTunnel } from "./packets.js";
import type { Problem } from "./problem.js";
import type { RouteTarget } from "./route-key.js";

export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Monotonic, from an arbitrary start. */
  now(): Millis;
  after(delay: Millis, action: () => void): Timer;
  /** How late timers have lately been, for want of processor time. Protocols see 0 unless `throttle` is set. */
  lag?(): Millis;
}

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
/** `fields` show only in a JSON log, so the message must make sense without them. */
export type Log = (level: LogLevel, message: string, fields?: Row) => void;

/** Something that outlives a restart. Routers have flash memory, so save seldom. */
export interface PersistentValue {
  /** What was saved last, as JSON gives it back. It may be missing or damaged, so check it. */
  load(): unknown;
  save(value: unknown): void;
}

/** Gives 16-bit sequence numbers in turn. */
export interface SequenceCounter {
  next(): number;
}

/** An interface that is up and has an address of this family (RFC 6130 §6.1). */
export interface LocalInterface {
  name: string;
  manet: boolean;
  addresses: Address[];
}

export interface SharedAddresses {
  shared: readonly Address[];
  /** Those of them that are not announced. */
  withheld: readonly Address[];
}

/** How a packet arrived. The messages of one packet share one Reception. */
export interface Reception {
  interfaceName: string;
  source: Address;
  packet: PacketHeader;
  /** From 0 to 1. Messages that came together are forwarded together (RFC 5148 §5.3). */
  jitter: number;
}

export interface Route extends RouteTarget {
  nextHop: Address;
  interfaceName: string;
  /** Of the router that announces the network, if this is a route to one. */
  originator?: Address;
  /** What the router's own packets are sent from, unless the kernel is to choose. Protocols leave it out. */
  source?: Address;
}

/** For a message type that is not protected as HELLOs and TCs are (RFC 7183). Its addresses have no ICVs. */
export interface SecurityRules {
  /** Whether the ICV covers the IP source too. Only a message that no router forwards can allow that. */
  coversSource: boolean;
  /** With "protocol", no TIMESTAMP is added or checked for the message: its protocol guards against replay itself. */
  freshness: "clock" | "protocol";
  /** Sets to zero, in this copy, what changes on the way besides the hop fields. May throw MalformedError. */
  clearMutable?(copy: RawMessage): void;
}

export interface ProtocolContext {
  readonly family: Family;
  readonly clock: Clock;
  readonly log: Log;
  /** Whether this run took over the routes of an earlier one, whose messages other routers may still rely on. */
  readonly resumed: boolean;
  /** From 0 up to, but not including, 1. */
  random(): number;
  count(counter: string, amount?: number): void;
  /** Tells whoever manages the router. A kind reads "subject.what"; the family is added to the fields. */
  event(kind: string, fields?: Row): void;
  /** Replaces the earlier ones on this topic, in the log and in `manetctl status`. The family is added. */
  setProblems(topic: string, problems: readonly Problem[]): void;
  /** A handler discards a message by throwing MalformedError or InvalidMessageError. */
  onMessage(type: number, handler: (message: RawMessage, reception: Reception) => void): void;
  /** For both families, since a type has one owner. */
  setSecurityRules(type: number, rules: SecurityRules): void;
  /** Whether security is on just now. A reload can change that. */
  isSecured(): boolean;
  /** Called after the packet's messages have been handled. */
  onPacket(handler: (reception: Reception) => void): void;
  /** Adds ICVs where addresses are protected. It comes before a message is split, since they take room. */
  signAddresses(messageType: number, entries: readonly AddressEntry[], interfaceName?: string): void;
  /** A message that this router originates, signed if security is on. Name the interface if the source is covered. */
  encode(message: Message, interfaceName?: string): Uint8Array;
  /** The message leaves within `delay`: sooner, if it can share a packet that is due before then. */
  send(interfaceName: string, message: Uint8Array, delay: Millis): void;
  /** One packet, at once, to one neighbour. It needs no route. */
  sendTo(interfaceName: string, neighbor: Address, messages: readonly Uint8Array[]): void;
  /** Leaves room for what `encode` adds. */
  maximumMessageSize(interfaceName: string): number;
  /** The least that any neighbour there can receive. Packets are made to fit, and longer messages are fragmented. */
  setNeighborMtu(interfaceName: string, mtu: number): void;
  /**
   * Addresses of ours that another router has too. Nothing is sent from them, and every protocol's `setInterfaces` is
   * called again soon after a change to those that NHDP withholds.
   */
  setSharedAddresses(addresses: SharedAddresses): void;
  /** The protocol has changed the networks that are announced, in which routes may find their source address. */
  networksChanged(): void;
  /** Whether this router has lately encoded this numbered message. */
  originated(message: RawMessage): boolean;
  /** Replaces all routes of this protocol and family. */
  setRoutes(routes: readonly Route[]): void;
  /** A counter that does not go back when the router restarts. */
  persistentCounter(name: string): SequenceCounter;
  persistentValue(name: string): PersistentValue;
  /** A TUN device that stays while a change of settings restarts the protocols. It needs the `packets` facility. */
  persistentTunnel(name: string, receive: (packet: Uint8Array) => void): PersistentTunnel;
  /** The configured MANET interfaces that exist, with or without an address. "all" adds the other configured ones. */
  devices(which?: "all"): Device[];
  /** This family's routable addresses that are not announced, or are on interfaces that are not configured. */
  otherAddresses(): Address[];
  /** Only one that the protocol's registration names. What is opened through it is closed with the router. */
  facility<Name extends FacilityName>(name: Name): Facilities[Name];
  /** One object for all protocols and both families. Its `close`, if it has one, is called when the router stops. */
  shared<Part extends object>(name: string, make: () => Part): Part;
  /** The host may give other routers the same one, so it must hold only what follows from a message's octets. */
  decodeCache<Cache extends object>(name: string, make: () => Cache): Cache;
}

export type Row = Record<string, string | number | boolean | string[] | null>;

export interface Protocol {
  /** Tables for `manetctl`, by name. */
  readonly views: Record<string, () => Row[]>;
  setInterfaces(interfaces: readonly LocalInterface[]): void;
  /** Called at the start, and whenever `devices` may give something new. */
  devicesChanged?(): void;
  /** A last chance to send. The router cancels the protocol's timers itself. */
  stop?(): void;
}

/** A message that parses, but breaks a rule of its protocol. */
export class InvalidMessageError extends Error {
  override name = "InvalidMessageError";
}
