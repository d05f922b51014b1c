// A run's history as report.html stores it: all that the oracle looked at, at every moment at which any of it changed.
// A moment is an index into `times`. Several can share a millisecond, so that steps which take no time stay apart.
import type { Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { StepFault } from "../../model/faults.js";
import type { FlowFigures } from "../../model/flow.js";
import type { LinkSettings } from "../../model/link-settings.js";
import type { SeriesPoint } from "../../model/step-series.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Outage } from "../../oracle/availability.js";
import type { ObservedInterface, ObservedNode, OracleSettings } from "../../oracle/observation.js";
import type { Place, Route } from "../../oracle/route-table.js";
import type { Rule } from "../../oracle/fib.js";

export const HISTORY_VERSION = 3;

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
  /** A node takes this long from one of its places to the next, and waits before that. */
  interval: Millis;
  times: Millis[];
  /** By node: x and y in metres at each of the times. Empty for a node that has no position. */
  tracks: number[][];
}

export interface Action {
  moment: Moment;
  /** When it had taken effect, which on real kernels is a little later. */
  done: Moment;
  title: string;
}

/** A stretch of a history, which needs no other to be read. */
export interface Chronicle<Column = number[]> {
  /** From the launch of the routers. */
  times: Millis[];
  end: Millis;
  topics: Topic[];
  values: Value[];
  /** By node. In the file, topics and moments are each the difference from the one before, which packs well. */
  changes: Changes<Column>[];
  /** When the oracle first knew each address and network. */
  announced: [Prefix, Moment][];
  actions: Action[];
  positions: Positions | undefined;
}

/** A step, between the last moment before it and the last that it saw. `title` and `at` are its result's. */
export interface StepMark<When = Moment> {
  title: string;
  at: number;
  from: When;
  to: When;
  /** The traffic on which it failed. */
  subject?: Subject | undefined;
}

export interface History<Column = number[]> extends Chronicle<Column> {
  version: typeof HISTORY_VERSION;
  nodes: PlannedNode[];
  settings: OracleSettings;
  /** Later than the launch, for a lab that was already running. */
  start: Millis;
  steps: StepMark[];
  /** Before `wholeFrom`, the network is known only at the checkpoints. */
  dropped: { changes: number; actions: number; wholeFrom: Moment; checkpoints: Moment[] };
}

/** Traffic that the lab sent, or routes that a step judged. Without a source, it is every pair's routes. */
export interface Subject {
  source?: string;
  /** A destination of the oracle's, or a multicast group. */
  target?: Prefix;
  /** Of a flow that has one. */
  name?: string | undefined;
  /** Of a group. */
  receivers?: string[] | undefined;
  /** It needs the way back too. */
  answered?: boolean;
  from: Millis;
  to?: Millis | undefined;
  figures?: FlowFigures | undefined;
}

/** Whose routes matter: those of every pair, or only of the subjects of the moment. */
export type Scope = "all" | "traffic";

/** What holds for the run as a whole. */
export interface Overview {
  /** In percent of all pairs. */
  delivered: SeriesPoint[];
  connected: SeriesPoint[];
  /** In percent of the subjects' pairs that are connected. */
  withTraffic: SeriesPoint[];
  /** In kbit/s from each router. */
  overhead: SeriesPoint[];
  subjects: Subject[];
  scope: Scope;
  /** The routers keep routes that no traffic has asked for. */
  routesAll: boolean;
  /** Of the pairs that had most. */
  outages: Outage[];
}

/** What the page is given. */
export interface PageData {
  history: History;
  overview: Overview;
  /** What failed first, and when. */
  failure?: { at: Millis; moment?: Moment; message: string; fault?: StepFault; subject?: Subject };
  /** The launch, by the clock that daemons write in their logs, and how far the machine's time zone is ahead of UTC. */
  logClock: { launchedAt: Millis; zone: Millis };
}

/** What a live page is sent after that. */
export interface PageUpdate {
  chronicle: Chronicle;
  overview?: Overview;
}
