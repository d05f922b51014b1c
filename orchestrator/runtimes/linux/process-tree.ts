// The CPU time and memory of a node's daemons and of all that descends from them. A cgroup would keep these figures,
// but a lab without root can make none, so they come from /proc.
import { type Memory, memoryOf, type ProcessStat, readStat } from "../../machine/processes.js";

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
    const bequeathed = new Map<number, number>();
    for (const [pid, stat] of before) {
      if (living.has(pid)) continue;
      let heir = stat.parent;
      while (before.has(heir) && !living.has(heir)) heir = before.get(heir)!.parent;
      bequeathed.set(heir, (bequeathed.get(heir) ?? 0) + secondsOf(stat));
    }
    for (const [heir, seconds] of bequeathed) {
      const received = living.has(heir) ? living.get(heir)!.childSeconds - before.get(heir)!.childSeconds : 0;
      this.forgottenSeconds += Math.max(0, seconds - received);
    }
    this.members = living;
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
