// What the controller of a lab and its agents ask of each other. All of it is plain data, so a port is its number.
import type { Family } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";
import type { FlowFigures, FlowSpec } from "../../model/flow.js";
import type { BackendChoice } from "../../model/link-settings.js";
import type { CommandResult, ControlTraffic, RadioMetrics } from "../../model/result.js";
import { interfacesOf, type LinkUpdate, type PlannedNode } from "../../model/topology.js";
import type { Placement } from "../../model/wifi.js";
import type { Launch, PreparedRouter } from "../../routers/driver.js";
import { capturePath, withCables } from "../common/pcap-files.js";
import type { FarRadio } from "../common/radios.js";
import type { InterfaceChange, TestbedEvents } from "../common/testbed.js";
import type { KernelNode } from "../linux/kernel-node.js";
import type { StationNews, StationWork } from "../linux/probes/station.js";
import type { FlowNews, FlowOrder } from "../linux/traffic/messages.js";
import type { KernelBatch } from "./kernel-feed.js";
import type { Surroundings } from "./surroundings.js";

/** With its files written out, so that an agent needs none of the user's. */
export interface SentRouter extends Pick<
  PreparedRouter,
  "kind" | "userDefined" | "image" | "setsSysctls" | "sourceRoutes"
> {
  launch: Launch;
}

export interface SentLink extends Omit<LinkUpdate, "from" | "to"> {
  from: number;
  to: number;
}

export interface Needs {
  surroundings: Surroundings;
  tun: boolean;
}

export interface Peer {
  machine: number;
  address: string;
  /** Of the tunnel to it. It is drawn afresh for each pair of each lab. */
  identifier: number;
}

export interface BuildRequest {
  seed: number;
  backend: BackendChoice;
  /** Of the whole lab, each with the number of its machine. */
  nodes: [PlannedNode, number][];
  machine: number;
  peers: Peer[];
  /** Of its own nodes. */
  routers: Map<string, SentRouter>;
  /** Those of the pod's companion containers, in their order. */
  images: string[];
  /** If there are to be captures: the controller's time of day when the agent's clock was at 0. */
  captureEpoch: Millis | undefined;
}

/** What a file of `shippedFiles` has grown by. */
export interface Piece {
  file: number;
  offset: number;
  bytes: Buffer;
}

export interface Sync {
  /** The agent's time, until when it has read all its kernels' events. */
  at: Millis;
  batch: KernelBatch | undefined;
  pieces: Piece[];
  /** Of what the files held at `finishCapture`, some would not fit. */
  hasMore: boolean;
  neighborTables: NeighborTable[];
}

export interface HeardBeat {
  machine: number;
  number: number;
  /** The receiver's clock at its arrival, less the sender's at its departure. */
  difference: Millis;
}

/** Those of a node's methods that take and give plain data. */
export type NodeCalls = Pick<
  KernelNode,
  | "refresh"
  | "stopRouter"
  | "freezeRouter"
  | "saveCounters"
  | "loseState"
  | "changeAddress"
  | "changeRoute"
  | "sendDiscoveryProbe"
  | "ask"
  | "usage"
  | "hasResolved"
  | "filtersReversePath"
>;

export interface Preparing {
  /** Gives the directory that will hold one for each node. */
  prepare(needs: Needs): string;
  now(): Millis;
  /** Gives the back end. */
  build(request: BuildRequest): Promise<string>;
}

/** Each `id` is the controller's choice. */
export interface Running {
  sync(): Sync;
  /** Sends one through each tunnel. Gives those that have come since the last. */
  beat(number: number): HeardBeat[];
  setLinks(links: SentLink[]): Promise<void>;
  place(placements: Placement[]): Promise<void>;
  learnRadio(port: number, news: Partial<FarRadio>): void;
  radioMetrics(): Promise<[number, RadioMetrics][]>;
  controlTraffic(): Promise<Map<string, ControlTraffic>>;
  cpuSeconds(): number;
  finishCapture(): Promise<void>;
  onNode(node: string, method: keyof NodeCalls, args: unknown[]): unknown;
  withRouter(node: string, method: "startRouter" | "reloadRouter", router: SentRouter): Promise<void>;
  changeInterface(port: number, change: InterfaceChange): Promise<void>;
  run(id: number, node: string, command: readonly string[], timeout: Millis): Promise<CommandResult>;
  abortRun(id: number): void;
  /** Gives the path of a file that holds it, with the command. */
  writeEntrance(node: string, command: readonly string[]): string;
  openStation(id: number, family: Family): void;
  turnStation(id: number, work: StationWork): Promise<StationNews>;
  closeStation(id: number): void;
  startFlow(id: number, spec: FlowSpec, part: "whole" | "near" | "far"): Promise<void>;
  tellFlow(id: number, order: FlowOrder): void;
  /** Answers when the part is over. */
  figuresOf(id: number): Promise<FlowFigures>;
  killFlow(id: number): void;
}

export type AgentCalls = Preparing & Running;

/** None of these is answered. */
export interface ControllerCalls extends Pick<TestbedEvents, "failed" | "warn" | "overloaded"> {
  /** A `sync` would bring something. */
  changed(): void;
  radioChanged(port: number, news: Partial<FarRadio>): void;
  flowNews(id: number, news: FlowNews): void;
}

/** The files that grow on a machine, of which the controller keeps copies. Both sides list them alike. */
export function shippedFiles(
  nodes: ReadonlyMap<string, PlannedNode>,
  logOf: (node: string) => string,
  captureTo: string | undefined,
): string[] {
  const captures =
    captureTo === undefined ? [] : withCables(interfacesOf({ nodes })).map((own) => capturePath(captureTo, own));
  return [...[...nodes.keys()].map(logOf), ...captures];
}
