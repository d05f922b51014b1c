// What /proc says of a process. A process is only ever known by its id, never by its name.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { constants } from "node:os";
import { setTimeout } from "node:timers/promises";
import type { Millis } from "../../daemon/wire/time-value.js";
import type { Usage } from "../model/result.js";

/** USER_HZ, which is fixed for every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;

/** Counted from the field after the name, as proc(5) numbers them from 3. */
const STAT = {
  state: 0,
  parent: 1,
  group: 2,
  session: 3,
  terminal: 4,
  foregroundGroup: 5,
  userTime: 11,
  systemTime: 12,
  childUserTime: 13,
  childSystemTime: 14,
  startTime: 19,
} as const;

/** A process may end at any moment, and another user's is closed to us. */
export function readProc(pid: number, file: string): string | undefined {
  try {
    return file.startsWith("ns/") ? readlinkSync(`/proc/${pid}/${file}`) : readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return undefined;
  }
}

function statOf(pid: number): string[] | undefined {
  const text = readProc(pid, "stat");
  return text?.slice(text.lastIndexOf(")") + 2).split(" ");
}

/** With the id, this tells a process from a later one that has the same. Nothing, if it has ended. */
export function startTimeOf(pid: number): string | undefined {
  const stat = statOf(pid);
  return stat?.[STAT.state] === "Z" ? undefined : stat?.[STAT.startTime];
}

/** The process, its parent, and so on up. */
export function ancestryOf(pid: number): number[] {
  return pid > 0 ? [pid, ...ancestryOf(Number(statOf(pid)?.[STAT.parent] ?? 0))] : [];
}

export function hasTerminal(pid: number): boolean {
  return (statOf(pid)?.[STAT.terminal] ?? "0") !== "0";
}

/** Whether Ctrl-C at a terminal reaches it, and with it the rest of its group. */
export function inForeground(pid: number): boolean {
  const stat = statOf(pid);
  return stat !== undefined && stat[STAT.group] === stat[STAT.foregroundGroup];
}

export interface ProcessStat {
  parent: number;
  session: number;
  /** In ticks since the machine started. */
  startTime: number;
  /** CPU time. */
  ownSeconds: number;
  /** Of the children that it has waited for, and of those that they had. */
  childSeconds: number;
}

/** A zombie has one, until its parent has taken over its CPU time. */
export function readStat(pid: number): ProcessStat | undefined {
  const stat = statOf(pid);
  if (!stat || stat[STAT.state] === "X") return undefined;
  const field = (name: keyof typeof STAT): number => Number(stat[STAT[name]]);
  return {
    parent: field("parent"),
    session: field("session"),
    startTime: field("startTime"),
    ownSeconds: (field("userTime") + field("systemTime")) / TICKS_PER_SECOND,
    childSeconds: (field("childUserTime") + field("childSystemTime")) / TICKS_PER_SECOND,
  };
}

export type Memory = Omit<Usage, "cpuSeconds">;

/**
 * What a fork has left shared is private to no process, so each has its proportional share of that. Such shares add
 * up to the whole, since anonymous pages are shared only with relatives.
 */
export function memoryOf(pid: number): Memory | undefined {
  const memory = readProc(pid, "smaps_rollup");
  if (!memory) return undefined;
  const bytes = (key: string): number => 1024 * Number(new RegExp(`^${key}:\\s*(\\d+)`, "m").exec(memory)?.[1] ?? 0);
  const own = Math.max(bytes("Private_Dirty"), bytes("Pss_Anon"));
  const relativesShare = Math.max(0, bytes("Anonymous") - own);
  return { residentBytes: bytes("Rss") - relativesShare, privateBytes: own + bytes("Private_Clean") };
}

/** As the process had it when it started. */
export function environmentOf(pid: number): string[] {
  return readProc(pid, "environ")?.split("\0").filter(Boolean) ?? [];
}

export function catchesSignal(pid: number, signal: NodeJS.Signals): boolean {
  const mask = /^SigCgt:\s*(\w+)/m.exec(readProc(pid, "status") ?? "")?.[1] ?? "0";
  return ((BigInt(`0x${mask}`) >> BigInt(constants.signals[signal] - 1)) & 1n) === 1n;
}

/** A negative id is a process group. One that has ended already is no error. */
export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

export function otherProcesses(): number[] {
  return readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid > 0 && pid !== process.pid);
}

/** Looks again until none is left, since one may fork as it is ended. Gives how many there were. */
export async function killAll(belongs: (pid: number) => boolean): Promise<number> {
  const ended = new Set<number>();
  for (let round = 0; round < 500; round++, await setTimeout(10)) {
    const found = otherProcesses().filter(belongs);
    if (found.length === 0) break;
    for (const pid of found) {
      sendSignal(pid, "SIGKILL");
      ended.add(pid);
    }
  }
  return ended.size;
}

// The lab's own timers can be on time while a daemon's are not, above all where the daemons yield to it. So it asks
// the scheduler how long each daemon has been ready to run without getting a processor.

const CHECK_INTERVAL: Millis = 500;

/** More than the time between two checks, so that short waits cannot add up to it. */
const TOLERABLE_WAIT: Millis = 1000;

/** A wait is added when it ends. 0 on a kernel that keeps no such count. */
function totalWaitOf(pid: number): Millis {
  const nanoseconds = readProc(pid, "schedstat")?.split(" ")[1];
  return Number(nanoseconds ?? 0) / 1e6;
}

/** Gives the function that stops it. */
export function watchForStarvation(pid: number, starved: (wait: Millis) => void): () => void {
  let before = totalWaitOf(pid);
  const timer = setInterval(() => {
    const total = totalWaitOf(pid);
    if (total - before > TOLERABLE_WAIT) starved(total - before);
    before = total;
  }, CHECK_INTERVAL).unref();
  return () => clearInterval(timer);
}
