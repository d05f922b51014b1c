// The "process outside this specification" that sets L_in_metric (RFC 7181 §8.1).
import type { Address } from "../../wire/address.js";
import type { ProtocolContext } from "../host/context.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Link } from "../nhdp/tuples.js";
import type { MetricSettings } from "./config.js";

/** Serves the links of one interface. */
export interface LinkMetric {
  /** The cost from the neighbour to this router, as a value that the wire can carry. */
  incoming(link: Link): number;
  /** What a link costs at least, given what the neighbour reports. Without this, the report stands. */
  outgoing?(link: Link, reported: number): number;
  /** The share of packets that a link loses, if the neighbour reports this cost for it. */
  lossAt?(link: Link, reported: number): number | undefined;
  /** Takes new settings of its own type, and keeps what it has measured. Without this, it is made anew. */
  reconfigure?(settings: MetricSettings): void;
}

export interface MetricEnvironment {
  context: ProtocolContext;
  nhdp: Nhdp;
  interfaceName: string;
  /** Says that `incoming` now answers differently for some link. */
  changed(): void;
}

/** A setting for one neighbour, which any of its addresses names. The link's own addresses come first. */
export function settingFor<T>(link: Link, byAddress: Record<Address, T>): T | undefined {
  const named = (address: Address): boolean => address in byAddress;
  const address = link.addresses.find(named) ?? link.neighbor?.addresses.find(named);
  return address === undefined ? undefined : byAddress[address];
}
