// A node's daemons and all that descends from them, with their CPU time and memory. A cgroup would keep track of these,
// but a lab without root can make none, so they come from /proc.
import type { Millis } from "../../../daemon/wire/time-value.js";
import {
  environmentOf,
  type Memory,
  memoryOf,
  otherProcesses,
  type ProcessStat,
  readProc,
  readStat,
  startTimeOf,
} from "../../machine/processes.js";
import type { Daemon } from "./node-runtime.js";

export class ProcessTree {
  /** As each was last seen. */
  private members = new Map<number, ProcessStat>();
  /** Of members that have ended and that no member waited for, so that Linux has forgotten their time. */
  private forgottenSeconds = 0;

  get size(): number {
    return this.members.size;
  }

  add(pid: number, stat: ProcessStat): void {
    if (!this.members.has(pid)) this.members.set(pid, stat);
  }

  /**
   * Linux adds an ended child's time to the parent that waits for it. What is not found there is kept here: the time
   * of an orphan, or of a child whose parent ignores SIGCHLD.
   */
  refresh(): void {
    const [before, living] = [this.members, this.readLiving()];
    const inherited = new Map<number, number>();
    for (const [pid, stat] of before) {
      if (living.has(pid)) continue;
      let ancestor = stat.parent;
      while (before.has(ancestor) && !living.has(ancestor)) ancestor = before.get(ancestor)!.parent;
      inherited.set(ancestor, (inherited.get(ancestor) ?? 0) + secondsOf(stat));
    }
    for (const [ancestor, seconds] of inherited) {
      const received = living.has(ancestor)
        ? living.get(ancestor)!.childSeconds - before.get(ancestor)!.childSeconds
        : 0;
      this.forgottenSeconds += Math.max(0, seconds - received);
    }
    this.members = living;
  }

  /** Without the zombies. */
  living(): number[] {
    this.refresh();
    return [...this.members.keys()].filter((pid) => startTimeOf(pid) !== undefined);
  }

  /** As of the last `refresh`. */
  cpuSeconds(): number {
    const total = [...this.members.values()].reduce((sum, stat) => sum + secondsOf(stat), this.forgottenSeconds);
    return Math.round(1000 * total) / 1000;
  }

  /** Members mostly map the same libraries, so only the largest share of those is counted. */
  memory(): Memory | undefined {
    const all = [...this.members.keys()].flatMap((pid) => memoryOf(pid) ?? []);
    if (all.length === 0) return undefined;
    const privateBytes = all.reduce((sum, one) => sum + one.privateBytes, 0);
    const shared = Math.max(...all.map((one) => one.residentBytes - one.privateBytes));
    return { residentBytes: privateBytes + shared, privateBytes };
  }

  /** Until none has ended during a reading, which could show its time both in itself and in its parent, or in neither. */
  private readLiving(): Map<number, ProcessStat> {
    let known = this.members;
    for (;;) {
      const read = stillThere(known);
      const confirmed = known.size > 1 ? stillThere(read) : read;
      if (confirmed.size === known.size) return read;
      known = confirmed;
    }
  }
}

function secondsOf({ ownSeconds, childSeconds }: ProcessStat): number {
  return ownSeconds + childSeconds;
}

function stillThere(processes: ReadonlyMap<number, ProcessStat>): Map<number, ProcessStat> {
  const present = new Map<number, ProcessStat>();
  for (const [pid, { startTime }] of processes) {
    const stat = readStat(pid);
    if (stat?.startTime === startTime) present.set(pid, stat);
  }
  return present;
}

// Finds the processes that descend from each node's daemon. One listing of /proc serves all nodes, and a process is
// examined only when it is new, so a lab whose daemons have no children costs next to nothing.

/** In a daemon's environment and in no command's, with the identity of the node's network namespace as its value. */
export const DAEMON_VARIABLE = "MANETLAB_DAEMON";

/** A process that nobody waits for takes with it the CPU time that it has used since the last scan. */
const SCAN_INTERVAL: Millis = 500;

interface Tracked {
  tree: ProcessTree;
  /** Of a daemon in a container. The orphans there are taken for the daemon's. */
  reaper: number | undefined;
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
  track(network: string, tree: ProcessTree, { pid, reaper }: Pick<Daemon, "pid" | "reaper">): void {
    const stat = readStat(pid);
    this.nodes.set(network, { tree, reaper });
    // Docker names the process some time after it has started, and so its children may have passed for others'.
    if (this.owners.has(pid)) for (const [known, owner] of this.owners) if (!owner) this.owners.delete(known);
    if (stat) this.adopt(tree, pid, stat);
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
    if (this.justScanned) return;
    this.justScanned = true;
    queueMicrotask(() => (this.justScanned = false));
    this.scanNow();
  }

  scanNow(): void {
    if (this.nodes.size === 0) return;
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
  private ownerOfOrphan(pid: number, { parent }: ProcessStat): ProcessTree | undefined {
    const network = readProc(pid, "ns/net") ?? "";
    const node = this.nodes.get(network);
    if (!node) return undefined;
    const { tree, reaper } = node;
    if (parent === reaper) return tree;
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
