// Finds the processes that descend from each node's daemon. One listing of /proc serves all nodes, and a process is
// examined only when it is new, so a lab whose daemons have no children costs next to nothing.
import type { Millis } from "../../../daemon/wire/time-value.js";
import { environmentOf, otherProcesses, type ProcessStat, readProc, readStat } from "../../machine/processes.js";
import type { ProcessTree } from "./process-tree.js";

/** In a daemon's environment and in no command's, with the identity of the node's network namespace as its value. */
export const DAEMON_VARIABLE = "MANETLAB_DAEMON";

/** A process that nobody waits for takes with it the CPU time that it has used since the last scan. */
const SCAN_INTERVAL: Millis = 500;

interface Tracked {
  tree: ProcessTree;
  /** Of a daemon in a container. All that starts there later is the daemon's, since commands run outside. */
  container: { pidNamespace: string; since: number } | undefined;
}

class ProcessTracker {
  /** By the identity of the node's network namespace. */
  private readonly nodes = new Map<string, Tracked>();
  /** Every process that has been examined, with its tree if it has one. */
  private readonly owners = new Map<number, ProcessTree | undefined>();
  /** The sessions that members have led. An orphan stays in its session. */
  private readonly sessions = new Map<number, ProcessTree>();
  private timer: NodeJS.Timeout | undefined;
  private justScanned = false;

  /** For each daemon that starts on the node. */
  track(network: string, tree: ProcessTree, pid: number): void {
    const [stat, pidNamespace] = [readStat(pid), readProc(pid, "ns/pid")];
    if (!stat) return;
    const contained = pidNamespace !== undefined && pidNamespace !== readProc(process.pid, "ns/pid");
    this.nodes.set(network, { tree, container: contained ? { pidNamespace, since: stat.startTime } : undefined });
    // Docker names the process some time after it has started, and so its children may have passed for others'.
    if (this.owners.has(pid)) for (const [known, owner] of this.owners) if (!owner) this.owners.delete(known);
    this.adopt(tree, pid, stat);
    this.timer ??= setInterval(() => this.sample(), SCAN_INTERVAL).unref();
  }

  forget(network: string): void {
    this.nodes.delete(network);
    if (this.nodes.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
    this.owners.clear();
    this.sessions.clear();
  }

  /** Once for all the nodes that are asked about together. */
  scan(): void {
    if (this.justScanned || this.nodes.size === 0) return;
    this.justScanned = true;
    queueMicrotask(() => (this.justScanned = false));
    const present = new Set(otherProcesses());
    for (const pid of this.owners.keys()) if (!present.has(pid)) this.owners.delete(pid);
    for (const pid of present) this.ownerOf(pid);
  }

  private sample(): void {
    this.scan();
    for (const { tree } of this.nodes.values()) if (tree.size > 1) tree.refresh();
  }

  private ownerOf(pid: number): ProcessTree | undefined {
    if (this.owners.has(pid)) return this.owners.get(pid);
    const stat = readStat(pid);
    if (!stat) return undefined;
    this.owners.set(pid, undefined);
    // An id is given out again only when no session has it.
    this.sessions.delete(pid);
    const tree = this.ownerOf(stat.parent) ?? this.sessions.get(stat.session) ?? this.ownerOfOrphan(pid, stat);
    if (tree) this.adopt(tree, pid, stat);
    return tree;
  }

  /** For one that has lost its parent and left its session, as a double fork does. */
  private ownerOfOrphan(pid: number, { startTime }: ProcessStat): ProcessTree | undefined {
    const network = readProc(pid, "ns/net") ?? "";
    const node = this.nodes.get(network);
    if (!node) return undefined;
    const { tree, container } = node;
    const inContainer = container && startTime > container.since && readProc(pid, "ns/pid") === container.pidNamespace;
    if (inContainer) return tree;
    const environment = environmentOf(pid);
    // It is empty for a moment during an exec, so the next scan must look again.
    if (environment.length === 0) this.owners.delete(pid);
    return environment.includes(`${DAEMON_VARIABLE}=${network}`) ? tree : undefined;
  }

  private adopt(tree: ProcessTree, pid: number, stat: ProcessStat): void {
    tree.add(pid, stat);
    this.owners.set(pid, tree);
    if (stat.session === pid) this.sessions.set(pid, tree);
  }
}

export const processTracker = new ProcessTracker();
