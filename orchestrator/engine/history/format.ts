// A run's history as report.html stores it: all that the oracle looked at, at every moment at which any of it changed.
// A moment is an index into `times`. Several can share a millisecond, so that steps which take no time stay apart.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { StepFault } from "../../model/faults.js";
import type { LinkSettings } from "../../model/link-settings.js";
import type { PlannedNode } from "../../model/topology.js";
import type { ObservedInterface, ObservedNode, OracleSettings } from "../../oracle/observation.js";
import type { Place, Route } from "../../oracle/route-table.js";
import type { Rule } from "../../oracle/fib.js";

export const HISTORY_VERSION = 2;

export type Moment = number;

/** What can change about a node: its own state, its route to a prefix, or a link from one of its ports to another. */
export type Topic =
  { kind: "state" } | ({ kind: "route"; prefix: Prefix } & Place) | { kind: "link"; from: number; to: number };

export interface NodeState extends Omit<ObservedNode, "plan" | "kernel"> {
  interfaces: ObservedInterface[];
  rules: Rule[];
}

export interface Way extends Omit<Route, "destination"> {
  /** It forwards as the route before it did, and so dates from that one. */
  continues?: true;
}

/** Null is a route or a link that is gone. */
export type Value = NodeState | Way | LinkSettings | null;

/** One node's changes, sorted by topic and then by moment. Topics and values are indexes into the history's lists. */
export interface Changes<Column = number[]> {
  topics: Column;
  moments: Column;
  values: Column;
}

export interface Positions {
  interval: Millis;
  /** By node: x and y in metres at each multiple of the interval. Empty for a node that has no position. */
  tracks: number[][];
}

export interface TrafficSample {
  at: Millis;
  /** Sent by all nodes so far. */
  bytes: number;
}

export interface History<Column = number[]> {
  version: typeof HISTORY_VERSION;
  nodes: PlannedNode[];
  settings: OracleSettings;
  /** From the launch of the routers. */
  times: Millis[];
  end: Millis;
  topics: Topic[];
  values: Value[];
  /** By node. In the file, topics and moments are each the difference from the one before, which packs well. */
  changes: Changes<Column>[];
  /** When the oracle first knew each address and network. */
  announced: [Prefix, Moment][];
  actions: { moment: Moment; title: string }[];
  /** Before `wholeFrom`, the network is known only at the checkpoints. */
  dropped: { changes: number; actions: number; wholeFrom: Moment; checkpoints: Moment[] };
  traffic: TrafficSample[];
  routers: number;
  positions: Positions | undefined;
}

/** What the page is given. */
export interface PageData {
  history: History;
  /** What failed first, and when. */
  failure: { at: Millis; message: string; fault: StepFault | undefined } | undefined;
}
