// How a routing daemon is configured and started. A new kind of router is a `Driver` in a file like `babeld.ts`, and one
// registration in `registry.ts`.
import { MachineError } from "../../daemon/input/errors.js";
import type { Problem } from "../../daemon/input/problems.js";
import type { AttachedNetwork } from "../../daemon/protocols/olsrv2/config.js";
import { Willingness } from "../../daemon/protocols/olsrv2/parameters.js";
import type { Config } from "../../daemon/router/config.js";
import type { Prefix } from "../../daemon/wire/address.js";
import type { RuntimeName } from "../model/result.js";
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
  /** By the path at which the daemon sees each. With these, even if none, a host program has a /run of its own. */
  placedFiles?: Record<string, string>;
  /** If it is empty, an image runs its own. */
  command: string[];
  /** Without one, a container's router is the host's program in the container's network. */
  containerCommand?: string[];
  /** An image's entry point, if it has one, takes the place of the first word of `command`. */
  prefersEntrypoint?: boolean;
  workingDirectory?: string;
  environment?: Record<string, string>;
  /** Otherwise it gets little more than a PATH, so that the user's NODE_OPTIONS and the like do not change it. */
  inheritsEnvironment?: boolean;
}

export interface PreparedRouter {
  kind: string;
  /** The lab knows nothing of it, not even that it routes. */
  userDefined?: boolean;
  /** The Docker image that it runs from. */
  image?: string;
  /** The keys of a launch's `files` and `placedFiles` that results keep. Secrets are not among them. */
  configFiles: string[];
  /** Commands that show its state. */
  onFailure?: string[][];
  /** What it announces besides its addresses. */
  networks: Prefix[];
  /** What it announces for some sources only, if it routes by source. For manetd, `simulated` says. */
  sourced?: SourcedNetwork[];
  /** Whether it is willing to carry others' traffic. */
  relays: boolean;
  /** Whether it sets forwarding and the like itself, where it may write to /proc/sys. */
  setsSysctls: boolean;
  /** Its node must accept packets that carry a source route. */
  sourceRoutes?: boolean;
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
  checkMachine?(machine: Machine): void;
  /** The host's binaries that its `containerCommand` needs in the image. */
  programs?: () => string[];
  /** `directory` is the node's own, and has the same path inside a container. */
  launch(directory: string): Launch;
}

/** Where the nodes will be. */
export interface Machine {
  name: RuntimeName;
  /** Throws a MachineError if nodes lack the program. A cluster's are asked only when their agents have started. */
  requireOnNodes(program: string, debianPackage?: string): void;
}

export function runsImages({ name }: Machine): boolean {
  return name === "docker" || name === "kubernetes";
}

/** Throws a MachineError if the node could not run it. */
export function checkRouter(node: string, router: PreparedRouter, machine: Machine): void {
  if (machine.name !== "sim") router.checkMachine?.(machine);
  else if (!router.simulated)
    throw new MachineError(
      `the simulator runs only manetd, and "${node}" runs ${router.kind}; use --runtime netns or docker`,
    );
}

export function routesOnDemand({ simulated }: PreparedRouter): boolean {
  return simulated?.aodvv2 !== undefined;
}

/** A script may be run. */
export function modeOfFile(content: string): number {
  return content.startsWith("#!") ? 0o755 : 0o644;
}

export function willRelay({ olsrv2 }: Config): boolean {
  return olsrv2?.willingness.routing !== Willingness.NEVER && olsrv2?.willingness.flooding !== Willingness.NEVER;
}
