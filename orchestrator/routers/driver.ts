// How a routing daemon is configured and started. A new kind of router is a `Driver` in a file like `babeld.ts`, and one
// registration in `registry.ts`.
import type { Problem } from "../../daemon/input/problems.js";
import type { AttachedNetwork } from "../../daemon/protocols/olsrv2/config.js";
import { Willingness } from "../../daemon/protocols/olsrv2/parameters.js";
import type { Config } from "../../daemon/router/config.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { Link, PlannedNode } from "../model/topology.js";
import type { SourcedNetwork } from "../oracle/observation.js";

export type Settings = Record<string, unknown>;

/** Every other node, or a share from 0 to 1 that the seed picks. */
export type Mix = "alternate" | number;

/** What the user supplies from outside the scenario. */
export interface RouterOptions {
  /** In place of the scenario's daemons: of all of them, or of those that `mix` picks. */
  router?: string;
  mix?: Mix;
  /** A binary or a Docker image. */
  olsrd2?: string;
}

export interface RouterSetup {
  node: PlannedNode;
  /** The scenario's `config`, with the node's laid over the defaults. */
  config: Settings;
  /** What `config` has under the daemon's own name. */
  section?: unknown;
  networks: AttachedNetwork[];
  /** The links that this node hears, if any link of the scenario has a cost. */
  costedLinks: Link[] | undefined;
  /** Whether any node of the scenario has several addresses in one family. */
  multihomed: boolean;
  /** Whether the lab has so many nodes that, on real kernels, its daemons may run short of processor time. */
  largeLab: boolean;
  options: RouterOptions;
  /** Makes an error that points into the scenario, from paths within `config`. */
  error: (problems: Problem[]) => Error;
}

export interface Driver {
  /** As `router` and `--router` name it. */
  name: string;
  /** Whether `config` may have a section of this name, which no other daemon is shown. */
  hasSection?: boolean;
  prepare(setup: RouterSetup): PreparedRouter;
}

export interface Launch {
  /** Written into the node's directory, by name. */
  files: Record<string, string>;
  command: string[];
  /** Without one, a container's router is the host's program in the container's network. */
  containerCommand?: string[];
  /** The daemon is this Docker image's entry point, if it has one, and takes the arguments of `command`. */
  image?: string;
  environment?: Record<string, string>;
  /** Otherwise it gets little more than a PATH, so that the user's NODE_OPTIONS and the like do not change it. */
  inheritsEnvironment?: boolean;
}

export interface PreparedRouter {
  kind: string;
  /** What it announces besides its addresses. */
  networks: Prefix[];
  /** What it announces for some sources only, if it routes by source. For manetd, `simulated` says. */
  sourced?: SourcedNetwork[];
  /** Whether it is willing to carry others' traffic. */
  relays: boolean;
  /** Whether it sets forwarding and the like itself, where it may write to /proc/sys. */
  setsSysctls: boolean;
  /** SIGHUP would end it. */
  exitsOnReload?: boolean;
  /** It announces a network only if the kernel has a route to it, so the lab adds one. */
  announcesKernelRoutes?: boolean;
  /** Warnings for the result. */
  notes?: string[];
  /** Only manetd's code can run in the simulator. */
  simulated?: Config;
  /** What `simulated` was resolved from. */
  written?: Settings;
  /** Throws a MachineError if what it needs is missing. */
  checkMachine?(runtime: "docker" | "netns"): void;
  /** The host's binaries that its `containerCommand` needs in the image. */
  programs?: () => string[];
  /** `directory` is the node's own, and has the same path inside a container. */
  launch(directory: string): Launch;
}

export function willRelay({ olsrv2 }: Config): boolean {
  return olsrv2?.willingness.routing !== Willingness.NEVER && olsrv2?.willingness.flooding !== Willingness.NEVER;
}
