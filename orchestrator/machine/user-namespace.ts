// An ordinary user becomes root of a user namespace, and can then make network namespaces.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { RuntimeName } from "../model/result.js";
import { ENDING_SIGNALS, exitCodeFor } from "./interruption.js";
import { sendSignal } from "./processes.js";
import { findProgram, requireProgram } from "./programs.js";

/** A network namespace too, because a thread can return only to one that its user namespace owns. */
export const UNSHARE_FLAGS = ["--user", "--map-root-user", "--net", "--"];

/** Who we are to the rest of the machine. */
export function outerUserId(): number {
  const own = process.getuid!();
  const ranges = readFileSync("/proc/self/uid_map", "utf8")
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/).map(Number));
  const [inside = 0, outside = 0] =
    ranges.find(([first = 0, , count = 0]) => own >= first && own < first + count) ?? [];
  return own - inside + outside;
}

export function inUserNamespace(): boolean {
  return !/^\s*0\s+0\s+4294967295\s*$/.test(readFileSync("/proc/self/uid_map", "utf8"));
}

export async function canMakeUserNamespace(): Promise<boolean> {
  const unshare = findProgram("unshare");
  if (unshare === undefined) return false;
  const { execa } = await import("execa");
  // It runs itself inside, as the one program that is sure to be there.
  return !(await execa(unshare, [...UNSHARE_FLAGS, unshare, "--version"], { reject: false })).failed;
}

export const PRIVILEGE_REMEDY =
  "run it as root (in a container, a privileged one); or allow user namespaces with " +
  '"sysctl kernel.apparmor_restrict_unprivileged_userns=0" or "sysctl kernel.unprivileged_userns_clone=1"; or use --runtime sim';

// How an ordinary user's command gets the privileges that a lab needs.

/** Set for the second run, so that there is never a third. */
const UNSHARED_MARK = "MANETLAB_UNSHARED";

/** The words to put before a command that builds a lab: none, unless it takes a user namespace and can have one. */
export async function privilegePrefix(runtime: RuntimeName | "auto" | undefined): Promise<string[]> {
  if (![undefined, "auto", "netns"].includes(runtime) || process.env[UNSHARED_MARK]) return [];
  const { canMakeNamespaces } = await import("./namespace.js");
  if (canMakeNamespaces()) return [];
  const unshare = requireProgram("unshare");
  return (await canMakeUserNamespace()) ? [unshare, ...UNSHARE_FLAGS, requireProgram("env"), `${UNSHARED_MARK}=1`] : [];
}

/** Runs this very command again in a user namespace, if it needs one. Then its work is done, and its exit code set. */
export async function ranInUserNamespace(runtime: RuntimeName | "auto" | undefined): Promise<boolean> {
  const prefix = await privilegePrefix(runtime);
  if (prefix.length === 0) return false;
  const command = [...prefix, process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exitCode = await runInOurPlace(command, { ifWeDie: "TERM", caught: ENDING_SIGNALS });
  return true;
}

interface Succession {
  env?: Record<string, string>;
  /** What the kernel then sends the command. */
  ifWeDie: "TERM" | "KILL";
  /** These are passed on to the command, and do not end this process. */
  caught: Iterable<NodeJS.Signals>;
  /** As when a terminal has sent it to both. */
  hasItAlready?: (signal: NodeJS.Signals) => boolean;
}

/** Node has no execve, so the command gets our streams and signals, and we wait for its exit code. */
export async function runInOurPlace(
  command: readonly string[],
  { env, ifWeDie, caught, hasItAlready }: Succession,
): Promise<number> {
  // Not execa, which takes longer to load than most commands on a node take to run.
  const { spawn } = await import("node:child_process");
  // Before the child starts: it may be seen to run, and a signal be sent, before the next line does.
  for (const signal of caught)
    process.on(signal, () => child.pid && !hasItAlready?.(signal) && sendSignal(child.pid, signal));
  const child = spawn(requireProgram("setpriv"), ["--pdeathsig", ifWeDie, "--", ...command], {
    env: { ...process.env, ...env },
    stdio: "inherit",
  });
  const [exitCode, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals | null];
  return exitCode ?? exitCodeFor(signal ?? "SIGKILL");
}
