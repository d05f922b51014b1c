// The one thing in which containers and bare namespaces differ: where a node's namespace and daemon come from.
import { closeSync, openSync } from "node:fs";
import type { Namespace } from "../../machine/namespace.js";
import { lowerPriority } from "../../machine/priority.js";
import { spawnIn } from "../../machine/spawn.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Launch } from "../../routers/driver.js";

export interface Daemon {
  /** As the lab sees it. */
  pid: number;
  /** Whether it leads a process group, which then shares its fate. */
  leadsGroup: boolean;
  /** Says how it ended, such as "exited with 1". */
  ended: Promise<string>;
}

export interface DaemonStart {
  launch: Launch;
  environment: Record<string, string>;
  /** Its output is appended here. */
  logPath: string;
}

export interface Sandbox {
  namespace: Namespace;
  start(daemon: DaemonStart): Promise<Daemon>;
}

export interface NodeRuntime {
  /** Whether a daemon inside can write to /proc/sys. */
  readonly sysctlsWritable: boolean;
  /** In the order given. `directoryOf` names what the node's daemon must be able to reach. */
  build(
    nodes: readonly PlannedNode[],
    directoryOf: (node: PlannedNode) => string,
    signal: AbortSignal,
  ): Promise<Sandbox[]>;
  /** Every namespace that was made, though `build` failed. */
  readonly namespaces: readonly Namespace[];
  /** Removes whatever there is besides the namespaces and the processes in them. */
  destroy(): Promise<void>;
}

interface Ending {
  exitCode?: number;
  signal?: string;
  shortMessage?: string;
}

export function startOnHost(
  namespace: Namespace,
  { launch, environment, logPath }: DaemonStart,
  niceness = 0,
): Promise<Daemon> {
  const log = openSync(logPath, "a");
  try {
    // execa takes any descriptor, though its types know only those up to 9.
    const stdio = ["ignore", log as 3, log as 3] as const;
    const child = spawnIn(namespace, launch.command, {
      stdio,
      env: environment,
      extendEnv: launch.inheritsEnvironment ?? false,
    });
    const ended = child.then(({ exitCode, signal, shortMessage }: Ending) =>
      signal
        ? `was killed by ${signal}`
        : exitCode === undefined
          ? `could not start: ${shortMessage}`
          : `exited with ${exitCode}`,
    );
    if (child.pid === undefined) return ended.then((how) => Promise.reject(new Error(`${launch.command[0]} ${how}`)));
    lowerPriority(child.pid, niceness, () => child.exitCode === null && child.signalCode === null);
    return Promise.resolve({ pid: child.pid, leadsGroup: true, ended });
  } finally {
    closeSync(log);
  }
}
