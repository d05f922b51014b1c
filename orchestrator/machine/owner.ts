// Whatever a lab makes carries the mark of the process that made it, so that a dead lab's leavings can be told from
// a live lab's and from anyone else's.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { labHomePath } from "./lab-home.js";
import { environmentOf, readProc, startTimeOf } from "./processes.js";

/** In the environment of every process that a lab starts. */
export const OWNER_VARIABLE = "MANETLAB_OWNER";

const bootId = (): string => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
const pidNamespace = (): string => /\d+/.exec(readProc(process.pid, "ns/pid") ?? "")?.[0] ?? "0";
const homeTag = (): string => createHash("sha256").update(labHomePath()).digest("hex").slice(0, 12);

let own: string | undefined;

export function ownerMark(): string {
  own ??= [bootId(), pidNamespace(), process.pid, startTimeOf(process.pid)].join("_");
  return `${own}_${homeTag()}`;
}

/** A mark names its lab's home, so that `clean` keeps to one home even where it finds no record. */
export function isOfThisHome(mark: string): boolean {
  return mark.endsWith(`_${homeTag()}`);
}

/** As the process had it when it started. */
export function markOfProcess(pid: number): string | undefined {
  const prefix = `${OWNER_VARIABLE}=`;
  return environmentOf(pid)
    .find((variable) => variable.startsWith(prefix))
    ?.slice(prefix.length);
}

/** An owner among processes that we cannot see, or a mark that we cannot read, is "unknown", and must be left alone. */
export function ownerState(mark: string): { state: "alive"; pid: number } | { state: "dead" | "unknown" } {
  const [, boot, namespace, pid, startTime] = /^([\da-f-]+)_(\d+)_(\d+)_(\d+)_[\da-f]+$/.exec(mark) ?? [];
  if (boot === undefined) return { state: "unknown" };
  if (boot !== bootId()) return { state: "dead" };
  if (namespace !== pidNamespace()) return { state: "unknown" };
  return startTimeOf(Number(pid)) === startTime ? { state: "alive", pid: Number(pid) } : { state: "dead" };
}
