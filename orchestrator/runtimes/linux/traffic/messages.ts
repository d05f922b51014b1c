// What the lab and a flow's processes say to each other.
import type { Millis } from "../../../../daemon/wire/time-value.js";
import type { FlowCommand, FlowControl, FlowFigures, FlowSpec } from "../../../model/flow.js";

/** What one of a flow's nodes has seen. `head` is the start of the payload. */
export type Sighting =
  | { kind: "datagram"; node: string; at: Millis; head: Buffer }
  | { kind: "transmission"; node: string; at: Millis }
  | { kind: "read"; at: Millis; length: number };

export interface FlowRequest {
  spec: FlowSpec;
  /** By node: the namespaces of those on this machine that take part, but for the sender. */
  paths: Record<string, string>;
  /** A "whole" flow has all its nodes on one machine. Any other has one "near" part, with the sender, and "far" ones. */
  part: "whole" | "near" | "far";
}

/** The near part asks for a flush, each far part is told to and says so when it has, and the near part hears that. */
export type FlowNews = { sightings: Sighting[] } | "flush" | "flushed";

export type FlowOrder = FlowCommand | FlowNews;

export interface FlowReport {
  figures: FlowFigures;
  worstLateness: Millis;
}

/** The sender, with the meter. */
export interface RealFlow extends FlowControl {
  readonly worstLateness: Millis;
  see(sighting: Sighting): void;
}
