// The scheduler shares the processors evenly, so beside 250 busy daemons the lab would get a 251st of them, and its
// verdict would come many minutes late. The daemons of a large lab therefore yield to it, and to the rest of the machine.
import { writeFileSync } from "node:fs";
import { getPriority, setPriority } from "node:os";
import { setTimeout } from "node:timers/promises";
import { codeOf } from "../../daemon/input/errors.js";

/** Up to this many, daemons keep their priority, since other work on the machine could then make them late. */
const LARGEST_SMALL_LAB = 64;

/** As how many ordinary processes the daemons of a large lab count together. */
const JOINT_WEIGHT = 8;

/** By sched(7), each step of niceness divides a process's weight by this. */
const STEP = 1.25;
const NICEST = 19;

/** Without privilege, the whole machine may change one autogroup in this time. */
const AUTOGROUP_PAUSE = 100;

let waitingGroups: Promise<void> = Promise.resolve();

export function isLargeLab(nodes: number): boolean {
  return nodes > LARGEST_SMALL_LAB;
}

export function nicenessFor(daemons: number): number {
  if (!isLargeLab(daemons)) return 0;
  return Math.min(NICEST, Math.round(Math.log(daemons / JOINT_WEIGHT) / Math.log(STEP)));
}

/** For a process that leads a session of its own. `runs` says whether the id is still that process's. */
export function lowerPriority(pid: number, niceness: number, runs: () => boolean): void {
  if (niceness === 0) return;
  try {
    setPriority(pid, Math.min(NICEST, getPriority() + niceness));
  } catch {
    // It has ended already.
    return;
  }
  // Where each session is scheduled as a group, it is the group's niceness that counts.
  const isSettled = (): boolean => {
    try {
      if (runs()) writeFileSync(`/proc/${pid}/autogroup`, String(niceness));
      return true;
    } catch (error) {
      return codeOf(error) !== "EAGAIN";
    }
  };
  if (isSettled()) return;
  waitingGroups = waitingGroups.then(async () => {
    while (!isSettled()) await setTimeout(AUTOGROUP_PAUSE, undefined, { ref: false });
  });
}
