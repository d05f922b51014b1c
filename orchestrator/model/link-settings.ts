// What one direction of a link does to the frames that cross it.
import type { Family } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";

export const ETHERNET_HEADER = 14;

/** Gilbert-Elliott, stepped once for each frame. Independent loss is a chain that never leaves its good state. */
export interface Loss {
  enter: number;
  leave: number;
  good: number;
  bad: number;
}

export const TRAFFIC_KINDS = ["ipv4", "ipv6", "multicast", "unicast"] as const;

/** ARP counts as IPv4, and broadcast as multicast. */
export type TrafficKind = (typeof TRAFFIC_KINDS)[number];

export interface LinkSettings {
  loss: Loss;
  delay: Millis;
  /** The delay varies evenly by this much either way. */
  jitter: Millis;
  /** In bits per second, Ethernet headers included. */
  rate: number | undefined;
  /** How many frames may wait for a link that has a rate. */
  queue: number;
  duplicate: number;
  /** The share of frames that skip the delay. */
  reorder: number;
  /** The share of frames in which one bit is flipped. */
  corrupt: number;
  /** How often a lost unicast frame is sent again. */
  retries: number;
  block: TrafficKind[];
  /** What routing should take the link to cost. It does nothing to frames. */
  cost: number | undefined;
}

export function independentLoss(probability: number): Loss {
  return { enter: 0, leave: 1, good: probability, bad: probability };
}

export const PERFECT_LINK: LinkSettings = {
  loss: independentLoss(0),
  delay: 0,
  jitter: 0,
  rate: undefined,
  queue: 100,
  duplicate: 0,
  reorder: 0,
  corrupt: 0,
  retries: 0,
  block: [],
  cost: undefined,
};

export function isBursty({ enter }: Loss): boolean {
  return enter > 0;
}

export function meanLoss({ enter, leave, good, bad }: Loss): number {
  const badShare = enter === 0 ? 0 : enter / (enter + leave);
  return good * (1 - badShare) + bad * badShare;
}

/** Adds an independent cause of loss. */
export function worsened(loss: Loss, by: number): Loss {
  const combine = (own: number): number => own + by - own * by;
  return { ...loss, good: combine(loss.good), bad: combine(loss.bad) };
}

/** Whether a new rate is so much higher that frames should not wait behind those that were timed for the old one. */
export function outruns(rate: number | undefined, oldRate: number | undefined): boolean {
  return oldRate !== undefined && (rate ?? Infinity) >= 2 * oldRate;
}

/** The share of multicast frames that arrive intact. */
export function deliveryRatio({ loss, corrupt }: LinkSettings): number {
  return (1 - meanLoss(loss)) * (1 - corrupt);
}

export function blocks({ block }: LinkSettings, family: Family | undefined, unicast: boolean): boolean {
  return block.length > 0 && block.some((kind) => kind === family || kind === (unicast ? "unicast" : "multicast"));
}

/** Why these settings cannot be honoured together, if they cannot. */
export function contradictionIn({ delay, jitter, reorder }: LinkSettings): string | undefined {
  if (jitter > delay) return "jitter cannot exceed delay: a frame would have to arrive before it was sent";
  if (reorder > 0 && delay === 0) return "reorder needs a delay, which the reordered frames skip";
  return undefined;
}

export const BACKENDS = ["auto", "netem", "nftables"] as const;

export type BackendChoice = (typeof BACKENDS)[number];
