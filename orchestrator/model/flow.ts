// What a flow is, and what it measures. Each runtime sends it in its own way.
import type { Address } from "../../daemon/wire/address.js";
import type { Millis } from "../../daemon/wire/time-value.js";

export const FLOW_TYPES = ["ping", "udp", "tcp"] as const;
export type FlowType = (typeof FLOW_TYPES)[number];

export interface DatagramShape {
  type: "ping" | "udp";
  interval: Millis;
  /** Of the payload, in octets. */
  size: number;
  /** Ends the flow as soon as a packet is delivered. */
  untilDelivered?: boolean;
  /** For a multicast flow: its payloads have no number and no time, so all are the same. */
  identical?: boolean;
}

export interface StreamShape {
  type: "tcp";
  /** In bits per second. Without one, the flow takes all that it can get. */
  rate: number | undefined;
}

export type FlowShape = DatagramShape | StreamShape;

export interface FlowEnds {
  from: string;
  address: Address;
  /** The nodes that listen. Several may have the address, and it may move. */
  receivers: string[];
  /** For a multicast address. */
  group?: {
    ttl: number;
    /** The interface of the sender, and of each receiver. */
    stations: Record<string, string>;
    /** All whose transmissions are counted. */
    nodes: string[];
  };
}

export type FlowSpec<Shape extends FlowShape = FlowShape> = Shape &
  FlowEnds & {
    /** Tells this flow's packets from those of others: a port, or the identifier of an echo. */
    port: number;
    /** Without one, the flow goes on until it is ended. */
    duration: Millis | undefined;
    dscp?: number;
  };

/** The nodes besides the sender at which something of the flow is counted. */
export function listenersOf({ from, receivers, group }: FlowEnds): string[] {
  return group ? group.nodes.filter((node) => node !== from) : receivers;
}

/** A figure that the flow's type lacks is absent, as is latency when nothing was delivered. */
export interface FlowFigures {
  seconds: number;
  /** With those that the sender's kernel refused. */
  sent?: number;
  /** Each packet counts once, however often it arrives. */
  delivered?: number;
  deliveryRatio?: number;
  duplicates?: number;
  /** Those that arrived after one that was sent later. */
  reordered?: number;
  sendErrors?: number;
  minLatencySeconds?: number;
  meanLatencySeconds?: number;
  maxLatencySeconds?: number;
  longestOutageSeconds: number;
  /** When that began, from the start of the flow. */
  longestOutageAtSeconds?: number;
  deliveredBytes?: number;
  bitsPerSecond?: number;
  /** Of a multicast flow: how often its packets were put on the air, by the sender too. */
  transmissions?: number;
  transmissionsPerPacket?: number;
  group?: { receivers: Record<string, FlowFigures>; transmitters: Record<string, number> };
}

/** "drain" stops sending, and waits for what is on its way. "cut" lets no more time pass. */
export type FlowEnding = "drain" | "cut";

/** What a flow in another process can be told. */
export type FlowCommand = FlowEnding | { address: Address };

export interface FlowControl {
  end(how: FlowEnding): void;
  /** The receiver has been renumbered. Only a ping or UDP flow to one node can follow it. */
  redirect?(address: Address): void;
}

export interface RunningFlow extends FlowControl {
  figures: Promise<FlowFigures>;
}

/** A multicast flow has delivered something once any one receiver has a packet. */
export function deliveredNothing({ sent, delivered, deliveredBytes, group }: FlowFigures): boolean {
  if (group) return Object.values(group.receivers).every(deliveredNothing);
  // A flow that was cut short at once has had no chance.
  return sent !== 0 && (delivered ?? deliveredBytes) === 0;
}

/** To the microsecond, since a hop can take less than a millisecond. */
export function fineSeconds(time: Millis): number {
  return Math.round(time * 1000) / 1e6;
}
