// What the lab needs of a place where nodes live. Containers, namespaces and the simulator each give this.
import type { Clock } from "../../../daemon/protocols/host/context.js";
import type { SavedCounters } from "../../../daemon/router/host.js";
import type { Address, Prefix } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { MountPlace } from "../../machine/entering.js";
import type { LabDirectory } from "../../machine/lab-directory.js";
import type { NeighborTable } from "../../machine/kernel-limits.js";
import type { FlowSpec, RunningFlow } from "../../model/flow.js";
import type { Probe, ProbeFate } from "../../model/probe.js";
import type {
  ClusterMetrics,
  CommandResult,
  ControlTraffic,
  RadioMetrics,
  RuntimeName,
  Usage,
} from "../../model/result.js";
import type { Direction, LinkUpdate, PlannedInterface, StaticRoute } from "../../model/topology.js";
import type { Placement } from "../../model/wifi.js";
import type { LiveKernel } from "../../oracle/observation.js";
import type { RouteListener, TableWatcher } from "../../oracle/route-table.js";
import type { Machine, PreparedRouter } from "../../routers/driver.js";
import type { Radios } from "./radios.js";

/** "unplug" takes the carrier away, which the node can see. A cut link it cannot. */
export type InterfaceChange = "down" | "up" | "remove" | "create" | "unplug" | "plug";

/** A node on another machine answers later. Calls on one node begin in the order in which they are made. */
export type Awaitable<T = void> = Promise<T> | T;

export interface TestbedNode {
  /** Up to date as of the testbed's last `sync` or `catchUp`. */
  readonly kernel: LiveKernel;
  /** Reads again what no event tells of, such as the hop limit. */
  refresh?(): Awaitable;
  startRouter(router: PreparedRouter): Promise<void>;
  /** Resolves when the daemon is gone. */
  stopRouter(how: "stop" | "kill"): Promise<void>;
  freezeRouter(frozen: boolean): Awaitable;
  reloadRouter(router: PreparedRouter): Promise<void>;
  /** Lays these over the counters that a stopped manetd has saved. */
  saveCounters(counters: SavedCounters): Awaitable;
  /** Deletes all that a stopped manetd has saved. */
  loseState(): Awaitable;
  changeInterface(target: PlannedInterface, change: InterfaceChange): Promise<void>;
  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): Awaitable;
  /** A removal goes by destination and metric alone. */
  changeRoute(action: "add" | "remove", route: StaticRoute): Awaitable;
  run(command: readonly string[], timeout: Millis, signal: AbortSignal): Promise<CommandResult>;
  /** Sends one empty datagram to the discard port, if the kernel will take it. */
  sendDiscoveryProbe(address: Address): void;
  /** What `manetctl COMMAND --json` would print. */
  ask(command: string, words?: readonly unknown[]): Promise<unknown>;
  usage(): Awaitable<Usage | undefined>;
  /** On real kernels: the last text of each config file that the node's daemons have had. */
  readonly configs?: ReadonlyMap<string, string>;
  /** Where the daemon's output is, on real kernels. It may not exist yet, and may be too large for `log`. */
  readonly logFile?: string;
  log(): string;
}

export interface TestbedEvents {
  /** The time to put on a route or a rule that is seen now. */
  stamp(): Millis;
  routeChanged(node: string, ...change: Parameters<RouteListener>): void;
  /** For a listener that keeps a copy of the tables. */
  tableChanged?(node: string, ...change: Parameters<TableWatcher>): void;
  /** What `deliver` tells of happened at that time, and not now. */
  asOf(time: Millis, deliver: () => void): void;
  /** Or its rules. */
  interfacesChanged(node: string): void;
  /** A node's daemon, or a part of the lab, has ended unasked. */
  failed(message: string, node?: string): void;
  warn(message: string): void;
  /** A part of the lab could not keep time. A later message about the same part takes the place of an earlier. */
  overloaded(part: string, message: string): void;
}

export interface Testbed {
  readonly runtime: RuntimeName;
  /** What carries the links' settings. */
  readonly backend: string;
  readonly clock: Clock;
  /** If any node has a modem. */
  readonly radios: Pick<Radios, "setLinks" | "interfacesChanged"> | undefined;
  node(name: string): TestbedNode;
  /** Throws a MachineError if it could not carry a link that the scenario did not foresee. */
  checkLink?(direction: Direction): void;
  /** Touches only these directions. */
  setLinks(updates: readonly LinkUpdate[]): Promise<void>;
  /** Tells the Wi-Fi model where its radios are. */
  place(placements: Placement[]): Promise<void>;
  radioMetrics(): Promise<[port: number, RadioMetrics][]>;
  /** Delivers every event that has happened so far on this machine. */
  sync(): void;
  /** Delivers every event that has happened so far on other machines. */
  catchUp?(): Promise<void>;
  /** Until when those have been delivered. */
  readonly caughtUpTo?: Millis;
  /** Why a failure may not be the network's: the lab itself has lost frames since that time. */
  excuse?(since: Millis): Promise<string | undefined>;
  cluster?(): ClusterMetrics;
  /** On real kernels: of all daemons. It is much quicker to read than the rest of their usage. */
  cpuSeconds?(): Awaitable<number>;
  /** On real kernels. */
  neighborTables?(): NeighborTable[];
  /** Lets time pass until the work is done. Virtual time passes at no other moment. */
  drive<T>(work: Promise<T>): Promise<T>;
  /** What each node has sent since it was made. */
  controlTraffic(): Promise<Map<string, ControlTraffic>>;
  /** On real kernels. The probes are of one family. Gives nothing if it gave up because they were no longer wanted. */
  sendProbes?(
    probes: readonly Probe[],
    stillWanted: () => boolean,
    signal: AbortSignal,
  ): Promise<ProbeFate[] | undefined>;
  /** Resolves when the flow has begun to send. */
  startFlow(spec: FlowSpec): Promise<RunningFlow>;
  /** Completes the logs and the captures, and warns of what they lack. `close` does this too. */
  finishCapture(): Promise<void>;
  /** Removes everything, however far building it got. */
  close(): Promise<void>;
}

/** What a detached lab needs besides. */
export interface RealTestbed extends Testbed {
  readonly directory: LabDirectory;
  node(name: string): RealNode;
}

export interface RealNode extends TestbedNode {
  readonly logFile: string;
  readonly hasDaemon: boolean;
  /** Of the daemon's first process, if that runs on this machine. */
  readonly daemonPid?: number;
  /** On a cluster. */
  readonly machine?: string;
  entranceFor(command: readonly string[]): Awaitable<Entrance | PodEntrance>;
}

/** A namespace that another process can enter while the lab holds it. */
export interface HeldNamespace {
  path: string;
  identity: string;
}

/** What it takes to run a program as if on the node. */
export interface Entrance {
  environment: Record<string, string>;
  network: HeldNamespace;
  mounts?: HeldNamespace & Pick<MountPlace, "imageDirectory">;
  /** The id of the container that has the program. Without one, the program is the host's. */
  container?: string;
}

/** The agent has written the entrance and the command into a file, since the words of an exec reach the cluster's audit log. */
export interface PodEntrance {
  pod: string;
  file: string;
}

// A runtime that has been chosen, and what may be asked of one.

export interface RuntimeOptions {
  /** "auto" takes Docker where an engine is usable, and namespaces otherwise. It never takes the simulator or a cluster. */
  runtime?: RuntimeName | "auto";
  /** A node image built from docker/Dockerfile, in place of the one that the lab builds. On a cluster, the agent's. */
  image?: string;
  /** How many machines of a cluster share the lab. */
  machines?: number;
  /** What `manetlab ls` calls the lab. */
  name?: string;
  /** Writes a capture of each interface into the `nodes` folder of `out`. */
  pcap?: boolean;
  out?: string;
  signal?: AbortSignal;
}

export interface Runtime extends Machine {
  /** Why this one, if the user left it to the lab. */
  reason: string;
  /** Gets the daemons' images that the engine lacks. */
  pullImages?(tell: (image: string, status: string) => void): Promise<void>;
  /** `made` gets the testbed before it is complete, so that a half-built one can be removed. */
  open(events: TestbedEvents, signal: AbortSignal, made: (testbed: Testbed) => void): Promise<void>;
  /** Says what has become of a service that the lab depends on, if it no longer answers. */
  problem?(): Promise<string | undefined>;
}
