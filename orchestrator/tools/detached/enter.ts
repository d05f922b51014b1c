// Runs a program on a node, as if the user had started it.
import { closeSync, openSync, readFileSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { MachineError } from "../../../daemon/input/errors.js";
import { runInOurPlace } from "../../machine/user-namespace.js";
import { ENDING_SIGNALS } from "../../machine/interruption.js";
import { OWNER_VARIABLE } from "../../machine/lab-directory.js";
import { inForeground, readProc } from "../../machine/processes.js";
import { enteringWords } from "../../machine/entering.js";
import type { Program } from "../../runtimes/docker/exec.js";
import type { Entrance, HeldNamespace } from "../../runtimes/common/testbed.js";
import { askLab } from "./protocol.js";
import type { RecordedLab } from "./inventory.js";

const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

const PASSED_ON = new Set([...ENDING_SIGNALS, ...KEYBOARD_SIGNALS]);

/** Gives the command's exit code. */
export async function execInNode(lab: RecordedLab, node: string, command: readonly string[]): Promise<number> {
  const entrance = await askLab(lab, { command: "enter", node, program: command[0]!, words: command.slice(1) });
  if ("pod" in entrance) {
    const { execAttached } = await import("../../runtimes/kubernetes/terminal.js");
    return execAttached(lab.record.cluster!, entrance, PASSED_ON);
  }
  const { pid, environment, container } = entrance;
  if (container !== undefined) return execInContainer(lab, container, { command, environment });
  return enter({ ...entrance, environment: { ...environment, [OWNER_VARIABLE]: lab.record.owner } }, command, pid);
}

/** In an agent's pod. The file holds the entrance, and then for `signalInPod` this process's id. */
export async function enterInPod(file: string): Promise<void> {
  const { command, ...entrance } = JSON.parse(readFileSync(file, "utf8")) as Entrance & { command: string[] };
  writeFileSync(file, String(process.pid));
  process.exitCode = await enter(entrance, command, process.pid).finally(() => rmSync(file));
}

export function signalInPod(file: string, signal: string): void {
  process.kill(Number(readFileSync(file, "utf8")), signal);
}

/** `pid` is a process in the lab's user namespace. */
function enter({ network, mounts, environment }: Entrance, command: readonly string[], pid: number): Promise<number> {
  const descriptors = [network, ...(mounts ? [mounts] : [])].map(openNamespace);
  const [path = "", mountsPath] = descriptors.map((descriptor) => `/proc/${process.pid}/fd/${descriptor}`);
  const sameUsers = readProc(pid, "ns/user") === readProc(process.pid, "ns/user");
  const entering = enteringWords(
    {
      path,
      mounts: mountsPath === undefined ? undefined : { ...mounts, path: mountsPath, workingDirectory: process.cwd() },
    },
    sameUsers ? [] : [`--user=/proc/${pid}/ns/user`, "--preserve-credentials"],
  );
  const searched = [environment.PATH!.split(":")[0], process.env.PATH, environment.PATH];
  const PATH = mounts?.imageDirectory ? environment.PATH! : searched.filter(Boolean).join(":");
  return runInOurPlace([...entering, ...command], {
    env: { ...environment, PATH },
    ifWeDie: "KILL",
    caught: PASSED_ON,
    hasItAlready: (signal) => KEYBOARD_SIGNALS.includes(signal) && inForeground(process.pid),
  }).finally(() => descriptors.forEach((descriptor) => closeSync(descriptor)));
}

async function execInContainer({ record }: RecordedLab, container: string, program: Program): Promise<number> {
  const { connectEngine } = await import("../../runtimes/docker/engine.js");
  const { execAttached } = await import("../../runtimes/docker/terminal.js");
  const engine = await connectEngine(record.dockerHost);
  if (typeof engine === "string") throw new MachineError(engine);
  return execAttached(engine, container, program, PASSED_ON);
}

/** If the lab is going away, the path may by now lead to something else, where the command must not run. */
function openNamespace({ path, identity }: HeldNamespace): number {
  try {
    const descriptor = openSync(path, "r");
    if (readlinkSync(`/proc/self/fd/${descriptor}`) === identity) return descriptor;
    closeSync(descriptor);
  } catch {
    // Told below.
  }
  throw new MachineError("cannot enter the node's network: the lab is being removed, or is in another container");
}
