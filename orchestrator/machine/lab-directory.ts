// Each lab on real kernels has a directory for its nodes' files, with a record of whose it is.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, join, resolve } from "node:path";
import { codeOf, MachineError, messageOf } from "../../daemon/input/errors.js";
import { LONGEST_SOCKET_PATH } from "../../daemon/management/control-protocol.js";
import type { PlannedNode } from "../model/topology.js";
import { PACKAGE_ROOT } from "../package.js";
import { environmentOf, hasTerminal, killAll, ancestryOf, otherProcesses, readProc, startTimeOf } from "./processes.js";
import { OWN_PROGRAMS } from "./programs.js";
import { outerUserId } from "./user-namespace.js";

export const LAB_RECORD = "lab.json";
export const LAB_RECORD_VERSION = 1;

export interface LabRecord {
  version: typeof LAB_RECORD_VERSION;
  name: string;
  owner: string;
  runtime: string;
  nodes: number;
  startedAt: string;
  /** The engine that holds its containers. */
  dockerHost?: string;
  /** Where its agents are, and the Job that holds them. */
  cluster?: ClusterRecord;
  job?: string;
}

export interface ClusterRecord {
  /** The kubeconfig. None stands for the account of the pod that the lab runs in. */
  files: string[];
  context: string;
  server: string;
  namespace: string;
}

/** What mkdtemp makes of "lab-". */
export const LAB_ID = /^lab-[A-Za-z\d]{6}$/;

/** Leaves room for the longest socket path in a lab's directory. */
const LONGEST_HOME = LONGEST_SOCKET_PATH - "/lab-XXXXXX/65535/manetd.sock".length;

function makeDirectory(): string {
  if (Buffer.byteLength(labHomePath()) > LONGEST_HOME)
    throw unusableHome(`a path of over ${LONGEST_HOME} octets leaves no room for the labs' sockets`);
  return mkdtempSync(join(labHome(), "lab-"));
}

/** The record goes last, so that a removal which is cut short can be finished by `clean`. */
export function removeLabDirectory(path: string): void {
  const options = { recursive: true, force: true, maxRetries: 3 };
  for (const name of entriesOf(path)) if (name !== LAB_RECORD) rmSync(join(path, name), options);
  rmSync(path, options);
}

/** None, if the directory has gone. */
export function entriesOf(path: string): string[] {
  try {
    return readdirSync(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}

export class LabDirectory {
  readonly path = makeDirectory();
  readonly id = basename(this.path);
  /** Holds manetd and manetctl, for the commands that are run on nodes. */
  readonly programs = join(this.path, "bin");

  constructor(record: Omit<LabRecord, "version" | "owner" | "startedAt">) {
    const whole: LabRecord = {
      version: LAB_RECORD_VERSION,
      owner: ownerMark(),
      startedAt: new Date().toISOString(),
      ...record,
    };
    try {
      writeFileSync(join(this.path, LAB_RECORD), JSON.stringify(whole));
      mkdirSync(this.programs);
      for (const name of OWN_PROGRAMS)
        symlinkSync(join(PACKAGE_ROOT, "dist/bin", `${name}.cjs`), join(this.programs, name));
    } catch (error) {
      this.remove();
      throw unusableHome(messageOf(error));
    }
  }

  /** By number, since a name could make a socket's path too long. */
  ofNode({ number }: PlannedNode): string {
    const path = join(this.path, String(number));
    mkdirSync(path, { recursive: true });
    return path;
  }

  remove(): void {
    removeLabDirectory(this.path);
  }
}

/** Not TMPDIR: every shell of one user must find the same labs, and socket paths must stay short. */
function labHomePath(): string {
  return resolve(process.env.MANETLAB_HOME || `/tmp/manetlab-${outerUserId()}`);
}

/** Makes it if need be, and refuses one in which someone else could plant a record. */
export function labHome(): string {
  const home = labHomePath();
  try {
    mkdirSync(home, { recursive: true, mode: 0o700 });
    const found = lstatSync(home);
    if (!found.isDirectory()) throw new Error("it is not a plain directory");
    if (found.uid !== process.getuid!() || found.mode & 0o022) throw new Error("someone else can write to it");
  } catch (error) {
    throw unusableHome(messageOf(error));
  }
  return home;
}

function unusableHome(reason: string): MachineError {
  return new MachineError(
    `cannot keep labs in ${labHomePath()}: ${reason}; set MANETLAB_HOME to a directory of your own`,
  );
}

// Whatever a lab makes carries the mark of the process that made it, so that a dead lab's leavings can be told from
// a live lab's and from anyone else's.

/** In the environment of every process that a lab starts. */
export const OWNER_VARIABLE = "MANETLAB_OWNER";

const bootId = (): string => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
const pidNamespace = (): string => /\d+/.exec(readProc(process.pid, "ns/pid") ?? "")?.[0] ?? "0";
// A command on a detached lab needs no hash, and should not wait for the module.
const homeTag = (): string => process.getBuiltinModule("node:crypto").hash("sha256", labHomePath()).slice(0, 12);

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

// Processes that a dead lab left in its namespaces. The mark in an environment is not proof by itself, because an
// environment travels: through a terminal multiplexer that was started on a node, say, to the user's next shell.

/** `spared` would have been ended, but have a terminal, and so perhaps a person at it. */
export async function endStrays(isDead: (mark: string) => boolean): Promise<{ ended: number; spared: number[] }> {
  const usersNetworks = new Set([1, ...ancestryOf(process.pid)].map((pid) => readProc(pid, "ns/net")));
  const isStray = (pid: number): boolean => {
    const mark = markOfProcess(pid);
    if (mark === undefined || !isDead(mark)) return false;
    const network = readProc(pid, "ns/net");
    return network !== undefined && !usersNetworks.has(network) && !inHostNetwork(pid);
  };
  const ended = await killAll((pid) => isStray(pid) && !hasTerminal(pid));
  return { ended, spared: otherProcesses().filter((pid) => isStray(pid) && hasTerminal(pid)) };
}

/** Only the kernel's first network namespace has this file. */
function inHostNetwork(pid: number): boolean {
  return existsSync(`/proc/${pid}/net/stat/arp_cache`);
}
