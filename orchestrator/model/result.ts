// The format of result.json. Keys are only ever added within a version.
import type { StepFault } from "./faults.js";
import type { FlowFigures, FlowType } from "./flow.js";

export const RESULT_VERSION = 1;

export interface StepResult {
  title: string;
  passed: boolean;
  /** For an expectation: until the change that made it hold, and then its `for`. */
  seconds: number;
  message: string;
  /** When it began, in seconds from the launch of the routers. */
  at: number;
  /** It never ran, because the run had already failed. */
  skipped?: true;
  /** What it measured, by name. */
  measured?: Record<string, number>;
  /** If it failed: a few of each kind, the gravest first. */
  faults?: StepFault[];
  /** Something beside it ended the run, and the message is about that. */
  cutShort?: true;
  /** It did not pass, but nor did the network fail it: the machine kept the lab from judging. */
  inconclusive?: true;
}

export interface FlowResult {
  name: string;
  type: FlowType;
  from: string;
  /** An address. */
  to: string;
  /** When it began, in seconds from the launch of the routers. */
  at: number;
  measured: FlowFigures;
}

export interface NetworkMetrics {
  /** At the end of the run, by the kernels' routes. `parts` has the number of nodes in each part of the network. */
  pairs: { required: number; optional: number; delivered: number; parts: number[] };
  /** From 0 to 1, over the whole run. It is 0 if no pair was ever connected. */
  availability: number;
  longestOutageSeconds: number;
  /** By source and then by destination: the longest outage of each pair that had one. */
  outageSeconds: Record<string, Record<string, number>>;
}

export interface RunMetrics extends NetworkMetrics {
  /** Building the network, before any daemon starts. */
  setupSeconds: number;
  /** From the launch of the routers to the end of the last step, in the runtime's own time. */
  runSeconds: number;
  /** From the launch to the route change that first met `expect: converged`. */
  convergenceSeconds?: number;
  /** The most that one of the lab's own timers was late. */
  worstLagSeconds: number;
  nodes: Record<string, NodeMetrics>;
  /** If the lab ran on a cluster. */
  cluster?: ClusterMetrics;
}

export interface ClusterMetrics {
  machines: { name: string; cores: number; kernel: string; nodes: string[] }[];
  /** The most by which the time of a route change can be off, because its machine's clock is known no better. */
  clockUncertaintySeconds: number;
  /** The same for the one-way latency of a flow between two machines. */
  latencyUncertaintySeconds: number;
  /** What the slowest tunnel adds to a link that crosses it, at the least. */
  tunnelDelaySeconds: number;
}

export interface RunResult {
  version: typeof RESULT_VERSION;
  manetlab: string;
  name: string;
  passed: boolean;
  runtime: string;
  backend: string;
  seed: number;
  /** The message of whatever failed first. */
  failure?: string;
  /** The run did not pass, but there is no verdict on the network either. `failure` says why. */
  inconclusive?: true;
  steps: StepResult[];
  timeline: StepResult[];
  invariants: StepResult[];
  /** Every flow that began, whether or not a step judged it. */
  flows: FlowResult[];
  /** The machine was too busy to keep time, so the verdict and the figures are in doubt. */
  overloaded: boolean;
  warnings: string[];
  metrics: RunMetrics;
  /** The command that runs this again, quoted for a shell. */
  repeat: string;
  options: RecordedOptions;
  versions: { manetlab: string; node: string; kernel: string };
  /** As a file would hold it, with its generator expanded and the name, seed and steps that were used. */
  scenario: Record<string, unknown>;
}

export function toSeconds(milliseconds: number): number {
  return Math.round(milliseconds) / 1000;
}

export function skippedResult(title: string, at: number): StepResult {
  return { title, passed: false, seconds: 0, message: "not run", at, skipped: true };
}

/** Steps first, and then what ran beside them. */
export function verdictsOf({ steps, timeline, invariants }: RunResult): StepResult[] {
  return [...steps, ...timeline, ...invariants];
}

/** What changes a run from outside its scenario, as a result records it. */
export interface RecordedOptions {
  runtime?: RuntimeName;
  /** What carries the links' settings on real kernels. */
  backend?: "auto" | "netem" | "nftables";
  /** In place of the scenario's daemons: of all of them, or of those that `mix` picks. */
  router?: string;
  /** Every other node, or a share from 0 to 1 that the seed picks. */
  mix?: "alternate" | number;
  /** A binary or a Docker image. */
  olsrd2?: string;
  /** A node image built from docker/Dockerfile, in place of the one that the lab builds. On a cluster, the agent's. */
  image?: string;
  /** How many machines of a cluster share the lab. */
  machines?: number;
}

export interface CommandResult {
  /** Nothing if it was ended by a signal, or ran out of time. */
  exitCode: number | undefined;
  /** Standard output and standard error, as they came. */
  output: string;
}

export type Judged = Pick<StepResult, "passed" | "inconclusive">;

/** Of a step or of a run. */
export function verdictOf({ passed, inconclusive }: Judged): "passed" | "failed" | "inconclusive" {
  return passed ? "passed" : inconclusive ? "inconclusive" : "failed";
}

export function hasFailed(step: StepResult): boolean {
  return !step.skipped && verdictOf(step) === "failed";
}

export function isInconclusive(step: StepResult): boolean {
  return !step.skipped && verdictOf(step) === "inconclusive";
}

export const RUNTIMES = ["docker", "netns", "kubernetes", "sim"] as const;

export type RuntimeName = (typeof RUNTIMES)[number];

// What a node sends and uses.

export interface Usage {
  /** Of every daemon that has run on the node, and of their descendants. */
  cpuSeconds: number;
  residentBytes: number;
  /** Shared with no process but the daemon's own. */
  privateBytes: number;
}

export interface FrameCount {
  packets: number;
  /** With Ethernet headers. */
  bytes: number;
}

/** Neighbour discovery is counted apart, and is not in `packets` and `bytes`. */
export interface ControlTraffic extends FrameCount {
  neighborDiscovery: FrameCount;
}

/** Of one Wi-Fi interface, since the lab was built. */
export interface RadioMetrics {
  /** While it sent, or sensed another. */
  busySeconds: number;
  sendingSeconds: number;
  /** Those that it has tried to send. Retries and acknowledgements are not among them. */
  frames: number;
  retries: number;
  /** Unicast frames that it gave up. */
  failures: number;
  /** Frames for it, or for all, that it would have received with the air to itself. */
  collisions: number;
  queueDrops: number;
}

export interface NodeMetrics {
  router: string;
  controlPackets: number;
  controlBytes: number;
  /** ARP, IPv6 neighbour discovery, and IGMP and MLD reports. */
  neighborDiscoveryPackets: number;
  neighborDiscoveryBytes: number;
  routeChanges: number;
  /** By interface, if it has Wi-Fi. */
  radios?: Record<string, RadioMetrics>;
  /** These three are absent in the simulator. */
  cpuSeconds?: number;
  residentBytes?: number;
  privateBytes?: number;
}
