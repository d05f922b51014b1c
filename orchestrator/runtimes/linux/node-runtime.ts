// The one thing in which containers and bare namespaces differ: where a node's namespace and daemon come from.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Namespace } from "../../machine/namespace.js";
import type { CommandResult } from "../../model/result.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Launch, PreparedRouter } from "../../routers/driver.js";
import type { Entrance } from "../common/testbed.js";

export interface Daemon {
  /** As the lab sees it. */
  pid: number;
  /** The first process of its container, which becomes the parent of those that it orphans. */
  reaper?: number;
  /** Says how it ended, such as "exited with 1". */
  ended: Promise<string>;
}

/** The lab's variables for a node. Its PATH is for the host's programs alone. */
export type NodeEnvironment = Readonly<Record<string, string>>;

export interface CommandRequest {
  command: readonly string[];
  timeout: Millis;
  signal: AbortSignal;
}

/** The files that a daemon sees, and the way to start programs among them: a container's, or the host's. */
export interface Site {
  /** Writes the launch's files. The other methods are for the launch that was installed last. */
  install(launch: Launch): Promise<void>;
  /** Its output is appended to `logPath`. */
  start(environment: NodeEnvironment, logPath: string): Promise<Daemon>;
  entranceFor(program: string, environment: NodeEnvironment): Entrance;
  run(request: CommandRequest, environment: NodeEnvironment): Promise<CommandResult>;
}

export interface Sandbox {
  namespace: Namespace;
  /** For a node with no daemon. */
  host: Site;
  /** The same for each start of one daemon, so that its files outlive it. */
  siteFor(router: PreparedRouter, launch: Launch): Promise<Site>;
  /** Gives `work` the node's directory as manetd has it, and the right to write there. */
  inStateDirectory<T>(work: (path: string) => T): T;
}

export interface NodeRuntime {
  /** Whether a daemon inside can write to /proc/sys. */
  readonly sysctlsWritable: boolean;
  /** In the order given. `directoryOf` names each node's own directory. */
  build(
    nodes: readonly PlannedNode[],
    directoryOf: (node: PlannedNode) => string,
    signal: AbortSignal,
  ): Promise<Sandbox[]>;
  /** Every namespace that was made, though `build` failed. */
  readonly namespaces: readonly Namespace[];
  /** Removes whatever there is besides the network namespaces and the processes in them. */
  destroy(): Promise<void>;
}

/** Whether a process's own files have the program. A relative path is the host's. */
export function hasProgram(pid: number, searchPath: readonly string[], program: string): boolean {
  if (program.includes("/") && !program.startsWith("/")) return false;
  return (program.startsWith("/") ? [""] : searchPath).some((directory) => {
    try {
      return !lstatSync(`/proc/${pid}/root${join("/", directory, program)}`).isDirectory();
    } catch {
      return false;
    }
  });
}

const OUTPUT_KEPT = 1 << 20;

/** The end of what a command prints. */
export class CommandOutput {
  text = "";

  readonly add = (piece: string): void => {
    this.text = (this.text + piece).slice(-OUTPUT_KEPT);
  };
}
